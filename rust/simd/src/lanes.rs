//! Vectors of lanes for each number type and instruction set, chosen at run time.
//!
//! A kernel is generic over [`Simd`], is marked `#[inline(always)]`, and runs inside
//! [`Simd::enter`], which compiles it for the instruction set. A closure that calls lane
//! operations must be marked too, or it is compiled for the baseline and inlines none of them.

use std::convert::Infallible;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use crate::{Element, Number, PADDING, Shorts};

/// Proof that an instruction set is there, and its operations on one number type.
///
/// Integer arithmetic wraps.
///
/// # Safety
///
/// A `Vector` must be laid out as an array of `WIDTH` items, and any items must make one.
pub unsafe trait Simd: Copy + Send + Sync + 'static {
    type Item: Element;
    type Vector: Copy + Send + Sync;
    type Mask: Copy + Send + Sync;
    /// Divides [`PADDING`].
    const WIDTH: usize;

    /// Runs `kernel`, an `#[inline(always)]` closure, with the instruction set enabled.
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R;

    fn splat(self, value: Self::Item) -> Self::Vector;

    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `a * b + c`.
    fn mul_add(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sum(self, vector: Self::Vector) -> Self::Item;
    fn least(self, vector: Self::Vector) -> Self::Item;

    fn lt(self, a: Self::Vector, b: Self::Vector) -> Self::Mask;
    fn le(self, a: Self::Vector, b: Self::Vector) -> Self::Mask;
    fn or(self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn and(self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    /// Lane `k` of the mask as bit `k`.
    fn bits(self, mask: Self::Mask) -> u32;
    fn select(self, mask: Self::Mask, set: Self::Vector, unset: Self::Vector) -> Self::Vector;

    /// The lanes in which the first `WIDTH` of `times` are at most `now`.
    fn expired(self, times: &[i32], now: i32) -> Self::Mask;

    /// Takes `WIDTH` vectors from `row`, and hands each column of that square to `column`.
    fn transpose(
        self,
        row: impl FnMut(usize) -> Self::Vector,
        column: impl FnMut(usize, Self::Vector),
    );

    /// # Safety
    ///
    /// `WIDTH` items must be readable at `from`.
    #[inline(always)]
    unsafe fn read(self, from: *const Self::Item) -> Self::Vector {
        // SAFETY: the caller vouches for WIDTH items, and any such make a vector.
        unsafe { from.cast::<Self::Vector>().read_unaligned() }
    }

    /// # Safety
    ///
    /// `WIDTH` items must be writable at `to`.
    #[inline(always)]
    unsafe fn write(self, to: *mut Self::Item, vector: Self::Vector) {
        // SAFETY: the caller vouches for WIDTH items, which is all that a vector holds.
        unsafe { to.cast::<Self::Vector>().write_unaligned(vector) }
    }

    /// The `WIDTH` items of `row` from `at` on.
    #[inline(always)]
    fn load(self, row: &[Self::Item], at: usize) -> Self::Vector {
        // SAFETY: the slice has WIDTH items.
        unsafe { self.read(row[at..at + Self::WIDTH].as_ptr()) }
    }

    #[inline(always)]
    fn store(self, row: &mut [Self::Item], at: usize, vector: Self::Vector) {
        // SAFETY: the slice has WIDTH items.
        unsafe { self.write(row[at..at + Self::WIDTH].as_mut_ptr(), vector) }
    }

    /// Whether any lane of an even number of vectors is below `bound`.
    #[inline(always)]
    fn any_below(self, vectors: &[Self::Vector], bound: Self::Item) -> bool {
        // Only AVX-512 has a minimum of 64-bit integers.
        if Self::Item::IS_INTEGER && size_of::<Self::Item>() == 8 {
            return any_compares_below(self, vectors, bound);
        }
        let mut least = [vectors[0], vectors[1]];
        for k in 2..vectors.len() {
            least[k % 2] = self.min(least[k % 2], vectors[k]);
        }
        self.bits(self.lt(self.min(least[0], least[1]), self.splat(bound))) != 0
    }

    /// Products of small integers, if they are quicker than [`Self::mul_add`].
    #[inline(always)]
    fn shorts(self) -> Option<impl Shorts<Self>> {
        None::<Infallible>
    }

    /// The whole vectors of `items`. Unlike [`Self::load`], SSE can compute with these in place.
    ///
    /// # Panics
    ///
    /// If they are not aligned as vectors, which every padded row of an [`Aligned`] is.
    ///
    /// [`Aligned`]: crate::Aligned
    #[inline(always)]
    fn vectors(items: &[Self::Item]) -> &[Self::Vector] {
        let first = items.as_ptr().cast::<Self::Vector>();
        assert!(first.is_aligned());
        // SAFETY: any WIDTH items make a vector, and these are aligned.
        unsafe { from_raw_parts(first, items.len() / Self::WIDTH) }
    }

    #[inline(always)]
    fn vectors_mut(items: &mut [Self::Item]) -> &mut [Self::Vector] {
        let first = items.as_mut_ptr().cast::<Self::Vector>();
        assert!(first.is_aligned());
        // SAFETY: as in `vectors`.
        unsafe { from_raw_parts_mut(first, items.len() / Self::WIDTH) }
    }

    /// The lanes of each vector in turn.
    #[inline(always)]
    fn items(vectors: &[Self::Vector]) -> &[Self::Item] {
        // SAFETY: a vector is laid out as an array of WIDTH items.
        unsafe { from_raw_parts(vectors.as_ptr().cast(), vectors.len() * Self::WIDTH) }
    }

    #[inline(always)]
    fn items_mut(vectors: &mut [Self::Vector]) -> &mut [Self::Item] {
        // SAFETY: as in `items`, and any items make a vector.
        unsafe { from_raw_parts_mut(vectors.as_mut_ptr().cast(), vectors.len() * Self::WIDTH) }
    }

    #[inline(always)]
    fn zero(self) -> Self::Vector {
        self.splat(Self::Item::ZERO)
    }

    /// [`Element::threshold`] of the first `WIDTH` of `noise`.
    #[inline(always)]
    fn thresholds(self, noise: &[f32], temperature: f64) -> Self::Vector {
        let mut lanes = [Self::Item::ZERO; PADDING];
        for (lane, &variate) in lanes.iter_mut().zip(&noise[..Self::WIDTH]) {
            *lane = Self::Item::threshold(variate, temperature);
        }
        self.load(&lanes, 0)
    }
}

/// [`Simd::any_below`] for lanes that have no quick minimum.
#[inline(always)]
pub(crate) fn any_compares_below<S: Simd>(s: S, vectors: &[S::Vector], bound: S::Item) -> bool {
    let bounds = s.splat(bound);
    let mut below = s.lt(vectors[0], bounds);
    for &vector in &vectors[1..] {
        below = s.or(below, s.lt(vector, bounds));
    }
    s.bits(below) != 0
}

/// The bits of the lanes `at..at + width` whose index is in `from..to`, for `at < to`.
#[inline(always)]
pub fn lanes_within(at: usize, width: usize, from: usize, to: usize) -> u32 {
    let below = |end: usize| (1u32 << end.saturating_sub(at).min(width)) - 1;
    below(to) & !below(from)
}

/// The positions of the bits that are set.
#[inline(always)]
pub fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(lowest)
    })
}

//! The sum Σ (a − b)·(c − d) over four rows, which is all that a delta without a table needs,
//! and its like for a product of three matrices.

use wide::i16x8;

use crate::isa::Kind;
use crate::memory::Zeroable;
use crate::{Element, Isa, Portable, Simd};

/// Rows of 16-bit entries are padded to a multiple of this many.
pub const SHORT_PADDING: usize = 32;

/// Sums products of differences of rows, for one type of entry and one instruction set.
pub trait Differences: Copy + Send + Sync + 'static {
    type Entry: Copy + Default + Zeroable + Send + Sync + 'static;
    type Sum: Element;

    /// As [`Simd::enter`].
    fn within<R>(self, kernel: impl FnOnce() -> R) -> R;
    fn extend(entry: Self::Entry) -> Self::Sum;
    /// Σ (a − b)·(c − d) over padded rows of one length.
    fn dot(self, rows: [&[Self::Entry]; 4]) -> Self::Sum;
    /// Σ (a·b − c·d)·(e − f) likewise. Both differences must fit an entry.
    fn triple_dot(self, rows: [&[Self::Entry]; 6]) -> Self::Sum;
}

/// Work that is written once for 16-bit entries on every instruction set.
pub trait WithShorts {
    type Output;
    fn run<K: Differences<Entry = i16, Sum = i32>>(self, kernel: K) -> Self::Output;
}

/// Runs `work` with the kernel for 16-bit entries of this instruction set.
///
/// ```
/// use q3ap_simd::Isa;
/// use q3ap_simd::differences::{Differences, SHORT_PADDING, WithShorts, with_shorts};
///
/// struct Example;
///
/// impl WithShorts for Example {
///     type Output = i32;
///
///     fn run<K: Differences<Entry = i16, Sum = i32>>(self, kernel: K) -> i32 {
///         let [a, b, c, d] = [5, 2, 7, 3].map(|entry| [entry; SHORT_PADDING]);
///         kernel.within(|| kernel.dot([&a, &b, &c, &d]))
///     }
/// }
/// assert_eq!(with_shorts(Isa::available()[0], Example), 32 * (5 - 2) * (7 - 3));
/// ```
pub fn with_shorts<W: WithShorts>(isa: Isa, work: W) -> W::Output {
    match isa.0 {
        // SAFETY: an `Isa` is made only for an instruction set that was detected.
        #[cfg(target_arch = "x86_64")]
        Kind::Avx512 => work.run(ShortEntries(unsafe { crate::x86::Avx512::<i32>::new() })),
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Kind::Avx2 => work.run(ShortEntries(unsafe { crate::x86::Avx2::<i32>::new() })),
        Kind::Portable => work.run(ShortEntries(Portable::<i32>::default())),
    }
}

impl<S: Simd> Differences for S {
    type Entry = S::Item;
    type Sum = S::Item;

    #[inline(always)]
    fn within<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.enter(kernel)
    }
    #[inline(always)]
    fn extend(entry: S::Item) -> S::Item {
        entry
    }
    #[inline(always)]
    fn dot(self, rows: [&[S::Item]; 4]) -> S::Item {
        let len = rows[0].len();
        let [a, b, c, d] = [rows[0], &rows[1][..len], &rows[2][..len], &rows[3][..len]];
        let mut sums = [self.zero(); 2];
        for at in (0..len / S::WIDTH).map(|vector| vector * S::WIDTH) {
            // SAFETY: each row has `len` items, and `at + WIDTH <= len`.
            let (left, right) = unsafe {
                let left = self.sub(self.read(a.as_ptr().add(at)), self.read(b.as_ptr().add(at)));
                (left, self.sub(self.read(c.as_ptr().add(at)), self.read(d.as_ptr().add(at))))
            };
            // Two sums take turns, so that a product need not wait for the one before it.
            sums = [sums[1], self.mul_add(left, right, sums[0])];
        }
        self.sum(self.add(sums[0], sums[1]))
    }
    #[inline(always)]
    fn triple_dot(self, rows: [&[S::Item]; 6]) -> S::Item {
        let len = rows[0].len();
        assert!(rows.iter().all(|row| row.len() == len));
        let mut sums = [self.zero(); 2];
        for at in (0..len / S::WIDTH).map(|vector| vector * S::WIDTH) {
            let mut lanes = [self.zero(); 6];
            for k in 0..6 {
                // SAFETY: each row has `len` items, and `at + WIDTH <= len`.
                lanes[k] = unsafe { self.read(rows[k].as_ptr().add(at)) };
            }
            let [a, b, c, d, e, f] = lanes;
            let left = self.sub(self.mul(a, b), self.mul(c, d));
            sums = [sums[1], self.mul_add(left, self.sub(e, f), sums[0])];
        }
        self.sum(self.add(sums[0], sums[1]))
    }
}

/// 16-bit entries whose differences fit 16 bits too, summed in 32: twice the lanes of `i32`, half
/// the memory, and one instruction that multiplies and adds.
#[derive(Clone, Copy, Debug)]
struct ShortEntries<S>(S);

/// Lanes of `i32` that can take in a block of 16-bit entries from each of four rows.
trait ShortLanes: Simd<Item = i32> {
    fn accumulate(self, sum: Self::Vector, blocks: [&[i16; SHORT_PADDING]; 4]) -> Self::Vector;

    /// The same for the six rows of [`Differences::triple_dot`].
    #[inline(always)]
    fn accumulate_triples(
        self,
        sum: Self::Vector,
        [a, b, c, d, e, f]: [&[i16; SHORT_PADDING]; 6],
    ) -> Self::Vector {
        let (mut left, mut right) = ([0; SHORT_PADDING], [0; SHORT_PADDING]);
        for k in 0..SHORT_PADDING {
            (left[k], right[k]) = (a[k].wrapping_mul(b[k]), c[k].wrapping_mul(d[k]));
        }
        self.accumulate(sum, [&left, &right, e, f])
    }
}

impl<S: ShortLanes> Differences for ShortEntries<S> {
    type Entry = i16;
    type Sum = i32;

    #[inline(always)]
    fn within<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.0.enter(kernel)
    }
    #[inline(always)]
    fn extend(entry: i16) -> i32 {
        entry.into()
    }
    #[inline(always)]
    fn dot(self, rows: [&[i16]; 4]) -> i32 {
        let len = rows[0].len();
        let [a, b, c, d] = [rows[0], &rows[1][..len], &rows[2][..len], &rows[3][..len]];
        let (a, b, c, d) = (a.as_chunks().0, b.as_chunks().0, c.as_chunks().0, d.as_chunks().0);
        let mut sum = self.0.zero();
        for (((a, b), c), d) in a.iter().zip(b).zip(c).zip(d) {
            sum = self.0.accumulate(sum, [a, b, c, d]);
        }
        self.0.sum(sum)
    }
    #[inline(always)]
    fn triple_dot(self, [a, b, c, d, e, f]: [&[i16]; 6]) -> i32 {
        let (a, b, c) = (a.as_chunks().0, b.as_chunks().0, c.as_chunks().0);
        let (d, e, f) = (d.as_chunks().0, e.as_chunks().0, f.as_chunks().0);
        let mut sum = self.0.zero();
        for k in 0..a.len() {
            sum = self.0.accumulate_triples(sum, [&a[k], &b[k], &c[k], &d[k], &e[k], &f[k]]);
        }
        self.0.sum(sum)
    }
}

impl ShortLanes for Portable<i32> {
    #[inline(always)]
    fn accumulate(self, mut sum: Self::Vector, blocks: [&[i16; SHORT_PADDING]; 4]) -> Self::Vector {
        let [a, b, c, d] = blocks.map(|block| block.as_chunks().0);
        for k in 0..a.len() {
            let left = i16x8::new(a[k]) - i16x8::new(b[k]);
            sum += left.dot(i16x8::new(c[k]) - i16x8::new(d[k]));
        }
        sum
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{SHORT_PADDING, ShortLanes};
    use crate::x86::{Avx2, Avx512};

    macro_rules! short_lanes {
        ($set:ident, $vector:ty, $add:ident, $sub:ident, $multiply_pairs:ident) => {
            impl ShortLanes for $set<i32> {
                #[inline(always)]
                fn accumulate(
                    self,
                    mut sum: $vector,
                    [a, b, c, d]: [&[i16; SHORT_PADDING]; 4],
                ) -> $vector {
                    for part in 0..size_of_val(a) / size_of::<$vector>() {
                        let read = |block: &[i16; SHORT_PADDING]| {
                            // SAFETY: a block holds this many vectors.
                            unsafe { block.as_ptr().cast::<$vector>().add(part).read_unaligned() }
                        };
                        // SAFETY: `self` proves that the instruction set is there.
                        sum = unsafe {
                            let (left, right) = ($sub(read(a), read(b)), $sub(read(c), read(d)));
                            $add(sum, $multiply_pairs(left, right))
                        };
                    }
                    sum
                }
            }
        };
    }

    short_lanes!(Avx512, __m512i, _mm512_add_epi32, _mm512_sub_epi16, _mm512_madd_epi16);
    short_lanes!(Avx2, __m256i, _mm256_add_epi32, _mm256_sub_epi16, _mm256_madd_epi16);
}

//! Padded rows that kernels can read a vector at a time.

use std::ops::{Index, IndexMut, Range};

use q3ap_search::{Abort, Watch};
use q3ap_simd::{Aligned, Element, OutOfMemory, PADDING, Simd, padded};

use crate::square::BAND;

/// Rows of `n` entries, each followed by zeros up to a multiple of [`PADDING`].
#[derive(Debug)]
pub(super) struct Matrix<T: Element> {
    /// Ends in spare entries, so that a vector can be read from any entry of any row.
    entries: Aligned<T>,
    rows: usize,
    stride: usize,
}

impl<T: Element> Matrix<T> {
    pub fn zeroed(rows: usize, n: usize) -> Result<Self, OutOfMemory> {
        // With a stride that is a large power of two, a column would fall in a few cache sets.
        let stride = padded(n) + if padded(n).is_multiple_of(128) { PADDING } else { 0 };
        Ok(Self { entries: Aligned::try_zeroed(rows * stride + PADDING)?, rows, stride })
    }

    /// One for each axis, or for each factor.
    pub fn three(rows: usize, n: usize) -> Result<[Self; 3], OutOfMemory> {
        Ok([Self::zeroed(rows, n)?, Self::zeroed(rows, n)?, Self::zeroed(rows, n)?])
    }

    /// Sets the first `n` entries of each row, a tile at a time, so that `entry` may read columns.
    pub fn fill_with(
        &mut self,
        n: usize,
        watch: &mut Watch,
        entry: impl Fn(usize, usize) -> T,
    ) -> Result<(), Abort> {
        let bands = || (0..n).step_by(BAND).map(|first| first..n.min(first + BAND));
        for rows in bands() {
            watch.count(rows.len() * n)?;
            for columns in bands() {
                for i in rows.clone() {
                    columns.clone().for_each(|l| self[i][l] = entry(i, l));
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn swap_rows<S: Simd<Item = T>>(&mut self, s: S, a: usize, b: usize) {
        assert!(a < self.rows && b < self.rows);
        let (end, mut rows) = (self.stride, self.view_mut());
        for at in vectors::<S>(0, end) {
            // SAFETY: both rows exist, and at is within them.
            unsafe {
                let (of_a, of_b) = (rows.view().lanes(s, a, at), rows.view().lanes(s, b, at));
                rows.write(s, a, at, of_b);
                rows.write(s, b, at, of_a);
            }
        }
    }

    #[inline(always)]
    pub fn swap_columns(&mut self, a: usize, b: usize) {
        assert!(a < self.stride && b < self.stride);
        let (rows, mut view) = (self.rows, self.view_mut());
        for row in 0..rows {
            // SAFETY: the row exists, and both columns are within it.
            unsafe {
                let (at_a, at_b) = (view.view().entry(row, a), view.view().entry(row, b));
                view.set(row, a, at_b);
                view.set(row, b, at_a);
            }
        }
    }

    /// Adds Σ x\[a\]·(y\[b\] − y\[a\]) to the first n × n entries, over the first `count` pairs
    /// of rows (x, y) of `factors`. The row after those is overwritten.
    #[inline(always)]
    pub fn add_outer_products<S: Simd<Item = T>>(
        &mut self,
        s: S,
        n: usize,
        factors: &mut Self,
        count: usize,
    ) {
        assert!(n <= self.rows.min(self.stride).min(factors.stride) && 2 * count < factors.rows);
        let (mut sums, mut done) = (self.view_mut(), 0);
        while done < count {
            let (factors, rows) = (factors.view_mut(), (2 * done, 2 * count));
            // SAFETY: the sizes were checked above.
            done += unsafe {
                match count - done {
                    1 => sums.add_outer_products::<S, 1>(s, n, factors, rows),
                    2 | 3 => sums.add_outer_products::<S, 2>(s, n, factors, rows),
                    _ => sums.add_outer_products::<S, 4>(s, n, factors, rows),
                }
            };
        }
    }

    /// The rows of a range, to be written in turn.
    #[inline(always)]
    pub fn rows_mut(&mut self, rows: Range<usize>) -> impl Iterator<Item = &mut [T]> {
        assert!(rows.end <= self.rows);
        let (first, stride) = (self.entries.as_mut_ptr(), self.stride);
        // SAFETY: the rows exist and do not overlap. Unlike `chunks_exact_mut`, this divides nothing.
        rows.map(move |row| unsafe {
            std::slice::from_raw_parts_mut(first.add(row * stride), stride)
        })
    }

    #[inline(always)]
    pub fn view_mut(&mut self) -> ViewMut<'_, T> {
        ViewMut { stride: self.stride(), entries: &mut self.entries }
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_, T> {
        View { entries: &self.entries, stride: self.stride() }
    }

    /// Shows the compiler that it need not prepare its loops for a stride of one.
    #[inline(always)]
    fn stride(&self) -> usize {
        self.stride / PADDING * PADDING
    }

    /// Views of matrices of one width, so that a loop needs one index for all of them.
    #[inline(always)]
    pub fn views<const N: usize>(matrices: [&Self; N]) -> [View<'_, T>; N] {
        let mut views = [matrices[0].view(); N];
        for k in 1..N {
            assert!(matrices[k].stride == matrices[0].stride);
            views[k].entries = &matrices[k].entries;
        }
        views
    }

    /// As [`Self::views`].
    #[inline(always)]
    pub fn views_mut<const N: usize>(matrices: [&mut Self; N]) -> [ViewMut<'_, T>; N] {
        assert!(matrices.iter().all(|matrix| matrix.stride == matrices[0].stride));
        let stride = matrices[0].stride();
        matrices.map(|matrix| ViewMut { entries: &mut matrix.entries, stride })
    }
}

impl<T: Element> Index<usize> for Matrix<T> {
    type Output = [T];

    #[inline(always)]
    fn index(&self, row: usize) -> &[T] {
        assert!(row < self.rows);
        // SAFETY: the row exists.
        unsafe { self.entries.get_unchecked(row * self.stride..(row + 1) * self.stride) }
    }
}

impl<T: Element> IndexMut<usize> for Matrix<T> {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [T] {
        assert!(row < self.rows);
        // SAFETY: the row exists.
        unsafe { self.entries.get_unchecked_mut(row * self.stride..(row + 1) * self.stride) }
    }
}

/// A matrix for the innermost loops, which cannot afford bounds checks.
#[derive(Clone, Copy)]
pub(super) struct View<'a, T> {
    entries: &'a [T],
    stride: usize,
}

impl<T: Element> View<'_, T> {
    /// # Safety
    ///
    /// The entry `at` of the row must exist.
    #[inline(always)]
    pub unsafe fn lanes<S: Simd<Item = T>>(self, s: S, row: usize, at: usize) -> S::Vector {
        debug_assert!(row * self.stride + at + S::WIDTH <= self.entries.len());
        // SAFETY: a vector's worth of entries follows every entry.
        unsafe { s.read(self.entries.as_ptr().add(row * self.stride + at)) }
    }

    /// Where a row starts, as a column of the first row.
    #[inline(always)]
    pub fn start(self, row: usize) -> usize {
        row * self.stride
    }

    /// The view whose first entry is this one.
    ///
    /// # Safety
    ///
    /// The entry must exist.
    #[inline(always)]
    pub unsafe fn from(self, row: usize, column: usize) -> Self {
        // SAFETY: the caller vouches for the entry.
        Self {
            entries: unsafe { self.entries.get_unchecked(row * self.stride + column..) },
            ..self
        }
    }

    /// # Safety
    ///
    /// The entry must exist.
    #[inline(always)]
    pub unsafe fn entry(self, row: usize, column: usize) -> T {
        // SAFETY: the caller vouches for the entry.
        unsafe { *self.entries.get_unchecked(row * self.stride + column) }
    }
}

pub(super) struct ViewMut<'a, T> {
    entries: &'a mut [T],
    stride: usize,
}

impl<T: Element> ViewMut<'_, T> {
    #[inline(always)]
    pub fn view(&self) -> View<'_, T> {
        View { entries: self.entries, stride: self.stride }
    }

    /// # Safety
    ///
    /// The entry must exist.
    #[inline(always)]
    pub unsafe fn set(&mut self, row: usize, column: usize, value: T) {
        // SAFETY: the caller vouches for the entry.
        unsafe { *self.entries.get_unchecked_mut(row * self.stride + column) = value }
    }

    /// # Safety
    ///
    /// The entry `at` of the row must exist.
    #[inline(always)]
    pub unsafe fn write<S: Simd<Item = T>>(
        &mut self,
        s: S,
        row: usize,
        at: usize,
        lanes: S::Vector,
    ) {
        debug_assert!(row * self.stride + at + S::WIDTH <= self.entries.len());
        // SAFETY: a vector's worth of entries follows every entry.
        unsafe { s.write(self.entries.as_mut_ptr().add(row * self.stride + at), lanes) }
    }

    /// [`Matrix::add_outer_products`] for the `N` pairs from the row `first` on. Returns `N`.
    ///
    /// # Safety
    ///
    /// This must have n rows of n entries, and `factors` those pairs and a `spare` row as long.
    #[inline(always)]
    unsafe fn add_outer_products<S: Simd<Item = T>, const N: usize>(
        &mut self,
        s: S,
        n: usize,
        mut factors: ViewMut<T>,
        (first, spare): (usize, usize),
    ) -> usize {
        // SAFETY: passed on to the caller. Each vector starts below n.
        unsafe {
            for at in vectors::<S>(0, n) {
                let (pairs, mut sum) = (factors.view().from(first, 0), s.zero());
                for k in 0..N {
                    sum = s.mul_add(pairs.lanes(s, 2 * k, at), pairs.lanes(s, 2 * k + 1, at), sum);
                }
                factors.write(s, spare, at, sum);
            }
            let (factors, mut at) = ([first, spare].map(|row| factors.view().from(row, 0)), 0);
            while at + S::WIDTH < n {
                self.add_to_strip::<S, N, 2>(s, n, factors, at);
                at += 2 * S::WIDTH;
            }
            if at < n {
                self.add_to_strip::<S, N, 1>(s, n, factors, at);
            }
        }
        N
    }

    /// The same for `VECTORS` vectors of each row, whose parts of the y stay in registers.
    ///
    /// # Safety
    ///
    /// As above, and each of these vectors must start below n.
    #[inline(always)]
    unsafe fn add_to_strip<S: Simd<Item = T>, const N: usize, const VECTORS: usize>(
        &mut self,
        s: S,
        n: usize,
        [factors, own]: [View<T>; 2],
        at: usize,
    ) {
        // SAFETY: passed on to the caller.
        unsafe {
            let mut across = [[s.zero(); N]; VECTORS];
            for (v, k) in (0..VECTORS * N).map(|k| (k / N, k % N)) {
                across[v][k] = factors.lanes(s, 2 * k + 1, at + v * S::WIDTH);
            }
            for a in 0..n {
                let (mut down, own) = ([s.zero(); N], s.splat(own.entry(0, a)));
                for k in 0..N {
                    down[k] = s.splat(factors.entry(2 * k, a));
                }
                for v in 0..VECTORS {
                    let mut sum = s.sub(self.view().lanes(s, a, at + v * S::WIDTH), own);
                    for k in 0..N {
                        sum = s.mul_add(down[k], across[v][k], sum);
                    }
                    self.write(s, a, at + v * S::WIDTH, sum);
                }
            }
        }
    }
}

/// The start of each vector that has a lane in `from..to`.
#[inline(always)]
pub(super) fn vectors<S: Simd>(from: usize, to: usize) -> impl Iterator<Item = usize> {
    (from / S::WIDTH..to.div_ceil(S::WIDTH)).map(|vector| vector * S::WIDTH)
}

//! The delta of every swap, packed so that a scan is one pass over contiguous vectors.

use std::hint::black_box;
use std::mem::replace;
use std::ops::Range;

use q3ap_search::{Abort, Rng, Watch, random};
use q3ap_simd::{Aligned, Element, Number, PADDING, Simd, memory, ones};

use super::multiplier::Multiplier;
use super::narrow;

/// The cells that a scan tests at once.
const GROUP: usize = 4 * PADDING;
/// The vectors in a block of [`PADDING`] slots, for the narrowest lanes.
const MOST_VECTORS: usize = 4;

/// A cell for each pair of slots `a < b`, row by row.
///
/// A row starts at the block of [`PADDING`] slots that holds its diagonal. Cells that stand for no
/// swap hold the largest number, and no scan takes them. The layout is the same for every
/// instruction set, so all make the same moves.
pub(super) struct Triangle<S: Simd> {
    simd: S,
    pad: usize,
    stride: usize,
    cells: Aligned<S::Item>,
    /// The cell of `a` and `b` is at `origins[a] + b`.
    origins: Vec<u32>,
    /// The row of each block of cells.
    rows: Vec<u32>,
    /// For each lane, the lanes after it.
    later: [S::Mask; PADDING],
}

impl<S: Simd> Triangle<S> {
    /// For the slots `pad..stride`.
    pub fn new(simd: S, pad: usize, stride: usize, watch: &mut Watch) -> Result<Self, Abort> {
        let (mut origins, mut rows) = (vec![0; stride], Vec::new());
        for a in pad..stride {
            origins[a] = ((rows.len() - a / PADDING) * PADDING) as u32;
            memory::reserve(&mut rows, stride / PADDING)?;
            rows.extend((a / PADDING..stride / PADDING).map(|_| a as u32));
        }
        let mut cells = Aligned::try_zeroed((rows.len() * PADDING).next_multiple_of(GROUP))?;
        watch.in_parts(cells.len(), |part| cells[part].fill(S::Item::MAX))?;
        let numbers: [S::Item; PADDING] = std::array::from_fn(|lane| narrow(lane as i64));
        let later = numbers.map(|lane| simd.lt(simd.splat(lane), simd.load(&numbers, 0)));
        Ok(Self { simd, pad, stride, cells, origins, rows, later })
    }

    #[inline(always)]
    pub fn index(&self, a: usize, b: usize) -> usize {
        self.origins[a] as usize + b
    }

    #[inline(always)]
    pub fn at(&self, index: usize) -> S::Item {
        self.cells[index]
    }

    /// The slots of a cell.
    #[inline(always)]
    pub fn pair(&self, index: usize) -> (usize, usize) {
        let a = self.rows[index / PADDING] as usize;
        (a, index - self.origins[a] as usize)
    }

    /// Sets the cell of `a` and every later slot `b` to `deltas[b]`.
    #[inline(always)]
    pub fn set_row(&mut self, a: usize, deltas: &[S::Item]) {
        let (s, first) = (self.simd, a / S::WIDTH);
        let row = S::vectors_mut(&mut self.cells[self.origins[a] as usize..][..self.stride]);
        let deltas = &S::vectors(deltas)[..row.len()];
        row[first] = s.select(self.later[a % S::WIDTH], deltas[first], s.splat(S::Item::MAX));
        row[first + 1..].copy_from_slice(&deltas[first + 1..]);
    }

    /// Sets the cell of every earlier slot `a` and `b` to `deltas[a]`.
    #[inline(always)]
    pub fn set_column(&mut self, b: usize, deltas: &[S::Item]) {
        assert!(b < self.stride);
        let cells = self.cells.as_mut_ptr();
        for (&origin, &delta) in self.origins[self.pad..b].iter().zip(&deltas[self.pad..b]) {
            // SAFETY: the row of a slot before `b` has a cell for `b`.
            unsafe { *cells.add(origin as usize + b) = delta };
        }
    }

    /// Adds (f_a − f_b)·(d_b − d_a) to the cell of each `a` and `b`, for each term of the factors.
    #[inline(always)]
    pub fn update(&mut self, multiplier: impl Multiplier<S>, f: &[S::Item], d: &[S::Item]) {
        let (s, stride) = (self.simd, self.stride);
        let factors = [&f[..stride], &d[..stride]];
        let cells = S::vectors_mut(&mut self.cells).as_mut_ptr();
        for first in (0..stride).step_by(PADDING) {
            let top = first.max(self.pad);
            let pitch = (stride - first) / S::WIDTH;
            let tile = |column: usize| Tile {
                s,
                later: &self.later,
                factors,
                rows: top..first + PADDING,
                column,
                cells: cells.wrapping_add((self.origins[top] as usize + column) / S::WIDTH),
                pitch,
            };
            // SAFETY: each row of this block has the cells from `first` on, and so is `pitch` long.
            unsafe {
                let mut diagonal = tile(first);
                diagonal.update::<0, true>(multiplier);
                diagonal.update::<1, true>(multiplier);
                diagonal.update::<2, true>(multiplier);
                diagonal.update::<3, true>(multiplier);
                for column in (first + PADDING..stride).step_by(PADDING) {
                    tile(column).update::<0, false>(multiplier);
                }
            }
        }
    }

    /// The first of the least cells that are below `bound` and that `admits` takes.
    #[inline(always)]
    pub fn least(
        &self,
        mut bound: S::Item,
        admits: impl Fn(usize, S::Item) -> bool,
    ) -> Option<usize> {
        let (s, mut best) = (self.simd, None);
        for (number, group) in S::vectors(&self.cells).chunks_exact(GROUP / S::WIDTH).enumerate() {
            if !s.any_below(group, bound) {
                continue;
            }
            // Loading the group again keeps the test above from saving it in registers.
            let (group, mut below) = (&black_box(group)[..GROUP / S::WIDTH], 0);
            for k in 0..GROUP / S::WIDTH {
                below |= u64::from(s.bits(s.lt(group[k], s.splat(bound)))) << (k * S::WIDTH);
            }
            for lane in ones(below) {
                let delta = S::items(group)[lane];
                if delta < bound && admits(number * GROUP + lane, delta) {
                    (bound, best) = (delta, Some(number * GROUP + lane));
                }
            }
        }
        best
    }

    /// The first cell from `from` on that the Metropolis rule accepts.
    #[inline(always)]
    pub fn accepted(&self, from: usize, temperature: f64, rng: &mut Rng) -> Option<usize> {
        // No threshold may reach the number that marks an empty cell.
        let hottest = if size_of::<S::Item>() == 4 { 1e30 } else { 1e300 };
        let (s, temperature) = (self.simd, temperature.min(hottest));
        // At a low temperature, most groups have no cell that any variate would let through.
        let step = if S::Item::IS_INTEGER { 1.0 } else { f32::MIN_POSITIVE.into() };
        let beyond = S::Item::threshold(random::ABOVE_NOISE, temperature) + narrow(step);
        let (mut start, mut unseen) = (from / GROUP * GROUP, u64::MAX << (from % GROUP));
        for window in self.cells[start..].chunks(random::NOISE_WINDOW) {
            let noise = random::noise(rng).as_chunks::<GROUP>().0;
            for (group, noise) in window.as_chunks::<GROUP>().0.iter().zip(noise) {
                if s.any_below(S::vectors(group), beyond) {
                    let mut refused = 0_u64;
                    for at in (0..GROUP).step_by(S::WIDTH) {
                        let thresholds = s.thresholds(&noise[at..], temperature);
                        refused |= u64::from(s.bits(s.lt(thresholds, s.load(group, at)))) << at;
                    }
                    if unseen & !refused != 0 {
                        return Some(start + (unseen & !refused).trailing_zeros() as usize);
                    }
                }
                (start, unseen) = (start + GROUP, u64::MAX);
            }
        }
        None
    }
}

/// The cells of some rows of one block, in one block of slots.
struct Tile<'a, S: Simd> {
    s: S,
    later: &'a [S::Mask; PADDING],
    /// f and d.
    factors: [&'a [S::Item]; 2],
    /// The rows that are still to be updated.
    rows: Range<usize>,
    /// The first slot.
    column: usize,
    /// Those of the first of `rows`.
    cells: *mut S::Vector,
    /// The vectors from one row to the next.
    pitch: usize,
}

impl<S: Simd> Tile<'_, S> {
    /// [`Triangle::update`] for the vectors of each row from the one numbered `FROM` on. On the
    /// `DIAGONAL`, it stops before the rows that have no swap in that vector.
    ///
    /// # Safety
    ///
    /// The cells of the rows must exist, and each factor must have the rows and the slots.
    #[inline(always)]
    unsafe fn update<const FROM: usize, const DIAGONAL: bool>(
        &mut self,
        multiplier: impl Multiplier<S>,
    ) {
        let end = if DIAGONAL { self.column + (FROM + 1) * S::WIDTH } else { self.rows.end };
        if const { FROM >= PADDING / S::WIDTH } || self.rows.start >= end {
            return;
        }
        let (s, [f, d]) = (self.s, self.factors.map(<[_]>::as_ptr));
        // SSE overwrites an operand, so it saves a copy to carry f_b − f_a from row to row. Floats
        // would pile up roundings.
        let carries = S::Item::IS_INTEGER && S::WIDTH == 4;
        // SAFETY: passed on to the caller.
        unsafe {
            let (mut by_b, mut taken) = ([[s.zero(); 2]; MOST_VECTORS], s.zero());
            for k in FROM..PADDING / S::WIDTH {
                let b = self.column + k * S::WIDTH;
                by_b[k] = [s.read(f.add(b)), s.read(d.add(b))];
            }
            for a in self.rows.start..end {
                let (mut step, d_a) = (s.splat(*f.add(a)), s.splat(*d.add(a)));
                if carries {
                    step = multiplier.difference(step, replace(&mut taken, step));
                }
                for k in FROM..PADDING / S::WIDTH {
                    let ([f_b, d_b], cell) = (by_b[k], &mut *self.cells.add(k));
                    let mut left = multiplier.difference(f_b, step);
                    if carries {
                        by_b[k][0] = left;
                    }
                    // Infinity stays itself whatever is added, but the largest integer does not.
                    if DIAGONAL && k == FROM && S::Item::IS_INTEGER {
                        left = s.select(self.later[a % S::WIDTH], left, s.zero());
                    }
                    *cell = multiplier.mul_add(multiplier.difference(d_a, d_b), left, *cell);
                }
                self.cells = self.cells.wrapping_add(self.pitch);
            }
        }
        self.rows.start = end;
    }
}

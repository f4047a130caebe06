//! The gain of each item at each place: G[a,i] = b[i,a] + Σ_l Σ_t A_t[l,i]·B_t[p_l,a].
//!
//! A move adds an outer product to G for each term, but the next move reads only two rows and two
//! columns. So products wait in a short queue, readers add them on the fly, and one pass over G
//! takes in all of them.

use q3ap_search::{Abort, Watch};
use q3ap_simd::{Aligned, Number, OutOfMemory, PADDING, Simd};

use super::multiplier::Multiplier;
use super::stack::pitch;

/// The entries of the queue that one pass adds to so many rows at a time. Their factors fill half
/// of the registers.
const ENTRIES: usize = 4;
const ROWS: usize = 2;
/// Up to this many items, the queue is one pass long, and beyond it two. A longer one saves trips
/// to the memory of G, and gives each reader more to add.
const SMALL: usize = 128;

pub(super) struct Gains<S: Simd> {
    simd: S,
    pad: usize,
    stride: usize,
    pitch: usize,
    /// A row for each place, and a last one for the slots of the padding.
    table: Aligned<S::Item>,
    /// Where the row of each slot's place starts.
    rows: Vec<u32>,
    /// Each entry has the factors f and d by slot, for the products G[p_l,i] += d[l]·f[i].
    queue: Aligned<S::Item>,
    waiting: usize,
    /// An entry whose factors have room for a second term.
    half_full: Option<usize>,
    /// The length at which the queue is emptied.
    patience: usize,
}

impl<S: Simd> Gains<S> {
    /// Room for `terms` products to be queued between calls of [`Self::is_due`].
    pub fn new(simd: S, pad: usize, stride: usize, terms: usize) -> Result<Self, OutOfMemory> {
        let (n, pitch) = (stride - pad, pitch::<S::Item>(stride));
        let patience = if n <= SMALL { ENTRIES } else { 2 * ENTRIES };
        // An entry that is half full may hold up the settling for one more round of terms.
        let entries = (patience + 2 * terms).next_multiple_of(ENTRIES);
        Ok(Self {
            simd,
            pad,
            stride,
            pitch,
            table: Aligned::try_zeroed((n + 1) * pitch)?,
            rows: vec![(n * pitch) as u32; stride],
            queue: Aligned::try_zeroed(entries * 2 * stride)?,
            waiting: 0,
            half_full: None,
            patience,
        })
    }

    /// Starts over from the linear term `linear(item, place)` alone.
    pub fn reset(
        &mut self,
        p: &[usize],
        linear: impl Fn(usize, usize) -> S::Item,
        watch: &mut Watch,
    ) -> Result<(), Abort> {
        (self.waiting, self.half_full) = (0, None);
        for (item, &place) in p.iter().enumerate() {
            watch.count(p.len())?;
            assert!(place < p.len());
            self.rows[self.pad + item] = (place * self.pitch) as u32;
            let row = &mut self.table[place * self.pitch..][self.pad..self.stride];
            row.iter_mut().enumerate().for_each(|(i, gain)| *gain = linear(i, place));
        }
        Ok(())
    }

    /// The two slots exchange their places.
    #[inline(always)]
    pub fn swap(&mut self, r: usize, s: usize) {
        self.rows.swap(r, s);
        for number in 0..self.waiting {
            let d = (2 * number + 1) * self.stride;
            self.queue.swap(d + r, d + s);
        }
    }

    /// Queues an entry, whose f and d the caller fills in.
    #[inline(always)]
    pub fn push(&mut self) -> (&mut [S::Item], &mut [S::Item]) {
        self.waiting += 1;
        let product = &mut self.queue[(self.waiting - 1) * 2 * self.stride..][..2 * self.stride];
        product.split_at_mut(self.stride)
    }

    /// Notes that the last entry has only one term, and joins it to another such if there is room.
    #[inline(always)]
    pub fn join<M: Multiplier<S>>(&mut self, multiplier: M) {
        if M::TERMS == 1 {
            return;
        }
        let (last, size) = (self.waiting - 1, 2 * self.stride / S::WIDTH);
        let Some(other) = self.half_full.take() else {
            self.half_full = Some(last);
            return;
        };
        let (earlier, seconds) = S::vectors_mut(&mut self.queue).split_at_mut(last * size);
        for (first, &second) in earlier[other * size..][..size].iter_mut().zip(&*seconds) {
            *first = multiplier.factor(*first, second);
        }
        self.waiting = last;
    }

    /// Whether the queue must be settled before the next terms are pushed.
    #[inline(always)]
    pub fn is_due(&self) -> bool {
        self.waiting >= self.patience && self.half_full.is_none()
    }

    /// Adds the products that wait to the table. It tells `count` of its work as it goes, and stops
    /// with the table unfinished if that fails.
    #[inline(always)]
    pub fn settle<E>(
        &mut self,
        multiplier: impl Multiplier<S>,
        mut count: impl FnMut(usize) -> Result<(), E>,
    ) -> Result<(), E> {
        const { assert!(PADDING.is_multiple_of(ROWS)) };
        let (s, stride, waiting) = (self.simd, self.stride, self.waiting);
        let (passes, size) = (waiting.div_ceil(ENTRIES), ENTRIES * 2 * stride);
        (self.waiting, self.half_full) = (0, None);
        self.queue[waiting * 2 * stride..passes * size].fill(Number::ZERO);
        let (table, queue) = (self.table.as_mut_ptr(), self.queue.as_ptr());
        for first in (self.pad / ROWS * ROWS..stride).step_by(ROWS) {
            count(ROWS * stride)?;
            let rows: [usize; ROWS] = std::array::from_fn(|k| self.rows[first + k] as usize);
            for entries in (0..passes).map(|pass| pass * size) {
                // SAFETY: the queue holds these entries, whose f and d have `stride` items each,
                // and `first + ROWS <= stride`. `rows` are starts of rows of the table, which are
                // as long. All of these start on a cache line.
                unsafe {
                    let f = |number: usize| queue.add(entries + number * 2 * stride);
                    let mut d = [[s.zero(); ROWS]; ENTRIES];
                    for number in 0..ENTRIES {
                        for k in 0..ROWS {
                            d[number][k] = s.splat(*f(number).add(stride + first + k));
                        }
                    }
                    for at in self.pad / S::WIDTH..stride / S::WIDTH {
                        let gain = |k: usize| table.add(rows[k]).cast::<S::Vector>().add(at);
                        let mut sums: [S::Vector; ROWS] = std::array::from_fn(|k| *gain(k));
                        for number in 0..ENTRIES {
                            let f = *f(number).cast::<S::Vector>().add(at);
                            for k in 0..ROWS {
                                sums[k] = multiplier.mul_add(d[number][k], f, sums[k]);
                            }
                        }
                        for k in 0..ROWS {
                            *gain(k) = sums[k];
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// G[p_r,r], without the products that wait.
    #[inline(always)]
    pub fn settled(&self, r: usize) -> S::Item {
        self.table[self.rows[r] as usize + r]
    }

    /// Sets `sums[0][l]` to G[p_r,l] + G[p_l,r] for every slot `l`, and `sums[1]` likewise for `s`.
    #[inline(always)]
    pub fn exchanged(
        &self,
        multiplier: impl Multiplier<S>,
        [r, s]: [usize; 2],
        [of_r, of_s]: [&mut [S::Item]; 2],
    ) {
        let (simd, stride) = (self.simd, self.stride);
        let vectors = self.pad / S::WIDTH..stride / S::WIDTH;
        let (of_r, of_s) = (&mut of_r[..stride], &mut of_s[..stride]);
        let (table, rows) = (self.table.as_ptr(), &self.rows[..stride]);
        let (row_r, row_s) = (rows[r] as usize, rows[s] as usize);
        for l in vectors.start * S::WIDTH..stride {
            // SAFETY: `rows` are starts of rows of the table, and both slots are below `stride`.
            unsafe {
                let row = table.add(rows[l] as usize);
                (of_r[l], of_s[l]) = (*row.add(r), *row.add(s));
            }
        }
        let used = |row| &S::vectors(row)[vectors.clone()];
        let of_r = &mut S::vectors_mut(of_r)[vectors.clone()];
        let of_s = &mut S::vectors_mut(of_s)[vectors.clone()];
        let (row_r, row_s) = (used(&self.table[row_r..]), used(&self.table[row_s..]));
        for l in 0..of_r.len() {
            (of_r[l], of_s[l]) = (simd.add(of_r[l], row_r[l]), simd.add(of_s[l], row_s[l]));
        }
        for number in 0..self.waiting {
            let (f, d) = self.queue[number * 2 * stride..][..2 * stride].split_at(stride);
            let (f_r, f_s) = (simd.splat(f[r]), simd.splat(f[s]));
            let (d_r, d_s) = (simd.splat(d[r]), simd.splat(d[s]));
            let (f, d) = (used(f), used(d));
            for l in 0..of_r.len() {
                let (f_l, d_l) = (f[l], d[l]);
                of_r[l] = multiplier.mul_add(d_l, f_r, multiplier.mul_add(f_l, d_r, of_r[l]));
                of_s[l] = multiplier.mul_add(d_l, f_s, multiplier.mul_add(f_l, d_s, of_s[l]));
            }
        }
    }
}

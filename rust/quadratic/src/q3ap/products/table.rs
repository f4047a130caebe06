//! The walk that prices every swap in p, in q and in both from its gains.
//!
//! A delta needs an entry and its mirror image, so scans go through a table by squares of vectors,
//! which they transpose. A *band* is a row of such squares.

use q3ap_search::{Abort, Assignment, Axis, Cost, Rng, Swap, Sweep, TabuTable, Walk, random};
use q3ap_simd::{Number, PADDING, Simd, lanes_within};

use super::direct::Direct;
use super::matrix::{Matrix, View, vectors};
use super::swap_gains::SwapGains;
use crate::ceiling::Ceiling;

const AXES: [Axis; 3] = [Axis::First, Axis::Second, Axis::Both];
/// Candidates are examined once this many words of them have gathered. Fewer lower the bound
/// sooner, and make the scan branch in ways that the processor cannot foresee.
const BATCH: usize = 16;
/// The most words that the entries of a square take as bits.
const WORDS: usize = PADDING * PADDING / 64;

/// The swaps in some rows of a square whose deltas are below the bound.
#[derive(Clone, Copy, Default)]
struct Candidates {
    /// The axis and the items of the swap that the lowest bit stands for, as [`number`] joins them.
    /// The others follow row by row.
    corner: u64,
    bits: u64,
}

/// The bits that an item takes in the number of a swap.
const ITEM_BITS: u32 = 24;

/// A number that rises in the order of [`Swap::all`].
#[inline(always)]
fn number(Swap { axis, a, b }: Swap) -> u64 {
    ((axis as u64) << ITEM_BITS | a as u64) << ITEM_BITS | b as u64
}

#[inline(always)]
fn numbered(number: u64) -> Swap {
    let [a, b] = [number >> ITEM_BITS, number].map(|bits| bits as usize % (1 << ITEM_BITS));
    Swap { axis: AXES[(number >> (2 * ITEM_BITS)) as usize], a, b }
}

/// The deltas on one axis.
#[derive(Clone, Copy)]
struct Deltas<'a, S: Simd> {
    simd: S,
    n: usize,
    gains: View<'a, S::Item>,
}

impl<'a, S: Simd> Deltas<'a, S> {
    #[inline(always)]
    fn of<C: Cost>(gains: &'a SwapGains<S, C>, axis: Axis) -> Self {
        Self { simd: gains.direct.model.simd, n: gains.direct.model.n, gains: gains.of(axis) }
    }

    #[inline(always)]
    fn at(self, a: usize, b: usize) -> S::Item {
        assert!(a < self.n && b < self.n);
        // SAFETY: the gains are n × n.
        unsafe { self.gains.entry(a, b) + self.gains.entry(b, a) }
    }

    /// Hands over each row of the square that starts at the `a`th vector down and the `b`th
    /// across, with its number in the square. Rows and lanes from n on mean nothing.
    #[inline(always)]
    fn square(self, a: usize, b: usize, mut visit: impl FnMut(usize, S::Vector)) {
        let (Self { simd: s, n, gains }, a, b) = (self, a * S::WIDTH, b * S::WIDTH);
        assert!(a < n && b < n);
        // SAFETY: the gains are padded to whole squares.
        unsafe {
            let (straight, mirrored) = (gains.from(a, b), gains.from(b, a));
            s.transpose(
                #[inline(always)]
                |k| mirrored.lanes(s, k, 0),
                #[inline(always)]
                |k, mirrored| visit(k, s.add(straight.lanes(s, k, 0), mirrored)),
            );
        }
    }

    /// Writes the candidates of the `band`th band, and returns how many words they take.
    #[inline(always)]
    fn gather(self, axis: Axis, band: usize, bound: S::Item, found: &mut [Candidates]) -> usize {
        let (s, n, rows) = (self.simd, self.n, S::WIDTH.min(64 / S::WIDTH));
        let in_each_row = (0..rows).map(|k| 1 << (k * S::WIDTH)).sum::<u64>();
        let (bound, mut count) = (s.splat(bound), 0);
        for across in band..n.div_ceil(S::WIDTH) {
            let (a, b, mut words) = (band * S::WIDTH, across * S::WIDTH, [0; WORDS]);
            self.square(
                band,
                across,
                #[inline(always)]
                |k, deltas| {
                    let below = u64::from(s.bits(s.lt(deltas, bound)));
                    words[k / rows] |= below << (k % rows * S::WIDTH);
                },
            );
            let in_range = in_each_row * u64::from(lanes_within(b, S::WIDTH, 0, n));
            for word in 0..S::WIDTH / rows {
                let above_diagonal = (0..rows).map(|k| {
                    let lanes = lanes_within(0, S::WIDTH, word * rows + k + 1, S::WIDTH);
                    u64::from(lanes) << (k * S::WIDTH)
                });
                let bits = words[word] & in_range & if a == b { above_diagonal.sum() } else { !0 };
                let corner = number(Swap { axis, a: a + word * rows, b });
                found[count] = Candidates { corner, bits };
                count += usize::from(bits != 0);
            }
        }
        count
    }
}

pub(super) struct TableWalk<'a, S: Simd, C> {
    gains: SwapGains<'a, S, C>,
    candidates: Vec<Candidates>,
    ceiling: Ceiling<S::Item, 12>,
    /// The deltas of the band that a Metropolis sweep is in, and its axis and number.
    band: Matrix<S::Item>,
    band_place: Option<(Axis, usize)>,
}

impl<'a, S: Simd, C: Cost> TableWalk<'a, S, C> {
    pub fn new(direct: Direct<'a, S, C>) -> Result<Self, Abort> {
        let n = direct.model.n;
        Ok(Self {
            gains: SwapGains::new(direct)?,
            candidates: vec![Candidates::default(); BATCH + WORDS * n.div_ceil(S::WIDTH)],
            ceiling: Ceiling::default(),
            band: Matrix::zeroed(S::WIDTH, n)?,
            band_place: None,
        })
    }

    /// The first admissible swap of least delta, if that is below `bound`, and that delta.
    #[inline(always)]
    fn least_below(
        &mut self,
        axes: &[Axis],
        mut bound: S::Item,
        admits: impl Fn(Swap, S::Item) -> bool,
    ) -> Option<(Swap, S::Item)> {
        let deltas = AXES.map(|axis| Deltas::of(&self.gains, axis));
        let (found, bands) = (&mut self.candidates[..], deltas[0].n.div_ceil(S::WIDTH));
        // No swap has the number 0.
        let (mut best, mut count) = (0, 0);
        for (place, &axis) in axes.iter().enumerate() {
            for band in 0..bands {
                count += deltas[axis as usize].gather(axis, band, bound, &mut found[count..]);
                if count < BATCH && (place + 1 < axes.len() || band + 1 < bands) {
                    continue;
                }
                // This is one loop with one branch, since most branches on the data are mispredicted.
                while count > 0 {
                    let Candidates { corner, bits } = found[count - 1];
                    let (bit, rest) = (u64::from(bits.trailing_zeros()), bits & (bits - 1));
                    found[count - 1].bits = rest;
                    count -= usize::from(rest == 0);
                    let width = S::WIDTH as u64;
                    let number = corner + ((bit / width) << ITEM_BITS) + bit % width;
                    let swap = numbered(number);
                    let delta = deltas[swap.axis as usize].at(swap.a, swap.b);
                    let offer = [S::Item::MAX, delta][usize::from(admits(swap, delta))];
                    if offer <= bound && (offer < bound || number < best) {
                        (best, bound) = (number, offer);
                    }
                }
            }
        }
        (best != 0).then_some((numbered(best), bound))
    }
}

impl<S: Simd, C: Cost> Walk<C> for TableWalk<'_, S, C> {
    fn assignment(&self) -> &Assignment {
        &self.gains.direct.assignment
    }

    fn cost(&self) -> C {
        self.gains.direct.cost()
    }

    fn reset(&mut self, assignment: &[Vec<usize>]) -> Result<(), Abort> {
        self.band_place = None;
        self.gains.direct.reset(assignment)?;
        self.gains.rebuild()
    }

    #[inline]
    fn delta(&self, swap: Swap) -> C {
        self.gains.direct.model.to_cost(Deltas::of(&self.gains, swap.axis).at(swap.a, swap.b))
    }

    fn apply(&mut self, swap: Swap) {
        let delta = self.delta(swap);
        self.band_place = None;
        self.gains.advance(swap);
        if self.gains.direct.book(delta) {
            // It fails only once the run is over.
            _ = self.gains.rebuild();
        }
    }

    fn best_swap(&mut self, axes: &[Axis], tabu: &TabuTable, aspiration: C) -> Option<(Swap, C)> {
        let model = self.gains.direct.model;
        let aspiration = model.to_entry(aspiration);
        let tie = if C::EXACT { model.to_entry(C::from_f64(1.0)) } else { S::Item::ZERO };
        let (swap, delta) = model.simd.enter(
            #[inline(always)]
            || {
                let admits = |swap, delta| (delta < aspiration) | tabu.is_free(swap);
                for bound in [self.ceiling.bound() + tie, S::Item::MAX] {
                    if let Some(least) = self.least_below(axes, bound, admits) {
                        return Some(least);
                    }
                }
                None
            },
        )?;
        self.ceiling.record(delta);
        Some((swap, model.to_cost(delta)))
    }

    fn metropolis(&mut self, sweep: &mut Sweep, temperature: f64, rng: &mut Rng) -> Option<Swap> {
        let Self { gains, band, band_place, .. } = self;
        let (s, n) = (gains.direct.model.simd, gains.direct.model.n);
        let temperature = temperature / gains.direct.model.unit;
        s.enter(
            #[inline(always)]
            || {
                sweep.resume(
                    n,
                    &AXES,
                    #[inline(always)]
                    |axis, a, from| {
                        let down = a / S::WIDTH;
                        if band_place.replace((axis, down)) != Some((axis, down)) {
                            let (deltas, mut band) = (Deltas::of(gains, axis), band.view_mut());
                            for across in down..n.div_ceil(S::WIDTH) {
                                deltas.square(
                                    down,
                                    across,
                                    #[inline(always)]
                                    // SAFETY: a band has a row of n for each row of a square.
                                    |k, row| unsafe { band.write(s, k, across * S::WIDTH, row) },
                                );
                            }
                        }
                        let (row, noise) = (&band[a % S::WIDTH], random::noise(rng));
                        for at in vectors::<S>(from, n) {
                            let accepted =
                                s.le(s.load(row, at), s.thresholds(&noise[at..], temperature));
                            let lanes = s.bits(accepted) & lanes_within(at, S::WIDTH, from, n);
                            if lanes != 0 {
                                return Some(at + lanes.trailing_zeros() as usize);
                            }
                        }
                        None
                    },
                )
            },
        )
    }
}

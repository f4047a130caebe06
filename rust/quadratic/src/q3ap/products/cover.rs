//! The choice of the swaps that a quartic scan must combine, given their [`Bounds`].
//!
//! No move of two disjoint swaps has a delta below L_p + L_q. So a swap takes part only if its L and
//! the least L of the other axis reach the threshold. And for any t, each move that reaches it has
//! L_p ≤ t or L_q < threshold − t. Near a good solution, few swaps do.

use q3ap_search::Cost;
use q3ap_simd::{Element, Number, OutOfMemory, Simd, memory, ones};

use super::bounds::Bounds;
use super::disjoint::Vectors;
use super::gains::Gains;
use super::matrix::View;
use super::scan::{WORD, entry};
use crate::q3ap::quartic::Pair;

/// For each item, bounding the swaps of both axes takes as long as this many moves for each swap.
const BOUNDING: usize = 2;
/// For each item, putting a swap in a lane takes as long as this many moves.
const LAYING_OUT: usize = 4;

/// The partners that meet a batch between two tests of the threshold. More would need more registers.
pub(super) const GROUP: usize = 4;

/// A swap, and its delta alone.
#[derive(Clone, Copy)]
pub(super) struct Candidate<S: Simd> {
    /// The bytes before each of its items in a layout.
    pub offsets: [u32; 2],
    pub delta: S::Item,
}

impl<S: Simd> Candidate<S> {
    #[inline(always)]
    pub fn items(&self) -> Pair {
        self.offsets.map(|offset| offset as usize / size_of::<Vectors<S>>()).into()
    }
}

/// A swap before it has a delta.
#[derive(Clone, Copy)]
struct Swap {
    offsets: [u32; 2],
    /// Its place in an n × n matrix.
    cell: u32,
}

impl Swap {
    /// # Safety
    ///
    /// `deltas` must be n × n.
    #[inline(always)]
    unsafe fn priced<S: Simd>(self, deltas: View<S::Item>) -> Candidate<S> {
        // SAFETY: the cell is within such a matrix.
        Candidate { offsets: self.offsets, delta: unsafe { deltas.entry(0, self.cell as usize) } }
    }
}

/// The moves that combine any of some swaps with any of some on the other axis.
#[derive(Clone, Copy)]
pub(super) struct Rectangle<'a, S: Simd> {
    pub swaps: &'a [Candidate<S>],
    /// The last is repeated, to fill its group.
    pub partners: &'a [[Candidate<S>; GROUP]],
    /// Whether the partners are all swaps, in the order of their numbers.
    pub is_whole: bool,
}

pub(super) struct Cover<S: Simd> {
    /// The swaps in p and in q that take part in the current scan, those for the lanes first.
    candidates: [Vec<Candidate<S>>; 2],
    all: Vec<Swap>,
}

impl<T: Element, S: Simd<Item = T>> Cover<S> {
    pub fn new<C: Cost>(state: &Gains<S, C>) -> Result<Self, OutOfMemory> {
        let n = state.direct.model.n;
        let mut all = memory::with_capacity(n * n / 2)?;
        all.extend((0..n).flat_map(|a| (a + 1..n).map(move |b| [a, b])).map(|items| Swap {
            offsets: items.map(|item| (item * size_of::<Vectors<S>>()) as u32),
            cell: (state.deltas[0].view().start(items[0]) + items[1]) as u32,
        }));
        let room = || memory::with_capacity(all.len() + GROUP);
        Ok(Self { candidates: [room()?, room()?], all })
    }

    /// Two rectangles that hold every move that reaches `threshold`: one of swaps in p with partners
    /// in q, and one the other way around. It pauses `bounds` if they did not pay.
    pub fn choose<C: Cost>(
        &mut self,
        state: &Gains<S, C>,
        bounds: &mut Bounds<S>,
        threshold: T,
    ) -> [Rectangle<'_, S>; 2] {
        let (n, m) = (state.direct.model.n, self.all.len());
        let found = bounds.found();
        let is_whole = found.is_none();
        self.candidates.iter_mut().for_each(Vec::clear);
        let [of_p, of_q] = if let Some(found) = found {
            state.direct.model.simd.enter(
                #[inline(always)]
                || self.prune(state, found, threshold),
            )
        } else {
            for (candidates, deltas) in self.candidates.iter_mut().zip(&state.deltas) {
                let deltas = deltas.view();
                // SAFETY: the deltas are n × n.
                candidates.extend(self.all.iter().map(move |swap| unsafe { swap.priced(deltas) }));
            }
            [0, m]
        };
        let counts = self.candidates.each_ref().map(Vec::len);
        let [with_p, with_q] = [counts[1], counts[0] - of_p];
        let [of_p, of_q] = [if with_p > 0 { of_p } else { 0 }, if with_q > 0 { of_q } else { 0 }];
        let moves = of_p * (with_p + LAYING_OUT * n) + of_q * (with_q + LAYING_OUT * n);
        if !is_whole && moves + BOUNDING * n * m > m * (m + LAYING_OUT * n) {
            bounds.pause();
        }
        for candidates in &mut self.candidates {
            if let Some(&last) = candidates.last() {
                candidates.extend([last; GROUP - 1]);
            }
        }
        let [in_p, in_q] = &self.candidates;
        [
            Rectangle { swaps: &in_p[..of_p], partners: in_q.as_chunks().0, is_whole },
            Rectangle {
                swaps: &in_q[..of_q],
                partners: in_p[counts[0] - with_q..].as_chunks().0,
                is_whole,
            },
        ]
    }

    /// Lists the candidates, and returns how many on each axis go in the lanes.
    #[inline(always)]
    fn prune<C: Cost>(
        &mut self,
        state: &Gains<S, C>,
        bounds: &[Vec<T>; 2],
        threshold: T,
    ) -> [usize; 2] {
        let s = state.direct.model.simd;
        let real = |number: T| number.widen().to_f64();
        // What is left of the threshold. Integers beyond 2⁵³ must not be rounded down.
        let left = |bound: T| {
            let (threshold, bound) = (real(threshold), real(bound));
            entry::<T>(threshold - bound + 4.0 * f64::EPSILON * (threshold.abs() + bound.abs()))
        };
        let least = [least(s, &bounds[0]), least(s, &bounds[1])];
        // Each axis gets half of the room above the least sum.
        let mut limit: T = entry((real(threshold) + real(least[0]) - real(least[1])) / 2.0);
        let mut counts = [0; 2];
        for axis in 0..2 {
            let (candidates, deltas) = (&mut self.candidates[axis], state.deltas[axis].view());
            // SAFETY: the deltas are n × n.
            let mut add = |swap: Swap| candidates.push(unsafe { swap.priced(deltas) });
            let (count, left_out) = pick(s, &bounds[axis], (None, limit), &self.all, &mut add);
            let (others, _) =
                pick(s, &bounds[axis], (Some(limit), left(least[1 - axis])), &self.all, &mut add);
            // Spare lanes in the last batch of p take swaps off the partners of q.
            counts[axis] = if axis == 0 {
                count.next_multiple_of(S::WIDTH).min(count + others)
            } else {
                count
            };
            // If every swap in p is in the lanes, no swap in q need be.
            limit = if left_out == T::MAX { -T::MAX } else { left(left_out) };
        }
        counts
    }
}

#[inline(always)]
fn least<S: Simd>(s: S, bounds: &[S::Item]) -> S::Item {
    let mut least = s.load(bounds, 0);
    for vector in bounds.chunks_exact(S::WIDTH) {
        least = s.min(least, s.load(vector, 0));
    }
    s.least(least)
}

/// Hands `add` the swaps whose bound is above `floor` and at most `limit`. Returns their count, and
/// the least bound above the limit.
#[inline(always)]
fn pick<S: Simd>(
    s: S,
    bounds: &[S::Item],
    (floor, limit): (Option<S::Item>, S::Item),
    swaps: &[Swap],
    mut add: impl FnMut(Swap),
) -> (usize, S::Item) {
    let (limit, none) = (s.splat(limit), s.splat(Number::MAX));
    let (mut count, mut left_out) = (0, none);
    for (word, swaps) in bounds.as_chunks::<WORD>().0.iter().zip(swaps.chunks(WORD)) {
        let mut low = 0;
        for at in (0..WORD).step_by(S::WIDTH) {
            let bounds = s.load(word, at);
            let mut is_low = s.le(bounds, limit);
            left_out = s.min(left_out, s.select(is_low, none, bounds));
            if let Some(floor) = floor {
                is_low = s.and(is_low, s.lt(s.splat(floor), bounds));
            }
            low |= u64::from(s.bits(is_low)) << at;
        }
        low &= u64::MAX >> (WORD - swaps.len());
        count += low.count_ones() as usize;
        for bit in ones(low) {
            add(swaps[bit]);
        }
    }
    (count, s.least(left_out))
}

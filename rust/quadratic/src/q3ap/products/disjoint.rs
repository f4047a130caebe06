//! The quartic moves whose swaps share no item, for a sum of products.
//!
//! The delta of swapping (a, b) in p and (u, v) in q is that of each alone plus a coupling. With
//! A_i = F\[i,u\]·(Q\[i,u\] − Q\[i,v\]) and B_i = F\[i,v\]·(Q\[i,v\] − Q\[i,u\]), that is
//! (A_a − A_b)·(P\[a,u\] − P\[b,u\]) + (B_a − B_b)·(P\[a,v\] − P\[b,v\]) for each term.
//!
//! A batch has one swap (u, v) in each lane, and meets a list of partners (a, b). A batch of swaps
//! in p works alike, with P and Q exchanged.

use std::ops::Range;
use std::slice::Iter;

use q3ap_search::{Cost, Walk};
use q3ap_simd::{Element, Number, PADDING, Simd, ones, padded};

use super::bounds::Bounds;
use super::cover::{Candidate, Cover, GROUP, Rectangle};
use super::gains::Gains;
use super::matrix::{Matrix, View, vectors};
use super::scan::{Scratch, Sieve, entry};
use crate::q3ap::quartic::{Pair, pairs_before, rounding_margin};

/// A, P\[·,u\], B and P\[·,v\] of a batch, for one term and item.
pub(super) type Vectors<S> = [<S as Simd>::Vector; 4];

pub(super) struct Disjoint<'a, S: Simd, C> {
    state: &'a Gains<'a, S, C>,
    /// With swaps in p in the lanes, and with swaps in q.
    rectangles: [Rectangle<'a, S>; 2],
    /// For each axis, an A and a P that make any coupling huge. They go to the items of a lane's
    /// own swap, so that what is no such move does not call for a second look.
    deterrents: [[S::Item; 2]; 2],
    margin: S::Item,
}

/// Up to a vector of swaps on one axis.
#[derive(Clone, Copy)]
struct Batch<'a, S: Simd> {
    axis: usize,
    swaps: &'a [Candidate<S>],
    /// A padded row of items for each term.
    layout: &'a [Vectors<S>],
    /// The deltas of the swaps, less the margin.
    offset: S::Vector,
    /// The lanes that hold a swap.
    lanes: u32,
}

impl<S: Simd> Batch<'_, S> {
    /// The lanes that reach the threshold, given what a partner adds to each.
    #[inline(always)]
    fn low<C: Cost>(&self, s: S, sums: S::Vector, sieve: &Sieve<S, C>) -> u32 {
        sieve.low(s, s.add(sums, self.offset)) & self.lanes
    }

    /// Whether a lane may have a move that reaches the threshold, given the least that some partners
    /// add. That least can belong to what is no move, and so be any integer. If it wraps with the
    /// offset, it says nothing of the others.
    #[inline(always)]
    fn may_reach<C: Cost>(&self, s: S, least: S::Vector, sieve: &Sieve<S, C>) -> bool {
        let mut lanes = self.low(s, least, sieve);
        if S::Item::IS_INTEGER {
            let floor = s.sub(s.splat(-S::Item::MAX), s.min(self.offset, s.zero()));
            lanes |= s.bits(s.lt(least, floor)) & self.lanes;
        }
        lanes != 0
    }

    /// The next group of partners with a move that reaches the threshold. `layout` is the
    /// batch's own, in rows of `size` items.
    #[inline(always)]
    fn next_hit<'g, C: Cost>(
        &self,
        s: S,
        layout: &[Vectors<S>],
        size: usize,
        groups: &mut Iter<'g, [Candidate<S>; GROUP]>,
        sieve: &Sieve<S, C>,
    ) -> Option<&'g [Candidate<S>; GROUP]> {
        loop {
            let group = groups.next()?;
            // SAFETY: the layout has a padded row of items for each term.
            let [w, x, y, z] = unsafe { couple(s, layout, size, group) };
            if self.may_reach(s, s.min(s.min(w, x), s.min(y, z)), sieve) {
                return Some(group);
            }
        }
    }
}

impl<'a, S: Simd, C: Cost> Disjoint<'a, S, C> {
    /// Plans a scan for the moves that reach `threshold`, once `bounds` are computed.
    pub fn new(
        state: &'a Gains<'a, S, C>,
        bounds: &mut Bounds<S>,
        cover: &'a mut Cover<S>,
        threshold: S::Item,
    ) -> Self {
        let deterrents = [2, 1].map(|other| {
            let largest = bounds.extents[0][other].magnitude();
            [S::Item::MAX / entry(24.0 * largest + 8.0), entry(2.0 * largest + 1.0)]
        });
        let margin =
            state.direct.model.to_entry(rounding_margin::<S::Item, C>(state.direct.cost()));
        Self {
            state,
            rectangles: cover.choose(state, bounds, threshold + margin),
            deterrents,
            margin,
        }
    }

    /// The number of batches, and the most partners that one has.
    pub fn size(&self) -> (usize, usize) {
        let [x, y] = &self.rectangles;
        let batches = x.swaps.len().div_ceil(S::WIDTH) + y.swaps.len().div_ceil(S::WIDTH);
        (batches, GROUP * x.partners.len().max(y.partners.len()))
    }

    pub fn scan(&self, batches: Range<usize>, scratch: &mut Scratch<S>, sieve: &mut Sieve<S, C>) {
        let (s, mut before) = (self.state.direct.model.simd, 0);
        for (axis, whole @ Rectangle { swaps, .. }) in self.rectangles.into_iter().enumerate() {
            let [from, to] = [batches.start, batches.end]
                .map(|batch| swaps.len().min(batch.saturating_sub(before) * S::WIDTH));
            before += swaps.len().div_ceil(S::WIDTH);
            let part = Rectangle { swaps: &swaps[from..to], ..whole };
            if from < to {
                s.enter(
                    #[inline(always)]
                    || self.scan_rectangle(axis, part, scratch, sieve),
                );
            }
        }
    }

    #[inline(always)]
    fn scan_rectangle(
        &self,
        axis: usize,
        rectangle: Rectangle<S>,
        scratch: &mut Scratch<S>,
        sieve: &mut Sieve<S, C>,
    ) {
        let model = self.state.direct.model;
        let (s, n, terms) = (model.simd, model.n, model.terms.len());
        let (first, [huge_a, huge_p]) = (self.views(axis, 0), self.deterrents[axis]);
        let (layout, leasts) =
            (&mut scratch.layout[..terms * padded(n)], &mut scratch.strip[..n - 1]);
        // Lanes that a batch does not fill keep earlier swaps.
        let (mut starts, mut alone) = ([[0; PADDING]; 2], [S::Item::ZERO; PADDING]);
        for swaps in rectangle.swaps.chunks(S::WIDTH) {
            for (lane, swap) in swaps.iter().enumerate() {
                let (u, v) = swap.items();
                (starts[0][lane], starts[1][lane]) = (first[0].start(u), first[0].start(v));
                alone[lane] = swap.delta;
            }
            // SAFETY: the items of a candidate are below n, the matrices are n × n, and the layout
            // has a padded row of items for each term.
            unsafe {
                for term in 0..terms {
                    let views = if term == 0 { first } else { self.views(axis, term) };
                    lay_out(s, views, n, &starts, layout.get_unchecked_mut(term * padded(n)..));
                }
                for (lane, swap) in swaps.iter().enumerate() {
                    let (u, v) = swap.items();
                    for (item, side) in [(u, 0), (v, 2)] {
                        let lanes = S::items_mut(layout.get_unchecked_mut(item));
                        (lanes[side * S::WIDTH + lane], lanes[(side + 1) * S::WIDTH + lane]) =
                            (huge_a, huge_p);
                    }
                }
            }
            let offset = s.sub(s.load(&alone, 0), s.splat(self.margin));
            let batch = Batch { axis, swaps, layout, offset, lanes: (1 << swaps.len()) - 1 };
            if !rectangle.is_whole || terms > 1 {
                self.meet(&batch, rectangle.partners, sieve);
                continue;
            }
            // Item by item, a partner takes half of the loads. The few items that have a move to
            // show go through the list after all.
            let others = self.state.deltas[1 - axis].view();
            // SAFETY: the deltas are n × n, and the slices are cut to n and n − 1 items.
            let least = unsafe { least_by_item(s, &layout[..n], others, leasts) };
            if batch.may_reach(s, least, sieve) {
                for (a, &least) in leasts.iter().enumerate() {
                    if batch.may_reach(s, least, sieve) {
                        let groups =
                            pairs_before(a, n) / GROUP..pairs_before(a + 1, n).div_ceil(GROUP);
                        self.meet(&batch, &rectangle.partners[groups], sieve);
                    }
                }
            }
        }
    }

    /// Finds the moves of a batch with some partners.
    #[inline(never)]
    fn meet(&self, batch: &Batch<S>, partners: &[[Candidate<S>; GROUP]], sieve: &mut Sieve<S, C>) {
        let (s, size) = (self.state.direct.model.simd, padded(self.state.direct.model.n));
        s.enter(
            #[inline(always)]
            || {
                let (batch, mut groups) = (*batch, partners.iter());
                // The search for the next hit calls nothing, so that all it needs stays in registers.
                while let Some(group) = if batch.layout.len() == size {
                    batch.next_hit(s, &batch.layout[..size], size, &mut groups, sieve)
                } else {
                    batch.next_hit(s, batch.layout, size, &mut groups, sieve)
                } {
                    // SAFETY: the layout has a padded row of items for each term.
                    let (sums, mut low) = (unsafe { couple(s, batch.layout, size, group) }, 0);
                    for k in 0..GROUP {
                        low |= u64::from(batch.low(s, sums[k], sieve)) << (k * S::WIDTH);
                    }
                    for bit in ones(low) {
                        let (swap, (a, b)) =
                            (batch.swaps[bit % S::WIDTH], group[bit / S::WIDTH].items());
                        let (u, v) = swap.items();
                        if u != a && u != b && v != a && v != b {
                            let (in_p, in_q) =
                                if batch.axis == 0 { ((u, v), (a, b)) } else { ((a, b), (u, v)) };
                            let delta = if C::EXACT {
                                S::items(&sums)[bit] + swap.delta
                            } else {
                                self.rounded(in_p, in_q)
                            };
                            sieve.take(in_p, in_q, delta);
                        }
                    }
                }
            },
        )
    }

    /// The transposes of one term's F, of the matrix that an axis moves, and of the other one.
    #[inline(always)]
    fn views(&self, axis: usize, term: usize) -> [View<'a, S::Item>; 3] {
        let [f, p, q] = Matrix::views(self.state.direct.transposes(term));
        if axis == 0 { [f, p, q] } else { [f, q, p] }
    }

    /// A move's delta in floats, rounded alike whichever of its swaps was in the lanes.
    #[inline(always)]
    fn rounded(&self, (a, b): Pair, (u, v): Pair) -> S::Item {
        let Gains { direct, deltas, .. } = self.state;
        let s = direct.model.simd;
        let mut sum = s.splat(deltas[0][a][b] + deltas[1][u][v]);
        for term in 0..direct.model.terms.len() {
            let [f, p, q] = direct.matrices(term);
            for (u, v) in [(u, v), (v, u)] {
                let factor = |i: usize| f[i][u] * (q[i][u] - q[i][v]);
                sum = s.mul_add(s.splat(factor(a) - factor(b)), s.splat(p[a][u] - p[b][u]), sum);
            }
        }
        s.least(sum)
    }
}

/// Writes one term's vectors A, P\[·,u\], B and P\[·,v\] of each item.
///
/// # Safety
///
/// The matrices must be n × n, `starts` must be starts of their rows, and `layout` must have a
/// padded row of items.
#[inline(always)]
unsafe fn lay_out<S: Simd>(
    s: S,
    [f, own, other]: [View<S::Item>; 3],
    n: usize,
    starts: &[[usize; PADDING]; 2],
    layout: &mut [Vectors<S>],
) {
    for at in vectors::<S>(0, n) {
        for side in 0..2 {
            let (u, v) = (&starts[side], &starts[1 - side]);
            // SAFETY: passed on to the caller.
            unsafe {
                let (f, own, other) = (f.from(0, at), own.from(0, at), other.from(0, at));
                let block = layout.as_mut_ptr().add(at);
                s.transpose(
                    #[inline(always)]
                    |k| {
                        s.mul(
                            f.lanes(s, 0, u[k]),
                            s.sub(own.lanes(s, 0, u[k]), own.lanes(s, 0, v[k])),
                        )
                    },
                    #[inline(always)]
                    |i, vector| (*block.add(i))[2 * side] = vector,
                );
                s.transpose(
                    #[inline(always)]
                    |k| other.lanes(s, 0, u[k]),
                    #[inline(always)]
                    |i, vector| (*block.add(i))[2 * side + 1] = vector,
                );
            }
        }
    }
}

/// For a single term and each a, stores the least that [`couple`] would give for any partner (a, b),
/// and returns the least of those.
///
/// # Safety
///
/// For the n items of the layout, `alone` must be n × n, and `leasts` no longer than n − 1.
#[inline(always)]
unsafe fn least_by_item<S: Simd>(
    s: S,
    layout: &[Vectors<S>],
    alone: View<S::Item>,
    leasts: &mut [S::Vector],
) -> S::Vector {
    let mut overall = s.splat(Number::MAX);
    for (a, (least, &of_a)) in leasts.iter_mut().zip(layout).enumerate() {
        let (mut b, mut found) = (layout.len(), s.splat(Number::MAX));
        loop {
            b -= 1;
            // SAFETY: a < b < n.
            let (of_b, delta) = unsafe { (*layout.get_unchecked(b), alone.entry(a, b)) };
            found = s.min(found, coupled(s, of_a, of_b, s.splat(delta)));
            if b == a + 1 {
                break;
            }
        }
        (*least, overall) = (found, s.min(overall, found));
    }
    overall
}

/// For each of a group of partners, its own delta plus its coupling with each swap of the batch.
///
/// # Safety
///
/// The layout must consist of one or more rows of `size` items, which include the partners'.
#[inline(always)]
unsafe fn couple<S: Simd>(
    s: S,
    layout: &[Vectors<S>],
    size: usize,
    group: &[Candidate<S>; GROUP],
) -> [S::Vector; GROUP] {
    let (mut sums, mut first) = ([s.zero(); GROUP], 0);
    for k in 0..GROUP {
        sums[k] = s.splat(group[k].delta);
    }
    loop {
        for k in 0..GROUP {
            // SAFETY: passed on to the caller.
            let (a, b) = unsafe {
                let (term, [a, b]) = (layout.as_ptr().add(first), group[k].offsets);
                (*term.byte_add(a as usize), *term.byte_add(b as usize))
            };
            sums[k] = coupled(s, a, b, sums[k]);
        }
        first += size;
        if first >= layout.len() {
            return sums;
        }
    }
}

/// `sum` plus one term's coupling, from the vectors of a and b in the layout.
#[inline(always)]
fn coupled<S: Simd>(s: S, a: Vectors<S>, b: Vectors<S>, sum: S::Vector) -> S::Vector {
    let sum = s.mul_add(s.sub(a[0], b[0]), s.sub(a[1], b[1]), sum);
    s.mul_add(s.sub(a[2], b[2]), s.sub(a[3], b[3]), sum)
}

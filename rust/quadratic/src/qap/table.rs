//! The walk that keeps every delta. With gains G and h_i = G[p_i,i], the swap of r and l has
//!
//! ```text
//! Δ = G[p_r,l] + G[p_l,r] − h_r − h_l + Σ_t A_t[r,l]·(B_t[p_r,p_l] + B_t[p_l,p_r])
//! ```
//!
//! After r and s have swapped, let f_i = A[r,i] − A[s,i] and d_i = B[p_r,p_i] − B[p_s,p_i] for each
//! term. Then G[p_l,i] grows by d_l·f_i, and the delta of two other items i and l by
//! (f_i − f_l)·(d_l − d_i), which is Taillard's update. Swaps of r or s are priced anew from G.

use std::convert::Infallible;

use q3ap_search::{Abort, Assignment, Axis, Cost, Rng, Run, Swap, Sweep, TabuTable, Walk, Watch};
use q3ap_simd::{Aligned, Number, Simd};

use super::gains::Gains;
use super::multiplier::{Multiplier, Packed, Whole};
use super::products::{Products, WatchedCost};
use super::triangle::Triangle;
use super::{narrow, widen};
use crate::ceiling::Ceiling;
use crate::drift::RunningCost;

pub(super) struct TableWalk<'a, C, S: Simd> {
    qap: &'a Products<C, S>,
    run: &'a Run,
    assignment: Assignment,
    running: RunningCost<C>,
    pad: usize,
    stride: usize,
    /// The slot of each slot's place.
    places: Vec<u32>,
    gains: Gains<S>,
    /// h.
    held: Aligned<S::Item>,
    deltas: Triangle<S>,
    /// B_t[p_r,p_l] by slot `l`, for each term and for each of two items r.
    gathered: Aligned<S::Item>,
    /// The new deltas of those two items.
    fresh: Aligned<S::Item>,
    ceiling: Ceiling<S::Item, 24>,
}

impl<'a, C: Cost, S: Simd> TableWalk<'a, C, S> {
    pub fn new(qap: &'a Products<C, S>, start: &[Vec<usize>], run: &'a Run) -> Result<Self, Abort> {
        let (pad, stride, terms) = (qap.flows.pad(), qap.flows.stride, qap.flows.terms);
        let mut walk = Self {
            qap,
            run,
            assignment: start.to_vec(),
            running: RunningCost::default(),
            pad,
            stride,
            places: vec![0; stride],
            gains: Gains::new(qap.simd, pad, stride, terms)?,
            held: Aligned::zeroed(stride),
            deltas: Triangle::new(qap.simd, pad, stride, &mut run.watch())?,
            gathered: Aligned::try_zeroed(terms * 2 * stride)?,
            fresh: Aligned::zeroed(2 * stride),
            ceiling: Ceiling::default(),
        };
        walk.rebuild()?;
        Ok(walk)
    }

    /// Takes O(n³).
    fn rebuild(&mut self) -> Result<(), Abort> {
        let (qap, n, mut watch) = (self.qap, self.stride - self.pad, self.run.watch());
        let p = &self.assignment[0];
        self.running = qap.watched_cost(p, self.run)?;
        match &qap.shared.linear {
            Some(b) => self.gains.reset(p, |i, place| narrow(b[i * n + place]), &mut watch)?,
            None => self.gains.reset(p, |_, _| S::Item::ZERO, &mut watch)?,
        }
        for (slot, &place) in self.places[self.pad..].iter_mut().zip(&self.assignment[0]) {
            *slot = (self.pad + place) as u32;
        }
        qap.simd.enter(
            #[inline(always)]
            || match qap.shorts() {
                Some(shorts) => self.fill_tables(Packed(shorts), &mut watch),
                None => self.fill_tables(Whole(qap.simd), &mut watch),
            },
        )
    }

    /// Adds each item's products to gains that were reset, and prices all swaps.
    #[inline(always)]
    fn fill_tables(
        &mut self,
        multiplier: impl Multiplier<S>,
        watch: &mut Watch,
    ) -> Result<(), Abort> {
        let (simd, flows, pad, stride) = (self.qap.simd, &self.qap.flows, self.pad, self.stride);
        let n = stride - pad;
        let in_twos = (0..n).step_by(2).map(|item| [item, (item + 1).min(n - 1)]);
        for [first, second] in in_twos.clone() {
            self.gather([first, second]);
            for item in first..=second {
                for t in 0..flows.terms {
                    let (f, d) = self.gains.push();
                    let distances = &self.gathered[(2 * t + item - first) * stride..];
                    for (to, from) in [(f, flows.part(t, item)), (d, distances)] {
                        for (to, &from) in S::vectors_mut(to).iter_mut().zip(S::vectors(from)) {
                            *to = multiplier.factor(from, simd.zero());
                        }
                    }
                    self.gains.join(multiplier);
                }
                if self.gains.is_due() || item + 1 == n {
                    self.gains.settle(multiplier, |entries| watch.count(entries))?;
                }
            }
        }
        (pad..stride).for_each(|slot| self.held[slot] = self.gains.settled(slot));
        for items in in_twos {
            watch.count(2 * n * flows.terms)?;
            self.gather(items);
            self.price(multiplier, items);
            for (item, fresh) in items.into_iter().zip(self.fresh.chunks(stride)) {
                self.deltas.set_row(pad + item, fresh);
            }
        }
        Ok(())
    }

    /// Fills `gathered` for two items.
    #[inline(always)]
    fn gather(&mut self, [r, s]: [usize; 2]) {
        let (p, distances, stride) = (&self.assignment[0], &self.qap.distances, self.stride);
        let places = &self.places[..stride];
        for t in 0..distances.terms {
            let (from_r, from_s) = (distances.part(t, p[r]), distances.part(t, p[s]));
            let (of_r, of_s) = self.gathered[2 * t * stride..][..2 * stride].split_at_mut(stride);
            for l in self.pad..stride {
                let place = places[l] as usize;
                // SAFETY: `Gains::reset` has checked that each place has a slot in a part.
                unsafe {
                    (of_r[l], of_s[l]) =
                        (*from_r.get_unchecked(place), *from_s.get_unchecked(place));
                }
            }
        }
    }

    /// Fills `fresh` and `held` for the two items that were gathered.
    #[inline(always)]
    fn price(&mut self, multiplier: impl Multiplier<S>, items: [usize; 2]) {
        let (qap, simd, pad, stride) = (self.qap, self.qap.simd, self.pad, self.stride);
        let ([r, s], (of_r, of_s)) =
            (items.map(|item| pad + item), self.fresh.split_at_mut(stride));
        self.gains.exchanged(multiplier, [r, s], [&mut *of_r, &mut *of_s]);
        // An item that is exchanged with itself has its gain twice.
        let two: S::Item = narrow(2_i64);
        (self.held[r], self.held[s]) = (of_r[r] / two, of_s[s] / two);
        let slots = (pad, stride);
        let held = used::<S>(slots, &self.held);
        for (k, fresh) in [of_r, of_s].into_iter().enumerate() {
            let (r, deltas) = (items[k], used_mut::<S>(slots, fresh));
            let own = simd.splat(self.held[pad + r]);
            for l in 0..deltas.len() {
                deltas[l] = simd.sub(deltas[l], simd.add(own, held[l]));
            }
            for (t, &mirror) in qap.mirrors.iter().enumerate() {
                let flow = used::<S>(slots, qap.flows.part(t, r));
                let there = used::<S>(slots, &self.gathered[(2 * t + k) * stride..]);
                let back = used::<S>(slots, &self.gathered[(2 * mirror + k) * stride..]);
                for l in 0..deltas.len() {
                    let flow = multiplier.factor(flow[l], simd.zero());
                    deltas[l] = multiplier.mul_add(flow, simd.add(there[l], back[l]), deltas[l]);
                }
            }
            // Twins have equal f or equal d, so later updates leave their cell as it is.
            if qap.shared.has_twins() {
                let p = &self.assignment[0];
                for (l, delta) in fresh[pad..stride].iter_mut().enumerate() {
                    let idle = qap.shared.is_idle((r, l), (p[r], p[l]));
                    *delta = if idle { S::Item::MAX } else { *delta };
                }
            }
        }
    }

    #[inline(always)]
    fn make<M: Multiplier<S>>(&mut self, multiplier: M, r: usize, s: usize) {
        let (simd, flows, pad, stride) = (self.qap.simd, &self.qap.flows, self.pad, self.stride);
        let slots = (pad, stride);
        self.assignment[0].swap(r, s);
        self.places.swap(pad + r, pad + s);
        self.gains.swap(pad + r, pad + s);
        self.gather([r, s]);
        for first in (0..flows.terms).step_by(M::TERMS) {
            let (f, d) = self.gains.push();
            let (f_used, d_used) = (used_mut::<S>(slots, f), used_mut::<S>(slots, d));
            for t in first..flows.terms.min(first + M::TERMS) {
                let (flow_r, flow_s) =
                    (used::<S>(slots, flows.part(t, r)), used::<S>(slots, flows.part(t, s)));
                let (of_r, of_s) = self.gathered[2 * t * stride..][..2 * stride].split_at(stride);
                let (of_r, of_s) = (used::<S>(slots, of_r), used::<S>(slots, of_s));
                let held = used_mut::<S>(slots, &mut self.held);
                for l in 0..held.len() {
                    let f_l = multiplier.factor(simd.sub(flow_r[l], flow_s[l]), simd.zero());
                    let d_l = multiplier.factor(simd.sub(of_r[l], of_s[l]), simd.zero());
                    held[l] = multiplier.mul_add(f_l, d_l, held[l]);
                    (f_used[l], d_used[l]) = if M::TERMS == 1 || t == first {
                        (f_l, d_l)
                    } else {
                        (multiplier.factor(f_used[l], f_l), multiplier.factor(d_used[l], d_l))
                    };
                }
            }
            self.deltas.update(multiplier, f, d);
            if first + M::TERMS > flows.terms {
                self.gains.join(multiplier);
            }
        }
        if self.gains.is_due() {
            let Ok(()) = self.gains.settle(multiplier, |_| Ok::<_, Infallible>(()));
        }
        self.price(multiplier, [r, s]);
        let (of_r, of_s) = self.fresh.split_at(stride);
        for (slot, fresh) in [(pad + r, of_r), (pad + s, of_s)] {
            self.deltas.set_row(slot, fresh);
            self.deltas.set_column(slot, fresh);
        }
    }

    #[inline(always)]
    fn swap_at(&self, index: usize) -> Swap {
        let (a, b) = self.deltas.pair(index);
        Swap { axis: Axis::First, a: a - self.pad, b: b - self.pad }
    }

    fn scan(&mut self, is_free: impl Fn(Swap) -> bool, aspiration: C) -> Option<(Swap, C)> {
        let aspiration: S::Item = narrow(aspiration);
        let tie = if C::EXACT { narrow(1_i64) } else { S::Item::ZERO };
        let index = self.qap.simd.enter(
            #[inline(always)]
            || {
                let admits = |index, delta| delta < aspiration || is_free(self.swap_at(index));
                for bound in [self.ceiling.bound() + tie, S::Item::MAX] {
                    if let Some(index) = self.deltas.least(bound, admits) {
                        return Some(index);
                    }
                }
                None
            },
        )?;
        self.ceiling.record(self.deltas.at(index));
        Some((self.swap_at(index), widen(self.deltas.at(index))))
    }
}

/// The vectors of a padded row that have any of the slots `pad..stride`.
#[inline(always)]
fn used<S: Simd>((pad, stride): (usize, usize), row: &[S::Item]) -> &[S::Vector] {
    &S::vectors(row)[pad / S::WIDTH..stride / S::WIDTH]
}

#[inline(always)]
fn used_mut<S: Simd>((pad, stride): (usize, usize), row: &mut [S::Item]) -> &mut [S::Vector] {
    &mut S::vectors_mut(row)[pad / S::WIDTH..stride / S::WIDTH]
}

impl<C: Cost, S: Simd> Walk<C> for TableWalk<'_, C, S> {
    fn assignment(&self) -> &Assignment {
        &self.assignment
    }

    fn cost(&self) -> C {
        self.running.cost
    }

    fn reset(&mut self, assignment: &[Vec<usize>]) -> Result<(), Abort> {
        self.assignment[0].copy_from_slice(&assignment[0]);
        self.rebuild()
    }

    #[inline]
    fn delta(&self, swap: Swap) -> C {
        let delta = self.deltas.at(self.deltas.index(self.pad + swap.a, self.pad + swap.b));
        if delta == S::Item::MAX { C::ZERO } else { widen(delta) }
    }

    fn apply(&mut self, swap: Swap) {
        let drifted = self.running.add(self.delta(swap));
        self.qap.simd.enter(
            #[inline(always)]
            || match self.qap.shorts() {
                Some(shorts) => self.make(Packed(shorts), swap.a, swap.b),
                None => self.make(Whole(self.qap.simd), swap.a, swap.b),
            },
        );
        if drifted {
            // It fails only once the run is over.
            _ = self.rebuild();
        }
    }

    fn best_swap(&mut self, _: &[Axis], tabu: &TabuTable, aspiration: C) -> Option<(Swap, C)> {
        self.scan(|swap| tabu.is_free(swap), aspiration)
    }

    fn best_swap_by(
        &mut self,
        _: &[Axis],
        is_free: &dyn Fn(Swap) -> bool,
        aspiration: C,
    ) -> Option<(Swap, C)> {
        self.scan(is_free, aspiration)
    }

    fn metropolis(&mut self, sweep: &mut Sweep, temperature: f64, rng: &mut Rng) -> Option<Swap> {
        let from = self.deltas.index(self.pad + sweep.a, self.pad + sweep.a.max(sweep.b)) + 1;
        let index = self.qap.simd.enter(
            #[inline(always)]
            || self.deltas.accepted(from, temperature, rng),
        );
        let swap = index.map(|index| self.swap_at(index));
        *sweep = swap.map_or_else(Sweep::default, |Swap { a, b, .. }| Sweep { a, b, ..*sweep });
        swap
    }
}

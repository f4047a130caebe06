//! Lower bounds on the quartic moves whose swaps share no item, for a sum of products.
//!
//! The delta of such a move is Δp + Δq, plus F·ΔP·ΔQ for each term and each of the four pairs of an
//! item i of the swap in p and an item l of the swap in q. Where F ≥ 0, that product is negative
//! only if one of P and Q rises and the other falls, and neither falls below its least entry:
//!
//! F·ΔP·ΔQ ≥ −(F·(Q − Q_least)·ΔP)⁺ − (F·(P − P_least)·ΔQ)⁺.
//!
//! Where F ≤ 0, the same holds with the largest entry of Q for its least. The first part does not
//! depend on the partner of l, nor the second on that of i. So each swap has a bound L, its delta
//! less its parts with the two items that make them largest, and no delta is below L_p + L_q.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use q3ap_search::Cost;
use q3ap_simd::{Element, OutOfMemory, Simd, memory};

use super::gains::Gains;
use super::matrix::{Matrix, View, vectors};
use super::scan::WORD;
use crate::q3ap::quartic::pairs_before;

/// With fewer items, the bounds take longer than the moves that they prune.
const LEAST_N: usize = 14;
/// The scans that go without bounds after one in which they did not pay. A longer rest wastes less
/// where they never do, and more where they only failed once.
const REST: usize = 12;

/// The least and the largest entry of a matrix, off its diagonal.
#[derive(Clone, Copy)]
pub(super) struct Extent<T> {
    least: T,
    most: T,
}

impl<T: Element> Extent<T> {
    fn of(matrix: &Matrix<T>, n: usize) -> Self {
        let entries = (0..n).flat_map(|i| matrix[i][..i].iter().chain(&matrix[i][i + 1..n]));
        let first = matrix[0][n - 1];
        entries.fold(Self { least: first, most: first }, |Self { least, most }, &entry| Self {
            least: least.lesser(entry),
            most: most.greater(entry),
        })
    }

    pub fn magnitude(self) -> f64 {
        self.least.widen().to_f64().abs().max(self.most.widen().to_f64().abs())
    }
}

pub(super) struct Bounds<S: Simd> {
    n: usize,
    /// Of F, P and Q in each term.
    pub extents: Vec<[Extent<S::Item>; 3]>,
    /// For each term, the factor of ΔP, its negative, and the same two for ΔQ. There are none if
    /// the problem has no use for bounds.
    weights: Vec<[Matrix<S::Item>; 4]>,
    /// L_p and L_q of every swap, padded with the largest number to whole words.
    found: Mutex<[Vec<S::Item>; 2]>,
    /// The scans that are still to go without bounds.
    rest: usize,
    /// Whether the current scan has bounds.
    is_bounded: bool,
}

impl<T: Element, S: Simd<Item = T>> Bounds<S> {
    pub fn new<C: Cost>(state: &Gains<S, C>) -> Result<Self, OutOfMemory> {
        let (model, n) = (state.direct.model, state.direct.model.n);
        let extents =
            model.terms.iter().map(|term| term.matrices.each_ref().map(|m| Extent::of(m, n)));
        let extents: Vec<[Extent<T>; 3]> = extents.collect();
        let product: f64 =
            extents.iter().map(|term| term.map(Extent::magnitude).iter().product::<f64>()).sum();
        // A single delta takes up half of an integer's range at most, and its four parts may not
        // fill the other half.
        let is_useful = n >= LEAST_N
            && extents.iter().all(|[f, ..]| f.least >= T::ZERO || f.most <= T::ZERO)
            && 32.0 * product < T::MAX.widen().to_f64();
        let mut weights = Vec::new();
        if is_useful {
            for _ in &extents {
                let [w, x, y] = Matrix::three(n, n)?;
                weights.push([w, x, y, Matrix::zeroed(n, n)?]);
            }
        }
        let unbounded = || memory::filled(pairs_before(n, n).next_multiple_of(WORD), T::MAX);
        let found = Mutex::new([unbounded()?, unbounded()?]);
        Ok(Self { n, extents, weights, found, rest: 0, is_bounded: false })
    }

    /// L_p and L_q once all items are computed, or nothing if the current scan goes without.
    pub fn found(&mut self) -> Option<&[Vec<T>; 2]> {
        self.is_bounded.then_some(self.found.get_mut().unwrap_or_else(PoisonError::into_inner))
    }

    /// Lets the next scans go without bounds.
    pub fn pause(&mut self) {
        self.rest = REST;
    }

    /// Begins a scan, and fills `weights` if it is to have bounds.
    pub fn prepare<C: Cost>(&mut self, state: &Gains<S, C>) {
        self.is_bounded = !self.weights.is_empty() && self.rest == 0;
        self.rest = self.rest.saturating_sub(1);
        if !self.is_bounded {
            return;
        }
        let (s, n) = (state.direct.model.simd, state.direct.model.n);
        s.enter(
            #[inline(always)]
            || {
                for (term, weights) in self.weights.iter_mut().enumerate() {
                    let [f, p, q] = Matrix::views(state.direct.matrices(term));
                    let [of_f, of_p, of_q] = self.extents[term];
                    let end_of_q =
                        s.splat(if of_f.least < T::ZERO { of_q.most } else { of_q.least });
                    let mut weights = weights.each_mut().map(Matrix::view_mut);
                    for at in vectors::<S>(0, n) {
                        for i in 0..n {
                            // SAFETY: the matrices are n × n, and i and at are below n.
                            unsafe {
                                let flow = f.lanes(s, i, at);
                                let in_p = s.mul(flow, s.sub(q.lanes(s, i, at), end_of_q));
                                let in_q =
                                    s.mul(flow, s.sub(p.lanes(s, i, at), s.splat(of_p.least)));
                                weights[0].write(s, i, at, in_p);
                                weights[1].write(s, i, at, s.sub(s.zero(), in_p));
                                weights[2].write(s, i, at, in_q);
                                weights[3].write(s, i, at, s.sub(s.zero(), in_q));
                            }
                        }
                    }
                }
            },
        );
    }

    /// Computes the bounds of the swaps of `items` with later ones.
    pub fn compute<C: Cost>(
        &self,
        state: &Gains<S, C>,
        items: Range<usize>,
        scratch: &mut [Vec<T>; 2],
    ) {
        if !self.is_bounded {
            return;
        }
        state.direct.model.simd.enter(
            #[inline(always)]
            || match self.weights.len() {
                // The literal count of a single term lets the compiler keep its rows in registers.
                1 => Self::compute_with(state, items.clone(), scratch, &[self.views(state, 0)]),
                terms => Self::compute_with(
                    state,
                    items.clone(),
                    scratch,
                    &(0..terms).map(|term| self.views(state, term)).collect::<Vec<_>>(),
                ),
            },
        );
        let [from, to] = [items.start, items.end].map(|a| pairs_before(a, self.n));
        let mut bounds = self.found.lock().unwrap_or_else(PoisonError::into_inner);
        for (bounds, found) in bounds.iter_mut().zip(scratch) {
            bounds[from..to].copy_from_slice(&found[..to - from]);
        }
    }

    /// For each axis, the matrix that moves, its factor, and the negative of that.
    #[inline(always)]
    fn views<'a, C: Cost>(&'a self, state: &'a Gains<S, C>, term: usize) -> [[View<'a, T>; 3]; 2] {
        let ([_, p, q], [w, x, y, z]) = (state.direct.matrices(term), &self.weights[term]);
        let [p, w, x, q, y, z] = Matrix::views([p, w, x, q, y, z]);
        [[p, w, x], [q, y, z]]
    }

    /// The sums run over the terms' transposes, whose columns are these rows.
    #[inline(always)]
    fn compute_with<C: Cost>(
        state: &Gains<S, C>,
        items: Range<usize>,
        bounds: &mut [Vec<T>; 2],
        terms: &[[[View<T>; 3]; 2]],
    ) {
        let (s, n) = (state.direct.model.simd, state.direct.model.n);
        let mut filled = 0;
        for a in items {
            for at in (a + 1..n).step_by(S::WIDTH) {
                let (mut least, mut least_two) = ([s.zero(); 2], [s.zero(); 2]);
                for l in 0..n {
                    for axis in 0..2 {
                        let mut part = s.zero();
                        for (term, views) in terms.iter().enumerate() {
                            let [moving, weights, negated] = views[axis];
                            // SAFETY: the matrices are n × n, and a, l and at are below n.
                            let (of_a, of_b) = unsafe {
                                let fall =
                                    s.sub(s.splat(moving.entry(l, a)), moving.lanes(s, l, at));
                                (
                                    s.mul(s.splat(weights.entry(l, a)), fall),
                                    s.mul(negated.lanes(s, l, at), fall),
                                )
                            };
                            // The two have opposite signs, so only the lesser counts.
                            let lesser = s.min(of_a, of_b);
                            part = if term == 0 { lesser } else { s.add(part, lesser) };
                        }
                        least_two[axis] = s.min(least_two[axis], s.add(least[axis], part));
                        least[axis] = s.min(least[axis], part);
                    }
                }
                for axis in 0..2 {
                    // SAFETY: the deltas are n × n, and a and at are below n.
                    let alone = unsafe { state.deltas[axis].view().lanes(s, a, at) };
                    s.store(&mut bounds[axis], filled, s.add(alone, least_two[axis]));
                }
                filled += S::WIDTH.min(n - at);
            }
        }
    }
}

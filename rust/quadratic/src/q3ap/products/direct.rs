//! The walk without a table: the factors in the order of the items.
//!
//! With P\[i,l\] = D\[p_i,p_l\] and Q\[i,l\] = E\[q_i,q_l\], the pairs cost ½ Σ F∘P∘Q. A swap in p
//! exchanges two rows and columns of P, one in q of Q, and one in both is as if it did so in F. So
//! with M the matrix that moves and H the product of the other two, every swap has the delta
//!
//! Σ_l (H\[a,l\] − H\[b,l\])·(M\[b,l\] − M\[a,l\]) + H\[a,b\]·(M\[a,b\] + M\[b,a\]).

use q3ap_search::{Abort, Assignment, Axis, Cost, Run, Swap, Walk};
use q3ap_simd::{Number, OutOfMemory, Simd};

use super::Products;
use super::matrix::{Matrix, View, vectors};
use crate::drift::RunningCost;
use crate::q3ap::refresh;

/// The positions in (F, P, Q) of the matrix that a swap moves, and of the other two.
#[inline(always)]
pub(super) const fn roles(axis: Axis) -> [usize; 3] {
    match axis {
        Axis::First => [1, 0, 2],
        Axis::Second => [2, 0, 1],
        Axis::Both => [0, 1, 2],
    }
}

pub(super) struct Direct<'a, S: Simd, C> {
    pub model: &'a Products<S, C>,
    pub run: &'a Run,
    pub assignment: Assignment,
    pub running: RunningCost<C>,
    /// P and Q of each term.
    permuted: Vec<[Matrix<S::Item>; 2]>,
}

impl<'a, S: Simd, C: Cost> Direct<'a, S, C> {
    pub fn new(
        model: &'a Products<S, C>,
        start: &[Vec<usize>],
        run: &'a Run,
    ) -> Result<Self, Abort> {
        let blank = |_| Ok([Matrix::zeroed(model.n, model.n)?, Matrix::zeroed(model.n, model.n)?]);
        let permuted = model.terms.iter().map(blank).collect::<Result<_, OutOfMemory>>()?;
        let running = RunningCost::default();
        let mut walk = Self { model, run, assignment: start.to_vec(), running, permuted };
        walk.reset(start)?;
        Ok(walk)
    }

    /// F, P and Q of one term.
    #[inline(always)]
    pub fn matrices(&self, term: usize) -> [&Matrix<S::Item>; 3] {
        let [p, q] = &self.permuted[term];
        [&self.model.terms[term].matrices[0], p, q]
    }

    #[inline(always)]
    pub fn views(&self, term: usize) -> [View<'_, S::Item>; 3] {
        Matrix::views(self.matrices(term))
    }

    /// The item, and its values of p and q.
    #[inline(always)]
    pub fn cell(&self, item: usize) -> [usize; 3] {
        [item, self.assignment[0][item], self.assignment[1][item]]
    }

    /// The transposes of [`Self::matrices`].
    #[inline(always)]
    pub fn transposes(&self, term: usize) -> [&Matrix<S::Item>; 3] {
        self.matrices(self.model.terms[term].twin)
    }

    #[inline(always)]
    pub fn unary_delta(&self, Swap { axis, a, b }: Swap) -> C {
        let (p, q) = (&self.assignment[0], &self.assignment[1]);
        let change = |item: usize, other: usize| {
            let j = if axis == Axis::Second { p[item] } else { p[other] };
            let k = if axis == Axis::First { q[item] } else { q[other] };
            self.model.unary(item, j, k) - self.model.unary(item, p[item], q[item])
        };
        change(a, b) + change(b, a)
    }

    /// Makes a swap, but leaves the cost as it is.
    #[inline(always)]
    pub fn permute(&mut self, swap: Swap) {
        swap.apply_to(&mut self.assignment);
        for matrix in self.permuted.iter_mut().flat_map(|pair| &mut pair[swap.axis.rows()]) {
            matrix.swap_rows(self.model.simd, swap.a, swap.b);
            matrix.swap_columns(swap.a, swap.b);
        }
    }

    /// Adds a delta to the cost, and says whether it had drifted and was recomputed.
    #[inline(always)]
    pub fn book(&mut self, delta: C) -> bool {
        let drifted = self.running.add(delta);
        if drifted {
            // It fails only once the run is over.
            _ = self.recompute_cost();
        }
        drifted
    }

    fn recompute_cost(&mut self) -> Result<(), Abort> {
        let mut watch = self.run.watch();
        let cost =
            self.model.factors.counted_cost(&self.assignment, |entries| watch.count(entries))?;
        self.running = RunningCost::new(cost, self.model.n, refresh::<S::Item>());
        Ok(())
    }

    #[inline(always)]
    fn pair_delta(&self, Swap { axis, a, b }: Swap) -> S::Item {
        let (s, n) = (self.model.simd, self.model.n);
        assert!(a < n && b < n);
        let (mut sum, mut own) = (s.zero(), S::Item::ZERO);
        for term in 0..self.permuted.len() {
            let matrices = self.matrices(term);
            let [moving, first, second] = roles(axis);
            let (m, x, y) =
                (matrices[moving].view(), matrices[first].view(), matrices[second].view());
            let mut part = s.zero();
            for at in vectors::<S>(0, n) {
                // SAFETY: the matrices are n × n, and a, b and at are below n.
                let (at_a, at_b, moved) = unsafe {
                    (
                        s.mul(x.lanes(s, a, at), y.lanes(s, a, at)),
                        s.mul(x.lanes(s, b, at), y.lanes(s, b, at)),
                        s.sub(m.lanes(s, b, at), m.lanes(s, a, at)),
                    )
                };
                part = s.mul_add(s.sub(at_a, at_b), moved, part);
            }
            // SAFETY: the matrices are n × n, and a and b are below n.
            own += unsafe { x.entry(a, b) * y.entry(a, b) * (m.entry(a, b) + m.entry(b, a)) };
            sum = s.add(sum, part);
        }
        s.sum(sum) + own
    }
}

impl<S: Simd, C: Cost> Walk<C> for Direct<'_, S, C> {
    fn assignment(&self) -> &Assignment {
        &self.assignment
    }

    fn cost(&self) -> C {
        self.running.cost
    }

    fn reset(&mut self, assignment: &[Vec<usize>]) -> Result<(), Abort> {
        self.assignment.clone_from_slice(assignment);
        let mut watch = self.run.watch();
        for (pair, term) in self.permuted.iter_mut().zip(&self.model.terms) {
            for ((matrix, given), order) in pair.iter_mut().zip(&term.matrices[1..]).zip(assignment)
            {
                for (i, &place) in order.iter().enumerate() {
                    watch.count(order.len())?;
                    let row = &given[place];
                    matrix[i].iter_mut().zip(order).for_each(|(entry, &l)| *entry = row[l]);
                }
            }
        }
        self.recompute_cost()
    }

    #[inline]
    fn delta(&self, swap: Swap) -> C {
        let pairs = self.model.simd.enter(
            #[inline(always)]
            || self.pair_delta(swap),
        );
        let pairs = self.model.to_cost(pairs);
        if self.model.has_unary() { pairs + self.unary_delta(swap) } else { pairs }
    }

    fn apply(&mut self, swap: Swap) {
        let delta = self.delta(swap);
        self.model.simd.enter(
            #[inline(always)]
            || self.permute(swap),
        );
        self.book(delta);
    }
}

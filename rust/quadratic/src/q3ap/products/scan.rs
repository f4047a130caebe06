//! The quartic scan of a sum of products.
//!
//! The O(n³) moves whose swaps share an item come first, and set a threshold. With it, [`Cover`]
//! picks a few swaps, one of which is in every other move that could reach the threshold. Only
//! those swaps are combined with all swaps of the other permutation.
//!
//! The inner loops keep the least of many deltas without a branch. Those moves are looked at one by
//! one only if that least reaches the threshold.

use std::ops::Range;

use q3ap_search::{Abort, Assignment, Cost, Run, Walk};
use q3ap_simd::{Element, Number, OutOfMemory, Simd, memory, ones, padded};

use super::Products;
use super::bounds::Bounds;
use super::cover::Cover;
use super::disjoint::{Disjoint, Vectors};
use super::gains::Gains;
use super::sharing::Sharing;
use crate::q3ap::pool::Pool;
use crate::q3ap::quartic::{Pair, Quartic, Sink};

/// The entries whose comparisons fill one word of bits.
pub(super) const WORD: usize = u64::BITS as usize;

pub(super) struct Scanner<'a, S: Simd, C> {
    gains: Gains<'a, S, C>,
    sharing: Sharing<S>,
    bounds: Bounds<S>,
    cover: Cover<S>,
    scratch: Pool<Scratch<S>>,
}

/// What one thread writes to during a scan.
pub(super) struct Scratch<S: Simd> {
    /// A vector for each item, and a spare [`WORD`].
    pub strip: Vec<S::Vector>,
    /// A padded row of items for each term.
    pub layout: Vec<Vectors<S>>,
    /// For each axis, an entry for each swap and a spare vector.
    pub bounds: [Vec<S::Item>; 2],
}

impl<S: Simd> Scratch<S> {
    fn new(s: S, n: usize, terms: usize) -> Result<Self, OutOfMemory> {
        let bounds = || memory::filled(n * n / 2 + S::WIDTH, Number::ZERO);
        Ok(Self {
            strip: vec![s.zero(); n + WORD / S::WIDTH],
            layout: memory::filled(terms * padded(n), [s.zero(); 4])?,
            bounds: [bounds()?, bounds()?],
        })
    }
}

impl<'a, S: Simd, C: Cost> Scanner<'a, S, C> {
    pub fn new(model: &'a Products<S, C>, run: &'a Run) -> Result<Self, Abort> {
        let gains = Gains::new(model, run)?;
        let (sharing, bounds, cover) =
            (Sharing::new(&gains)?, Bounds::new(&gains)?, Cover::new(&gains)?);
        Ok(Self { gains, sharing, bounds, cover, scratch: Pool::default() })
    }
}

impl<S: Simd, C: Cost> Quartic<C> for Scanner<'_, S, C> {
    fn assignment(&self) -> &Assignment {
        &self.gains.direct.assignment
    }

    fn cost(&self) -> C {
        self.gains.direct.cost()
    }

    fn reset(&mut self, assignment: &[Vec<usize>]) -> Result<(), Abort> {
        self.gains.reset(assignment)
    }

    fn apply(&mut self, in_p: Pair, in_q: Pair, delta: C) -> Result<(), Abort> {
        self.gains.apply(in_p, in_q, delta)
    }

    fn scan(&mut self, sink: &mut dyn Sink<C>) -> Result<(), Abort> {
        let Self { gains, sharing, bounds, cover, scratch } = self;
        let model = gains.direct.model;
        let (n, terms) = (model.n, model.terms.len());
        let new_scratch = || Scratch::new(model.simd, n, terms);

        sharing.prepare(gains);
        bounds.prepare(gains);
        sink.share(n, 2 * n * n * terms, &|items, sink| {
            scratch.lend(new_scratch, |scratch| {
                bounds.compute(gains, items.clone(), &mut scratch.bounds);
                sharing.scan(gains, items, &mut scratch.strip, &mut Sieve::new(model, sink));
            })
        })?;

        let disjoint = Disjoint::new(gains, bounds, cover, model.to_entry(sink.threshold()));
        let (batches, partners) = disjoint.size();
        sink.share(batches, S::WIDTH * partners * terms, &|batches, sink| {
            let sieve = &mut Sieve::new(model, sink);
            scratch.lend(new_scratch, |scratch| disjoint.scan(batches, scratch, sieve))
        })
    }
}

/// A sink, with its threshold in the number type of the tables.
pub(super) struct Sieve<'a, S: Simd, C> {
    model: &'a Products<S, C>,
    sink: &'a mut dyn Sink<C>,
    pub threshold: S::Item,
}

impl<'a, S: Simd, C: Cost> Sieve<'a, S, C> {
    #[inline(always)]
    fn new(model: &'a Products<S, C>, sink: &'a mut dyn Sink<C>) -> Self {
        Self { model, threshold: model.to_entry(sink.threshold()), sink }
    }

    /// The lanes that reach the threshold.
    #[inline(always)]
    pub fn low(&self, s: S, deltas: S::Vector) -> u32 {
        s.bits(s.le(deltas, s.splat(self.threshold)))
    }

    /// Calls `visit` with the row, the lane and the value of each entry in `rows` and `lanes` of a
    /// strip that reaches the threshold once `offset` is added. It compares a [`WORD`] of entries
    /// between two branches.
    #[inline(always)]
    pub fn sift(
        &mut self,
        strip: &[S::Vector],
        rows: Range<usize>,
        (offset, lanes): (S::Vector, u32),
        mut visit: impl FnMut(&mut Self, usize, usize, S::Item),
    ) {
        let (s, step) = (self.model.simd, WORD / S::WIDTH);
        let lanes = u64::from(lanes) * (u64::MAX / ((1 << S::WIDTH) - 1));
        for first in rows.clone().step_by(step) {
            let (word, mut low) = (&strip[first..first + step], 0);
            for row in 0..step {
                low |= u64::from(self.low(s, s.add(word[row], offset))) << (row * S::WIDTH);
            }
            let within = u64::MAX >> ((first + step).saturating_sub(rows.end) * S::WIDTH);
            for bit in ones(low & lanes & within) {
                visit(self, first + bit / S::WIDTH, bit % S::WIDTH, S::items(word)[bit]);
            }
        }
    }

    #[inline(always)]
    pub fn take(&mut self, in_p: Pair, in_q: Pair, delta: S::Item) {
        if delta <= self.threshold {
            self.threshold =
                self.model.to_entry(self.sink.take(in_p, in_q, self.model.to_cost(delta)));
        }
    }
}

/// A number that keeps what is no move from calling for a second look. Little enough is added to
/// it that an integer seldom wraps, which would only cost that look.
#[inline(always)]
pub(super) fn huge<T: Element>() -> T {
    T::MAX / entry(2.0)
}

/// The nearest number of the type of the tables.
#[inline(always)]
pub(super) fn entry<T: Element>(number: f64) -> T {
    T::narrow(Cost::from_f64(number))
}

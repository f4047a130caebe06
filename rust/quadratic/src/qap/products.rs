//! The QAP in the form of Koopmans and Beckmann, or as a sum of a few such products.

use std::any::type_name;
use std::sync::Arc;

use q3ap_search::{Abort, Assignment, Cost, Cycles, Effort, Landscape, Run, Upkeep, Walk, Watch};
use q3ap_simd::differences::{Differences, SHORT_PADDING, WithShorts, with_shorts};
use q3ap_simd::memory::Zeroable;
use q3ap_simd::{Element, Isa, PADDING, Shorts, Simd, WithSimd};

use super::direct::{Direct, DirectWalks};
use super::stack::Stack;
use super::table::TableWalk;
use super::terms::{Factor, Terms};
use super::{BuildError, Built, REFRESH, Width, narrow, widen};
use crate::drift::RunningCost;
use crate::square::{diagonal, largest, watched_largest};
use crate::symmetry::Symmetry;

/// Only a population has use for automorphisms, and beyond this size `auto` evolves none.
const LARGEST_ALIGNED: usize = 1100;

/// [`super::products`].
pub(super) fn build<C: Cost>(
    n: usize,
    flows: &[C],
    distances: &[C],
    linear: Option<&[C]>,
    isa: Isa,
    watch: &mut Watch,
) -> Result<Built<C>, BuildError> {
    assert!(n > 0 && flows.len() == distances.len() && flows.len().is_multiple_of(n * n));
    assert!(linear.is_none_or(|linear| linear.len() == n * n));
    // Folding a matrix and moving the diagonals must not overflow either.
    let diagonal = |matrix: &[C]| largest(&diagonal(n, matrix));
    let pairs = flows.chunks(n * n).zip(distances.chunks(n * n));
    let diagonals: f64 = pairs.map(|(flow, distance)| diagonal(flow) * diagonal(distance)).sum();
    Width::holding::<C>(diagonals + watched_largest(linear.unwrap_or_default(), watch)?)?;
    Width::holding::<C>(
        2.0 * watched_largest(flows, watch)?.max(watched_largest(distances, watch)?),
    )?;

    let terms = Terms::new(n, flows, distances, linear, watch)?;
    let width = match Width::holding::<C>(terms.reach())? {
        // Packed integers make two products where floats make one.
        Width::F32 if terms.is_short() && isa.has_shorts() => Width::I32,
        width => width,
    };
    let builder = Builder { terms, isa, watch };
    Ok(match width {
        Width::F32 if C::EXACT => f32::with_simd(isa, builder),
        Width::I32 if C::EXACT => i32::with_simd(isa, builder),
        Width::I64 if C::EXACT => i64::with_simd(isa, builder),
        _ if !C::EXACT => f64::with_simd(isa, builder),
        _ => unreachable!("integers are never kept in double floats"),
    }?)
}

/// What every walk needs besides the matrices.
pub(super) struct SharedData<C> {
    pub linear: Option<Vec<C>>,
    pub items: Symmetry,
    pub places: Symmetry,
}

impl<C: Cost> SharedData<C> {
    /// Whether two items, or two places, can be exchanged without any effect.
    #[inline(always)]
    pub fn is_idle(&self, (i, l): (usize, usize), (a, b): (usize, usize)) -> bool {
        self.items.kinds[i] == self.items.kinds[l] || self.places.kinds[a] == self.places.kinds[b]
    }

    pub fn has_twins(&self) -> bool {
        self.items.has_twins() || self.places.has_twins()
    }
}

pub(super) struct Products<C, S: Simd> {
    pub simd: S,
    pub flows: Arc<Stack<S::Item>>,
    pub distances: Arc<Stack<S::Item>>,
    pub mirrors: Vec<usize>,
    /// [`Terms::is_short`].
    is_short: bool,
    pub shared: SharedData<C>,
    direct: Box<dyn DirectWalks<C>>,
}

struct Builder<'a, 'w, C> {
    terms: Terms<'a, C>,
    isa: Isa,
    watch: &'a mut Watch<'w>,
}

/// Builds the direct walk's matrices in 16-bit entries.
struct ShortsBuilder<'a, 'w, C> {
    terms: &'a Terms<'a, C>,
    watch: &'a mut Watch<'w>,
}

fn stack<C: Cost, T: Copy + Default + Zeroable>(
    n: usize,
    factors: &[Factor<C>],
    padding: usize,
    entry: impl Fn(C) -> T,
    watch: &mut Watch,
) -> Result<Arc<Stack<T>>, Abort> {
    let mut stack = Stack::zeroed(n, factors.len(), padding)?;
    for (t, factor) in factors.iter().enumerate() {
        factor.for_each_row(watch, &mut |i, row| {
            stack.entries_mut(t, i).iter_mut().zip(row).for_each(|(cell, &x)| *cell = entry(x));
        })?;
    }
    Ok(Arc::new(stack))
}

impl<C: Cost> WithShorts for ShortsBuilder<'_, '_, C> {
    type Output = Result<Box<dyn DirectWalks<C>>, Abort>;

    fn run<K: Differences<Entry = i16, Sum = i32>>(self, kernel: K) -> Self::Output {
        let Self { terms, watch } = self;
        let mut shorts =
            |factors| stack(terms.n, factors, SHORT_PADDING, |x: C| x.to_f64() as i16, watch);
        Ok(Box::new(Direct {
            kernel,
            flows: shorts(&terms.flows)?,
            distances: shorts(&terms.distances)?,
        }))
    }
}

impl<C: Cost, T: Element> WithSimd<T> for Builder<'_, '_, C> {
    type Output = Result<Built<C>, Abort>;

    fn run<S: Simd<Item = T>>(self, simd: S) -> Self::Output {
        let Self { terms, isa, watch } = self;
        let n = terms.n;
        // Products of floats this small would be denormal, and a hundred times slower.
        let entry = |x: C| if x.to_f64().abs() < 1e-150 { T::ZERO } else { narrow(x) };
        let flows = stack(n, &terms.flows, PADDING, entry, watch)?;
        let distances = stack(n, &terms.distances, PADDING, entry, watch)?;
        let short = C::EXACT && terms.spread <= i16::MAX.into() && terms.quadratic_reach < 2.1e9;
        let direct = if short {
            with_shorts(isa, ShortsBuilder { terms: &terms, watch })?
        } else {
            Box::new(Direct { kernel: simd, flows: flows.clone(), distances: distances.clone() })
        };
        let is_short = terms.is_short();
        let Terms { linear, mirrors, .. } = terms;
        let mut symmetry = |of: &Stack<T>, along: usize, across: usize| {
            let alike = |x: usize, y: usize| {
                let equal = |b: &Vec<C>, k| b[x * across + k * along] == b[y * across + k * along];
                linear.as_ref().is_none_or(|b| (0..n).all(|k| equal(b, k)))
            };
            let entry = |t, i, l| of.at(t, i, l);
            if n <= LARGEST_ALIGNED {
                Ok(Symmetry::find(n, of.terms, entry, alike))
            } else {
                Symmetry::find_twins(n, of.terms, entry, alike, watch)
            }
        };
        let (items, places) = (symmetry(&flows, 1, n)?, symmetry(&distances, n, 1)?);
        let shared = SharedData { linear, items, places };
        let products = Products { simd, flows, distances, mirrors, is_short, shared, direct };
        Ok(Built { landscape: Arc::new(products), number_type: type_name::<T>() })
    }
}

impl<C: Cost, S: Simd> Products<C, S> {
    /// Quicker products for the table walk, if there are any and all its factors fit them.
    #[inline(always)]
    pub fn shorts(&self) -> Option<impl Shorts<S> + use<C, S>> {
        self.simd.shorts().filter(|_| self.is_short)
    }

    /// `cost` plus what item `i` costs alone and with the items before it.
    #[inline(always)]
    fn add_item(&self, mut cost: C, p: &[usize], i: usize) -> C {
        let (place, pad) = (p[i], self.flows.pad());
        for t in 0..self.flows.terms {
            let (flow, distance) = (self.flows.part(t, i), self.distances.part(t, place));
            let pair = |(&f, &other): (&S::Item, &usize)| f * distance[pad + other];
            cost += flow[pad..].iter().zip(&p[..i]).map(pair).map(widen).sum::<C>();
        }
        if let Some(linear) = &self.shared.linear {
            cost += linear[i * p.len() + place];
        }
        cost
    }
}

/// A cost from scratch that is given up when its run is over.
pub(super) trait WatchedCost<C>: Sync {
    fn watched_cost(&self, p: &[usize], run: &Run) -> Result<RunningCost<C>, Abort>;
}

impl<C: Cost, S: Simd> WatchedCost<C> for Products<C, S> {
    fn watched_cost(&self, p: &[usize], run: &Run) -> Result<RunningCost<C>, Abort> {
        let (mut cost, mut watch) = (C::ZERO, run.watch());
        for i in 0..p.len() {
            watch.count(i * self.flows.terms)?;
            cost = self.add_item(cost, p, i);
        }
        Ok(RunningCost::new(cost, p.len(), REFRESH))
    }
}

impl<C: Cost, S: Simd> Landscape<C> for Products<C, S> {
    fn size(&self) -> usize {
        self.flows.n
    }

    fn permutations(&self) -> usize {
        1
    }

    fn cost(&self, assignment: &[Vec<usize>]) -> C {
        let p = &assignment[0];
        (0..p.len()).fold(C::ZERO, |cost, i| self.add_item(cost, p, i))
    }

    fn walk<'a>(
        &'a self,
        start: &[Vec<usize>],
        upkeep: Upkeep,
        run: &'a Run,
    ) -> Result<Box<dyn Walk<C> + 'a>, Abort> {
        match upkeep {
            Upkeep::Table => Ok(Box::new(TableWalk::new(self, start, run)?)),
            Upkeep::Direct => self.direct.walk(self, &self.shared, start, run),
        }
    }

    fn walk_bytes(&self, upkeep: Upkeep) -> usize {
        match upkeep {
            // The gains, and a triangle of deltas.
            Upkeep::Table => 3 * self.flows.stride.pow(2) / 2 * size_of::<S::Item>(),
            Upkeep::Direct => self.direct.walk_bytes(),
        }
    }

    fn effort(&self) -> Effort {
        let (n, terms) = (self.size() as f64, self.flows.terms as f64);
        let proposals = (n * (n - 1.0) / 2.0).max(1.0);
        // The number type decides, and the instruction set does not, so that all kernels plan alike.
        let lines = n * n * size_of::<S::Item>() as f64 / 64.0;
        let direct = Cycles {
            sweep: proposals * (16.0 + 3.0 * self.direct.row_lines()),
            apply: 100.0 + 4.0 * n * terms,
            reset: 3.0 * n * n * terms,
        };
        let apply = 200.0 + 6.0 * n + terms * (4.0 * n + 2.5 * lines);
        let table = Cycles { sweep: 100.0 + 0.7 * lines, apply, reset: apply * n / 2.0 };
        Effort { proposals, direct, table: Some(table) }
    }

    fn align(&self, assignment: &mut Assignment, model: &[Vec<usize>]) {
        self.shared.items.align_indices(&mut assignment[0], &model[0]);
        self.shared.places.align_values(&mut assignment[0], &model[0]);
    }
}

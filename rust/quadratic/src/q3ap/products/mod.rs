//! The Q3AP as a sum of products, which is never expanded.

mod bounds;
mod chain;
mod cover;
mod direct;
mod disjoint;
mod factors;
mod gains;
mod scan;
mod sharing;
mod swap_gains;
mod table;

use std::sync::{Arc, OnceLock};

use direct::Direct;
use factors::FLUSHED;
pub use factors::Factors;
use q3ap_search::{
    Abort, Assignment, Chain, Cost, Cycles, Effort, Landscape, Run, Upkeep, Walk, Watch,
};
use q3ap_simd::{Element, Isa, Number, Simd, WithSimd};

use super::matrix::{self, Matrix};
use super::quartic::Quartic;
use super::{Q3ap, Shared, lazy};
use crate::square::{diagonal, is_symmetric, largest, watched_largest};
use crate::symmetry::Symmetry;
use q3ap_sparse::smooth::Neighbors;

/// One product of w(x, y) = Σ F\[i,l\]·D\[j,m\]·E\[k,r\]. Its matrices have zero diagonals.
///
/// The terms of w are closed under transposition, so a sum over columns is also one over rows.
struct Term<T: Element> {
    matrices: [Matrix<T>; 3],
    /// The term that holds the transposes.
    twin: usize,
}

struct Products<S: Simd, C> {
    simd: S,
    /// That of `simd`, for kernels in another number type.
    isa: Isa,
    n: usize,
    factors: Factors<C>,
    terms: Vec<Term<S::Item>>,
    /// The products of diagonals that are not zero, which belong to the unary cost.
    diagonals: Vec<[Vec<C>; 3]>,
    /// The same in the type and unit of the terms.
    narrow_diagonals: Vec<[Vec<S::Item>; 3]>,
    /// The cost that a 1 in the tables stands for. Only `f32` is scaled.
    unit: f64,
    neighbors: Option<Neighbors>,
    /// Of the items, and of the values of p and of q. Only a search with a population needs them.
    symmetries: OnceLock<[Symmetry; 3]>,
    /// Whether D and E are equal, so that p and q can trade places.
    mirrors: OnceLock<bool>,
    lazy: OnceLock<lazy::Model>,
}

struct Build<'a, 'w, C> {
    watch: &'a mut Watch<'w>,
    isa: Isa,
    factors: Factors<C>,
    neighbors: Option<Neighbors>,
}

impl<T: Element, C: Cost> WithSimd<T> for Build<'_, '_, C> {
    type Output = Result<Shared<C>, Abort>;

    fn run<S: Simd<Item = T>>(self, simd: S) -> Self::Output {
        let Self { isa, factors, neighbors, watch } = self;
        let n = factors.n;
        let (scales, unit) = scales::<T, C>(&factors, watch)?;
        let terms = directed_terms(&factors, &scales, watch)?;
        let (mut diagonals, mut narrow_diagonals) = (Vec::new(), Vec::new());
        for (term, scales) in factors.terms().zip(scales) {
            let term = term.map(|matrix| diagonal(n, matrix));
            if term.iter().all(|diagonal| largest(diagonal) > 0.0) {
                let narrow = |k: usize| term[k].iter().map(|&x| narrowed(x, scales[k])).collect();
                narrow_diagonals.push([0, 1, 2].map(narrow));
                diagonals.push(term);
            }
        }
        let (symmetries, mirrors, lazy) = Default::default();
        Ok(Arc::new(Products {
            simd,
            isa,
            n,
            factors,
            terms,
            diagonals,
            narrow_diagonals,
            unit,
            neighbors,
            symmetries,
            mirrors,
            lazy,
        }))
    }
}

/// Whether tables of `T` hold costs of `C` in a unit of their own, as `f32` does with any floats.
const fn is_scaled<T: Element, C: Cost>() -> bool {
    size_of::<T>() == 4 && !C::EXACT
}

/// What brings each factor of each product to at most 1, and the unit that the tables then have.
fn scales<T: Element, C: Cost>(
    factors: &Factors<C>,
    watch: &mut Watch,
) -> Result<(Vec<[f64; 3]>, f64), Abort> {
    let mut sizes = Vec::new();
    for term in factors.terms() {
        let [f, d, e] = term.map(|matrix| watched_largest(matrix, watch));
        sizes.push([f?, d?, e?]);
    }
    let heaviest = sizes.iter().map(|term| term.iter().product()).fold(f64::MIN_POSITIVE, f64::max);
    let scales = sizes.iter().map(|[_, d, e]| [d * e / heaviest, 1.0 / d, 1.0 / e]).collect();
    Ok((scales, if is_scaled::<T, C>() { heaviest } else { 1.0 }))
}

/// An entry of a factor as the tables hold it. Only `f32` uses the factor's scale.
#[inline(always)]
fn narrowed<T: Element, C: Cost>(entry: C, scale: f64) -> T {
    if !is_scaled::<T, C>() {
        return T::narrow(entry.cast());
    }
    let scaled = entry.to_f64() * scale;
    if scaled.abs() > FLUSHED { T::narrow(Cost::from_f64(scaled)) } else { T::ZERO }
}

/// The terms of w. A product with two symmetric factors needs one, and any other two.
fn directed_terms<T: Element, C: Cost>(
    factors: &Factors<C>,
    scales: &[[f64; 3]],
    watch: &mut Watch,
) -> Result<Vec<Term<T>>, Abort> {
    let (n, mut terms) = (factors.n, Vec::new());
    for (term, scales) in factors.terms().zip(scales) {
        let [f, d, e] = term.map(|matrix| is_symmetric(n, matrix, watch));
        let (symmetric, next) = ([f?, d?, e?], terms.len());
        // Each factor is read straight, transposed, or as the sum of both.
        let mut matrices = |readings: [(bool, bool); 3]| {
            let mut matrices = Matrix::three(n, n)?;
            for (factor, (straight, transposed)) in readings.into_iter().enumerate() {
                matrices[factor].fill_with(n, watch, |i, l| {
                    let entry =
                        |on, at: usize| if on && i != l { term[factor][at] } else { C::ZERO };
                    let sum = entry(straight, i * n + l) + entry(transposed, l * n + i);
                    narrowed(sum, scales[factor])
                })?;
            }
            Ok::<_, Abort>(matrices)
        };
        if symmetric.iter().filter(|&&is| is).count() >= 2 {
            let folded = symmetric.iter().position(|&is| !is).unwrap_or(0);
            terms.push(Term {
                matrices: matrices([0, 1, 2].map(|k| (true, k == folded)))?,
                twin: next,
            });
        } else {
            terms.push(Term { matrices: matrices([(true, false); 3])?, twin: next + 1 });
            terms.push(Term { matrices: matrices([(false, true); 3])?, twin: next });
        }
    }
    Ok(terms)
}

impl<S: Simd, C: Cost> Products<S, C> {
    #[inline(always)]
    fn has_unary(&self) -> bool {
        self.factors.linear.is_some() || !self.diagonals.is_empty()
    }

    #[inline]
    fn unary(&self, i: usize, j: usize, k: usize) -> C {
        let linear = self.factors.linear.as_ref();
        let own = self.diagonals.iter().map(|[f, d, e]| f[i] * d[j] * e[k]).sum::<C>();
        own + linear.map_or(Number::ZERO, |linear| linear[(i * self.n + j) * self.n + k])
    }

    #[inline(always)]
    fn to_cost(&self, entry: S::Item) -> C {
        let cost: C = entry.widen().cast();
        if is_scaled::<S::Item, C>() { cost * C::from_f64(self.unit) } else { cost }
    }

    /// Saturates.
    #[inline(always)]
    fn to_entry(&self, cost: C) -> S::Item {
        let scaled = is_scaled::<S::Item, C>();
        Element::narrow(if scaled { (cost.to_f64() / self.unit).cast() } else { cost.cast() })
    }
}

impl<S: Simd, C: Cost> Landscape<C> for Products<S, C> {
    fn size(&self) -> usize {
        self.n
    }

    fn permutations(&self) -> usize {
        2
    }

    fn cost(&self, assignment: &[Vec<usize>]) -> C {
        self.factors.cost(assignment)
    }

    fn walk<'a>(
        &'a self,
        start: &[Vec<usize>],
        upkeep: Upkeep,
        run: &'a Run,
    ) -> Result<Box<dyn Walk<C> + 'a>, Abort> {
        let direct = Direct::new(self, start, run)?;
        Ok(match (upkeep, &self.neighbors) {
            (Upkeep::Table, _) => Box::new(table::TableWalk::new(direct)?),
            (Upkeep::Direct, Some(neighbors)) => Box::new(neighbors.guide(direct)),
            (Upkeep::Direct, None) => Box::new(direct),
        })
    }

    fn has_chain(&self) -> bool {
        self.n <= lazy::LARGEST_N
    }

    fn chain<'a>(&'a self, run: &'a Run) -> Result<Option<Box<dyn Chain + 'a>>, Abort> {
        self.has_chain().then(|| self.lazy_chain(run)).transpose()
    }

    fn walk_bytes(&self, upkeep: Upkeep) -> usize {
        // P and Q of each term, and a table for each axis.
        let matrices = 2 * self.terms.len() + if upkeep == Upkeep::Table { 3 } else { 0 };
        matrices * self.n * self.n * size_of::<S::Item>()
    }

    fn align(&self, assignment: &mut Assignment, model: &[Vec<usize>]) {
        let symmetries = self.symmetries.get_or_init(|| self.factors.symmetries());
        let by_value = |mut rows: Assignment| {
            for ((row, model), symmetry) in rows.iter_mut().zip(model).zip(&symmetries[1..]) {
                symmetry.align_values(row, model);
            }
            rows
        };
        // Items are reordered to suit p, and take their q with them.
        let by_item = |mut rows: Assignment| {
            let mut partner = vec![0; self.n];
            rows[0].iter().zip(&rows[1]).for_each(|(&j, &k)| partner[j] = k);
            symmetries[0].align_indices(&mut rows[0], &model[0]);
            rows[1] = rows[0].iter().map(|&j| partner[j]).collect();
            rows
        };
        let agreement = |rows: &Assignment| {
            rows.iter().flatten().zip(model.iter().flatten()).filter(|(x, y)| x == y).count()
        };
        // Each kind of symmetry is judged with the other held still, so both orders are tried.
        let mirrored = self.mirrors.get_or_init(|| self.factors.mirrors());
        let mirrored = mirrored.then(|| assignment.iter().rev().cloned().collect());
        let starts = mirrored.into_iter().chain([std::mem::take(assignment)]);
        let aligned =
            starts.flat_map(|rows| [by_value(by_item(rows.clone())), by_item(by_value(rows))]);
        *assignment = aligned.max_by_key(agreement).expect("there is a start");
    }

    fn effort(&self) -> Effort {
        let (n, terms) = (self.n as f64, self.terms.len() as f64);
        let row = terms * (self.n.div_ceil(16) * size_of::<S::Item>() / 4) as f64;
        let proposals = (1.5 * n * (n - 1.0)).max(1.0);
        let direct = Cycles {
            sweep: proposals * (25.0 + 15.0 * terms + 6.0 * row),
            apply: 100.0 + terms * n * 5.0,
            reset: terms * n * n * 6.0,
        };
        let words = (size_of::<S::Item>() / 4) as f64;
        let apply = 350.0 + n * (12.0 + 10.0 * terms * words * self.n.div_ceil(8) as f64);
        let table = Cycles { sweep: 600.0 + 1.9 * words * n * n, apply, reset: apply * n / 4.0 };
        let effort = Effort { proposals, direct, table: Some(table) };
        self.neighbors.as_ref().map_or(effort, |neighbors| neighbors.effort(effort))
    }
}

impl<S: Simd, C: Cost> Q3ap<C> for Products<S, C> {
    fn quartic<'a>(&'a self, run: &'a Run) -> Result<Box<dyn Quartic<C> + 'a>, Abort> {
        Ok(Box::new(scan::Scanner::new(self, run)?))
    }

    fn quartic_bytes(&self) -> usize {
        // Beside G, a scan keeps about 20 matrices and lists of swaps, and 9 more for each term.
        let squares = (20 + 9 * self.terms.len() + self.n) * self.n.pow(2);
        self.walk_bytes(Upkeep::Table) + squares * size_of::<S::Item>()
    }
}

//! A descent on the matrices as they were given, for a run that is too short to copy them.

use q3ap_search::{Abort, Assignment, Run, Watch};
use q3ap_simd::Cost;

/// A swap is priced in full only if it is the most promising of so many. Its rows, which give half
/// of its delta, take a fraction of the time of its columns.
const PARTNERS: usize = 6;

/// A sum of products of dense n × n matrices, and a linear term.
#[derive(Clone, Debug)]
pub struct Given<'a, C> {
    pub n: usize,
    /// `[F, D]` or `[F, D, E]` for each product.
    pub terms: Vec<Vec<&'a [C]>>,
    pub linear: Option<&'a [C]>,
}

/// Items `r` and `s` exchange their places in the permutation `row`.
#[derive(Clone, Copy)]
struct Exchange {
    row: usize,
    r: usize,
    s: usize,
}

impl<C: Cost> Given<'_, C> {
    /// Improves the run's best solution by swaps until the run is over. Each swap is an iteration.
    ///
    /// ```
    /// use q3ap_quadratic::stopgap::Given;
    /// use q3ap_search::{Run, Value};
    ///
    /// let (flow, distance) = ([0_i64, 2, 3, 0], [0, 10, 100, 0]);
    /// let given = Given { n: 2, terms: vec![vec![&flow, &distance]], linear: None };
    /// let run = Run::with_iterations(1, 0);
    /// run.offer(320_i64, &[vec![0, 1]]);
    /// given.descend(&run);
    /// assert_eq!(run.best_cost(), Some(Value::Int(230)));
    /// ```
    pub fn descend(&self, run: &Run) {
        let Some((cost, mut places)) = run.best() else { return };
        let (mut cost, mut rng, mut watch) = (C::from_value(cost), run.rng(0), run.watch());
        let mut step = || {
            let (row, r) = (rng.usize(..places.len()), rng.usize(..self.n));
            let mut best = (C::MAX, Exchange { row, r, s: r });
            for _ in 0..PARTNERS {
                let swap = Exchange { row, r, s: (r + rng.usize(1..self.n)) % self.n };
                let half = self.with_others(&places, swap, [self.n, 1], &mut watch)?;
                let promise = half + self.among_themselves(&places, swap);
                best = if promise < best.0 { (promise, swap) } else { best };
            }
            let (promise, swap) = best;
            let delta = promise + self.with_others(&places, swap, [1, self.n], &mut watch)?;
            if delta < C::ZERO {
                places[row].swap(r, swap.s);
                cost += delta;
                run.advance(1);
                run.offer(cost, &places);
            }
            Ok::<(), Abort>(())
        };
        while !run.should_stop() && step().is_ok() {}
    }

    /// The change in what the two items pay toward all others or, with the strides of the
    /// transposes, in what those pay toward them.
    fn with_others(
        &self,
        places: &Assignment,
        Exchange { row, r, s }: Exchange,
        [down, across]: [usize; 2],
        watch: &mut Watch,
    ) -> Result<C, Abort> {
        let (moved, kept, mut sum) = (&places[row], places.get(1 - row), C::ZERO);
        for term in &self.terms {
            watch.count(4 * self.n)?;
            let at = |k: usize, x: usize, y: usize| term[k][x * down + y * across];
            let weight = |x: usize, l: usize| match kept {
                Some(kept) => at(0, x, l) * at(2 - row, kept[x], kept[l]),
                None => at(0, x, l),
            };
            for l in (0..self.n).filter(|&l| l != r && l != s) {
                let change = at(1 + row, moved[s], moved[l]) - at(1 + row, moved[r], moved[l]);
                sum += (weight(r, l) - weight(s, l)) * change;
            }
        }
        Ok(sum)
    }

    /// The change in what the two items pay alone and toward each other.
    fn among_themselves(&self, places: &Assignment, Exchange { row, r, s }: Exchange) -> C {
        let n = self.n;
        let paid = |has_moved: bool| {
            let index = |k: usize, x: usize| match k {
                0 => x,
                _ => places[k - 1][if has_moved && k - 1 == row { r + s - x } else { x }],
            };
            let mut sum = C::ZERO;
            for x in [r, s] {
                let cell = (0..=places.len()).fold(0, |cell, k| cell * n + index(k, x));
                sum += self.linear.map_or(C::ZERO, |linear| linear[cell]);
                for (term, y) in self.terms.iter().flat_map(|term| [(term, r), (term, s)]) {
                    let entry = |k: usize| term[k][index(k, x) * n + index(k, y)];
                    sum += (1..term.len()).fold(entry(0), |product, k| product * entry(k));
                }
            }
            sum
        };
        paid(true) - paid(false)
    }
}

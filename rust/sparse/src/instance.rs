//! An instance that is ready to be searched, and how its solutions reach a run.

use q3ap_search::{Abort, Run, Watch};

use crate::bound;
use crate::guide::Guide;
use crate::line::Line;
use crate::lookahead::{self, Potential, Profiles};
use crate::matrix::Weight;
use crate::model::{Model, Operands, Places};
use crate::stint::is_timed;

/// When a float cost counts as optimal: if the bound is within `share` of the cost plus `offset`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tolerance {
    pub share: f64,
    pub offset: f64,
}

/// A sparse QAP or Q3AP.
pub struct Instance<C> {
    pub(crate) model: Model<C>,
    pub(crate) guide: Guide<C>,
    /// Those of the items and of the places, where two graphs are matched.
    pub(crate) profiles: Option<Profiles>,
    pub(crate) line: Option<Line>,
    /// One for each layer, where the places are no graph.
    pub(crate) potentials: Vec<Potential>,
    pub(crate) bound: C,
    tolerance: Tolerance,
}

impl<C: Weight> Instance<C> {
    /// Prepares an instance with n ≥ 2, or returns `None` if it is not sparse. A caller that
    /// `insists` always gets one.
    pub fn new(
        operands: &Operands<C>,
        insists: bool,
        tolerance: Tolerance,
        watch: &mut Watch,
    ) -> Result<Option<Self>, Abort> {
        let Some(model) = Model::new(operands, insists, watch)? else { return Ok(None) };
        let (guide, bound) = (Guide::new(&model, watch)?, bound::lower_bound(&model, watch)?);
        let profiles = (guide.is_matching && !guide.near[0].entries.is_empty())
            .then(|| Profiles::new(&guide.neighbors, &guide.near[0]))
            .transpose()?;
        let line = Line::detect(&model, watch)?;
        let potentials = if guide.is_matching {
            Vec::new()
        } else {
            lookahead::potentials(&model, &guide, watch)?
        };
        Ok(Some(Self { model, guide, profiles, potentials, line, bound, tolerance }))
    }

    /// The rearrangement bound alone, or `None` if the instance is not sparse.
    pub fn bound_of(operands: &Operands<C>, watch: &mut Watch) -> Result<Option<C>, Abort> {
        let model = Model::new(operands, false, watch)?;
        model.map(|model| bound::lower_bound(&model, watch)).transpose()
    }

    /// Takes a cost that no solution is known to be below, if that is above the instance's own.
    pub fn raise_bound(&mut self, bound: C) {
        self.bound = self.bound.greater(bound);
    }

    /// A cost up to this is proven optimal.
    fn optimal(&self) -> C {
        // A hundredth of the tolerance is left for its being judged at the bound.
        let Tolerance { share, offset } = self.tolerance;
        let slack = 0.99 * share * (self.bound.to_f64() + offset).abs();
        if C::EXACT { self.bound } else { self.bound + C::from_f64(slack) }
    }

    /// Whether both sides are graphs, which are to be matched.
    pub(crate) fn is_matching(&self) -> bool {
        self.profiles.is_some()
    }

    /// Whether a solution of this cost would end the run.
    pub(crate) fn is_enough(&self, cost: C, run: &Run) -> bool {
        cost <= self.optimal() || run.settings.limits.target.is_some_and(|goal| cost.into() <= goal)
    }

    /// Gives the run a solution at its recomputed cost, which is returned.
    pub(crate) fn offer(&self, places: &Places, run: &Run) -> C {
        let total = self.model.cost(places);
        let cost = total.value();
        if run.best_cost().is_none_or(|best| cost.into() < best) {
            run.offer(cost, &self.model.assignment_of(places));
        }
        if cost + total.error() <= self.optimal() {
            run.prove();
        }
        cost
    }

    /// Reports from within a job. A run that must repeat takes solutions only between jobs.
    pub(crate) fn show(&self, cost: C, places: &Places, run: &Run) {
        run.sample(cost.to_f64());
        if is_timed(run) && run.best_cost().is_none_or(|best| cost.into() < best) {
            self.offer(places, run);
        }
    }
}

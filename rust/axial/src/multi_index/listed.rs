//! The multi-index problem over a list of its allowed cells.

use q3ap_search::{Assignment, Rng, Run, random};
use q3ap_simd::{OutOfMemory, memory};

use super::axes::Axes;
use super::candidates::cheapest_of;
use super::packing::Packing;
use super::{ejection, plateau};
use crate::lagrangian::{Choices, Decomposition, RepairEffort, Resources, Solution};
use crate::table::CostRange;

/// A repair may look at as many cells as the negotiation before it did, and at least as many as
/// this number of sweeps does.
const LEAST_WALK_SWEEPS: usize = 100;

/// Memory and time go with the number of allowed cells, whatever the sides.
///
/// ```
/// use q3ap_axial::{Listed, lagrangian};
/// use q3ap_search::{Run, Value};
///
/// let (cells, costs) = ([0, 0, 0, 0, 1, 1, 1, 0, 0, 1, 1, 0], [1.0, 4.0, 2.0, 1.0]);
/// let problem = Listed::new(&[2, 2, 2], None, &cells, &costs, true).unwrap();
/// let run = Run::with_iterations(50, 1);
/// lagrangian::search(&problem, &run);
/// assert_eq!(run.best_cost(), Some(Value::Int(6)));
/// ```
#[derive(Debug)]
pub struct Listed {
    axes: Axes,
    range: CostRange,
    /// Where the cells of each block begin. They are in order of cost.
    starts: Vec<usize>,
    costs: Vec<f64>,
    blocks: Vec<u32>,
    resources: Vec<u32>,
    /// The cells of each block and then of each resource, and where those of each begin.
    incident: Vec<u32>,
    incident_starts: Vec<usize>,
    /// If the cost only counts the blocks that take a last resort, which nothing can block: that
    /// cell of each block.
    last_resorts: Option<Vec<Option<usize>>>,
}

impl Listed {
    /// `cells` has an index on every axis for each of the finite `costs`. `capacities` and
    /// `integral` are as for [`crate::MultiIndex`] and [`crate::CostTable`].
    ///
    /// # Panics
    ///
    /// If a cell lies outside the shape, or an index that must be used has no cell that the capacities allow.
    pub fn new(
        shape: &[usize],
        capacities: Option<&[Vec<usize>]>,
        cells: &[i64],
        costs: &[f64],
        integral: bool,
    ) -> Result<Self, OutOfMemory> {
        let axes = Axes::new(shape, capacities);
        let locate =
            |cell: usize| axes.locate(move |axis| cells[cell * shape.len() + axis] as usize);
        let mut order = memory::collect((0..costs.len()).map(|cell| (locate(cell).0, cell)))?;
        order.retain(|&(_, cell)| locate(cell).1.all(|r| axes.resources.capacity[r] > 0));
        order.sort_unstable_by_key(|&(block, _)| block);
        let start = |block: usize| order.partition_point(|entry| entry.0 < block);
        let starts: Vec<usize> = (0..=axes.blocks()).map(start).collect();
        for ends in starts.windows(2) {
            assert!(ends[0] < ends[1], "an index has no cell");
            let cells = &mut order[ends[0]..ends[1]];
            cells.sort_unstable_by(|a, b| costs[a.1].total_cmp(&costs[b.1]).then(a.cmp(b)));
        }
        let mut resources = memory::with_capacity(costs.len() * axes.offsets.len())?;
        resources.extend(order.iter().flat_map(|&(_, cell)| locate(cell).1.map(|r| r as u32)));
        let range = CostRange::of(costs, shape, integral);
        let costs = memory::collect(order.iter().map(|&(_, cell)| costs[cell]))?;
        let blocks = memory::collect(order.iter().map(|&(block, _)| block as u32))?;
        let (incident, incident_starts, last_resorts) = Default::default();
        Self {
            axes,
            range,
            starts,
            costs,
            blocks,
            resources,
            incident,
            incident_starts,
            last_resorts,
        }
        .indexed()
    }

    fn indexed(mut self) -> Result<Self, OutOfMemory> {
        let (blocks, capacity) = (self.blocks(), &self.axes.resources.capacity);
        let last_resort = |block: usize| {
            let dearest = self.cells(block).end - 1;
            self.taken_by(dearest).all(|r| capacity[r] as usize >= blocks).then_some(dearest)
        };
        let resorts: Vec<_> = (0..blocks).map(last_resort).collect();
        let is_resort = |cell: usize| resorts[self.block_of(cell)] == Some(cell);
        let counts = (0..self.costs.len())
            .all(|cell| self.costs[cell] == f64::from(u8::from(is_resort(cell))));
        let mut pairs = memory::with_capacity(self.costs.len() + self.resources.len())?;
        for cell in (0..self.costs.len()).filter(|&cell| !(counts && is_resort(cell))) {
            let elements = self.taken_by(cell).map(|r| blocks + r).chain([self.block_of(cell)]);
            pairs.extend(elements.map(|element| (element as u32, cell as u32)));
        }
        pairs.sort_unstable();
        let start = |element: usize| pairs.partition_point(|pair| (pair.0 as usize) < element);
        self.incident_starts = (0..=blocks + capacity.len()).map(start).collect();
        self.incident = memory::collect(pairs.iter().map(|pair| pair.1))?;
        self.last_resorts = counts.then_some(resorts);
        Ok(self)
    }

    /// The cells of a block, but for a last resort.
    pub(super) fn own(&self, block: usize) -> &[u32] {
        &self.incident[self.incident_starts[block]..self.incident_starts[block + 1]]
    }

    /// The cells that take a resource, but for last resorts.
    pub(super) fn through(&self, resource: usize) -> &[u32] {
        self.own(self.blocks() + resource)
    }

    #[inline]
    pub(super) fn block_of(&self, cell: usize) -> usize {
        self.blocks[cell] as usize
    }

    /// What a cell costs more than its block's cheapest.
    pub(super) fn excess(&self, cell: usize) -> f64 {
        self.costs[cell] - self.costs[self.starts[self.block_of(cell)]]
    }

    pub(super) fn cells(&self, block: usize) -> std::ops::Range<usize> {
        self.starts[block]..self.starts[block + 1]
    }

    #[inline]
    pub(super) fn taken_by(&self, cell: usize) -> impl Iterator<Item = usize> + Clone {
        let arity = self.axes.offsets.len();
        self.resources[cell * arity..][..arity].iter().map(|&r| r as usize)
    }

    /// The cell in which a block takes these resources, if it is allowed.
    pub(super) fn find(&self, block: usize, taken: &[usize]) -> Option<usize> {
        self.cells(block).find(|&cell| self.taken_by(cell).eq(taken.iter().copied()))
    }
}

impl Decomposition for Listed {
    type Subproblems = ();

    fn range(&self) -> &CostRange {
        &self.range
    }

    fn resources(&self) -> &Resources {
        &self.axes.resources
    }

    fn blocks(&self) -> usize {
        self.axes.blocks()
    }

    fn price(&self, _: &[f64], _: &mut Rng, run: &Run) -> Option<()> {
        (!run.should_abort()).then_some(())
    }

    fn pricing_period(&self) -> Option<usize> {
        None
    }

    fn choose(
        &self,
        (): &mut (),
        block: usize,
        prices: &[f64],
        taken: &mut Vec<usize>,
        _: &Run,
    ) -> Option<f64> {
        let (cells, arity) = (self.cells(block), self.axes.offsets.len());
        let resources = &self.resources[cells.start * arity..cells.end * arity];
        Some(cheapest_of(&self.costs[cells], resources, arity, prices, taken))
    }

    fn any_choices(&self) -> Choices {
        self.axes.diagonal()
    }

    /// A block that has taken nothing costs as much as one on a forbidden cell.
    fn evaluate(&self, choices: Choices) -> Solution {
        let (mut cost, mut allowed) = (0.0, true);
        for (block, taken) in choices.iter().enumerate() {
            let cell = self.find(block, taken);
            cost += cell.map_or(self.range.big_m, |cell| self.costs[cell]);
            allowed &= cell.is_some();
        }
        Solution { choices, cost, allowed }
    }

    fn repair(
        &self,
        choices: Choices,
        _: &[f64],
        effort: RepairEffort,
        rng: &mut Rng,
        run: &Run,
    ) -> Option<Solution> {
        let order = random::permutation(self.blocks(), rng);
        let mut packing = Packing::new(self, &choices, &order);
        ejection::complete(&mut packing, &order, rng, run);
        let resorts = self.last_resorts.as_deref().unwrap_or_default();
        // A resource finds its latest holders at once, and a last resort can have very many.
        for &block in order.iter().rev().filter(|_| !resorts.is_empty()) {
            packing.set(block, packing.cell_of[block].filter(|&cell| Some(cell) != resorts[block]));
        }
        let work = effort.sweeps.max(LEAST_WALK_SWEEPS) * self.costs.len();
        plateau::walk(&mut packing, work, rng, run);
        for (block, &resort) in resorts.iter().enumerate() {
            packing.set(block, packing.cell_of[block].or(resort));
        }
        // A kick has moved only a few blocks.
        if effort.sweeps != 1 && packing.unplaced.len() == 0 {
            ejection::improve(&mut packing, &order, rng, run);
        }
        Some(self.evaluate(packing.choices()))
    }

    fn to_assignment(&self, choices: &Choices) -> Assignment {
        self.axes.to_assignment(choices)
    }

    fn to_choices(&self, assignment: &Assignment) -> Choices {
        self.axes.to_choices(assignment)
    }
}

//! The local search of the memetic algorithm: a thread takes a job's start, and returns the best
//! solution that the job's improver reaches from it.

use super::anneal::{Cooling, guess, roughness};
use super::cooling::ChainCooling;
use super::isothermal::Isothermal;
use super::job_meter::{JobLength, JobMeter};
use crate::solution::Solution;
use crate::{
    Abort, Assignment, Chain, Cost, Cycles, Effort, Landscape, Rng, Run, TabuTable, Upkeep, Walk,
};

/// The share of an annealing job that comes before the tabu search that polishes its end. More
/// finds a better basin, and is less sure to reach its bottom.
const COOLING_SHARE: f64 = 0.88;
/// The tenure of that search, over n: short enough to stay in the basin.
const POLISHING_TENURE: f64 = 0.4;
/// The share of a job that must be long enough to justify a table for the polish.
const POLISHING_TABLE_SHARE: f64 = 0.25;
/// The largest share of a job that bringing a walk to its start may take, or is charged. More lets
/// short jobs use a table, and leaves them less to search with.
const RESET_SHARE: f64 = 0.25;
/// No table is used that takes more cycles than this to build. On larger problems, annealing
/// without one does more in the same time.
const LONGEST_RESET: f64 = 1e8;

/// A chain starts from this share of the first guess at a temperature, since it has no use for a
/// hot one, at which it would price and make nearly every swap.
const GUESS_SHARE: f64 = 0.25;

/// A way to improve a solution.
#[derive(Clone, Copy, Debug)]
pub(super) enum Improver {
    Tabu {
        tenure: f64,
    },
    Anneal {
        heat: f64,
    },
    /// Annealing on the landscape's chain, near the temperature at which it freezes.
    Freeze {
        heat: f64,
    },
    /// Annealing on that chain at one temperature, below the one at which a full cooling starts.
    Isothermal,
}

/// All that a job's result depends on.
pub(super) struct Job {
    pub start: Assignment,
    pub improver: Improver,
    /// What an earlier job found for the improver's heat, or for the greatest if it has none.
    pub temperature: Option<f64>,
    pub length: JobLength,
    pub seed: u64,
}

pub(super) struct JobResult<C> {
    pub best: Solution<C>,
    pub temperature: Option<f64>,
    /// The mean size of a delta at the start, if a cooling of a chain had to guess its temperature.
    pub roughness: Option<f64>,
    pub iterations: u64,
    pub seconds: f64,
}

/// A walk of each kind, made when it is first needed.
pub(super) struct Walks<'a, C> {
    landscape: &'a dyn Landscape<C>,
    run: &'a Run,
    kept: [Option<Box<dyn Walk<C> + 'a>>; 2],
    /// The one that the job has been using. What an earlier job left behind is never relied on.
    current: Option<Upkeep>,
}

impl<'a, C: Cost> Walks<'a, C> {
    /// The walk of this kind, brought to `start` at the job's expense.
    pub fn enter(
        &mut self,
        upkeep: Upkeep,
        start: &[Vec<usize>],
        cycles: Cycles,
        meter: &mut JobMeter<C>,
    ) -> Result<&mut (dyn Walk<C> + 'a), Abort> {
        let kept = &mut self.kept[upkeep as usize];
        let is_there = self.current.replace(upkeep) == Some(upkeep)
            && kept.as_ref().is_some_and(|walk| walk.assignment() == start);
        let walk = match kept.take() {
            Some(walk) if is_there => walk,
            Some(mut walk) => walk.reset(start).map(|()| walk)?,
            None => self.landscape.walk(start, upkeep, self.run)?,
        };
        let walk = &mut **kept.insert(walk);
        let charge = if is_there { 0.0 } else { cycles.reset.min(meter.budget() * RESET_SHARE) };
        meter.spend(charge, walk);
        Ok(walk)
    }
}

pub(super) struct Worker<'a, C> {
    pub landscape: &'a dyn Landscape<C>,
    pub run: &'a Run,
    pub effort: Effort,
    pub walks: Walks<'a, C>,
    pub tabu: Option<TabuTable>,
    chain: Option<Box<dyn Chain + 'a>>,
    roughness: Option<f64>,
    pub rng: Rng,
}

/// The cycles that count as one iteration: a step of tabu search, or a sweep where there is none.
pub(super) fn iteration_cycles(effort: &Effort) -> f64 {
    let cycles = effort.table.unwrap_or(effort.direct);
    cycles.sweep + cycles.apply
}

/// The cycles of the table walk, if building it is a small part of a job of so many cycles.
pub(super) fn table_within(effort: &Effort, cycles: f64) -> Option<Cycles> {
    effort.table.filter(|table| table.reset < (cycles * RESET_SHARE).min(LONGEST_RESET))
}

impl<'a, C: Cost> Worker<'a, C> {
    pub fn new(landscape: &'a dyn Landscape<C>, run: &'a Run) -> Self {
        let walks = Walks { landscape, run, kept: [None, None], current: None };
        Self {
            landscape,
            run,
            effort: landscape.effort(),
            walks,
            tabu: None,
            chain: None,
            roughness: None,
            rng: Rng::with_seed(0),
        }
    }

    pub fn cycles(&self, upkeep: Upkeep) -> Cycles {
        self.effort.table.filter(|_| upkeep == Upkeep::Table).unwrap_or(self.effort.direct)
    }

    pub fn work(&mut self, job: &Job) -> Result<JobResult<C>, Abort> {
        (self.rng, self.walks.current) = (Rng::with_seed(job.seed), None);
        let unit = iteration_cycles(&self.effort);
        let mut meter = JobMeter::new(self.landscape, self.run, job.length, unit, &job.start);
        match self.improve(job, &mut meter) {
            Ok(temperature) => {
                let (best, iterations, seconds) = meter.finish();
                Ok(JobResult {
                    best,
                    temperature,
                    roughness: self.roughness.take(),
                    iterations,
                    seconds,
                })
            }
            Err(abort) => {
                meter.abandon();
                Err(abort)
            }
        }
    }

    /// Anneals on the landscape's chain, if it has one.
    fn anneal_chain(&mut self, job: &Job, meter: &mut JobMeter<C>) -> Result<Option<f64>, Abort> {
        if self.chain.is_none() {
            self.chain = self.landscape.chain(self.run)?;
        }
        let Some(chain) = &mut self.chain else { return Ok(None) };
        let (direct, rng) = (self.effort.direct, &mut self.rng);
        let temperature = match job.temperature {
            Some(known) => (known, true),
            None => {
                let walk = self.walks.enter(Upkeep::Direct, &job.start, direct, meter)?;
                self.roughness = Some(roughness(walk, rng));
                (GUESS_SHARE * guess(walk, rng), false)
            }
        };
        if let Improver::Freeze { heat } = job.improver {
            let cooling = ChainCooling { n: self.landscape.size(), heat, temperature, rng };
            cooling.run(&mut **chain, &job.start, meter).map(Some)
        } else {
            Isothermal::run(&mut **chain, &job.start, temperature.0, meter, rng).map(|()| None)
        }
    }

    /// Returns the temperature that a cooling's heat turned out to have.
    fn improve(&mut self, job: &Job, meter: &mut JobMeter<C>) -> Result<Option<f64>, Abort> {
        match job.improver {
            Improver::Tabu { tenure } => self.tabu(&job.start, tenure, meter).map(|()| None),
            Improver::Freeze { .. } | Improver::Isothermal => self.anneal_chain(job, meter),
            Improver::Anneal { heat } => {
                let polish = table_within(&self.effort, meter.budget() * POLISHING_TABLE_SHARE);
                let until = if polish.is_some() { COOLING_SHARE } else { 1.0 };
                let cooling = Cooling { heat, temperature: job.temperature, until };
                let (temperature, end) = self.anneal(&job.start, cooling, meter)?;
                if meter.progress() < 1.0 {
                    self.tabu(&end, POLISHING_TENURE, meter)?;
                }
                Ok(Some(temperature))
            }
        }
    }
}

//! Restarts of geometrically growing length: how a budget is cut into epochs, and an epoch into jobs.

use super::job_meter::JobLength;
use super::tactics::Tactics;
use super::worker::{iteration_cycles, table_within};
use crate::{Effort, Run};

/// Each epoch is this many times as long as the one before. More wastes less on early epochs, and
/// makes an easy instance wait longer for the one that solves it.
const GROWTH: f64 = 4.0;
/// The direct sweeps on each thread that the first epoch is worth. Fewer give a first good solution
/// sooner, and a worse one.
const FIRST_SWEEPS: f64 = 40.0;
/// An epoch takes all that is left once that is less than this many times its length. More gives
/// the last epoch a larger share, and less to learn from.
const LAST_EPOCH_RATIO: f64 = 10.0;

/// A job that is expected to last longer than this many seconds goes by the clock, which ends it on
/// time. Shorter ones go by their work, which the system's scheduler does not disturb.
const LONG_JOB: f64 = 0.02;
/// The cycles, and the seconds that they take, that stand in for the speed until jobs measure it.
const ASSUMED_SPEED: (f64, f64) = (1e6, 1e-3);
/// The share of the time left that a last cooling takes. The rest is its margin for ending cold.
const LAST_COOLING_SHARE: f64 = 0.995;

/// The fewest and the most members. Beyond the most, longer searches gain more than further members.
const POPULATION: (f64, f64) = (2.0, 100.0);

/// The share of children that should enter the population. A higher aim makes jobs longer.
const ENTRY_RATE: f64 = 0.2;
/// How fast the length of jobs follows that share: in a generation, and at most in one job. Faster
/// adapts sooner, and follows luck too.
const STRETCH_PER_GENERATION: f64 = 3.0;
const STRETCH_PER_JOB: f64 = 0.3;
/// Jobs grow by at most this factor, and only so far that each thread still gets this many. Beyond
/// either, too few children are left to recombine.
const LONGEST_STRETCH: f64 = 32.0;
const FEWEST_JOBS_PER_THREAD: f64 = 12.0;

/// What is left of a run's limits, in iterations.
pub(super) struct Budget<'a> {
    run: &'a Run,
    /// The iterations of the limit that no job has been given yet. A run with such a limit is
    /// planned by it alone, so that it can be repeated.
    unassigned: Option<u64>,
    /// The iterations that jobs have made and the seconds that they took, from a first guess on.
    measured: (f64, f64),
}

impl<'a> Budget<'a> {
    pub fn new(run: &'a Run, effort: &Effort) -> Self {
        let measured = (ASSUMED_SPEED.0 / iteration_cycles(effort), ASSUMED_SPEED.1);
        Self { run, unassigned: run.remaining_iterations(), measured }
    }

    /// The seconds that are left, where the plan goes by them.
    pub fn seconds(&self) -> Option<f64> {
        self.run.remaining_seconds().filter(|_| self.unassigned.is_none())
    }

    pub fn measure(&mut self, iterations: u64, seconds: f64) {
        self.measured = (self.measured.0 + iterations as f64, self.measured.1 + seconds);
    }

    /// One thread's iterations a second.
    fn rate(&self) -> f64 {
        self.measured.0 / self.measured.1
    }

    fn remaining(&self) -> f64 {
        let by_clock = self.seconds().map(|left| left * self.rate() * self.run.threads() as f64);
        self.unassigned.map(|left| left as f64).or(by_clock).unwrap_or(f64::INFINITY)
    }

    /// The length of an epoch that should be about this long, and whether it is the last.
    fn cut(&self, wanted: f64) -> (f64, bool) {
        let left = self.remaining();
        if wanted * LAST_EPOCH_RATIO > left { (left, true) } else { (wanted, false) }
    }

    /// Takes out about this many iterations for a job, if any are left.
    fn take(&mut self, wanted: f64) -> Option<JobLength> {
        let iterations = (wanted.ceil() as u64).max(1).min(self.unassigned.unwrap_or(u64::MAX));
        self.unassigned = self.unassigned.map(|left| left - iterations);
        let expected = iterations as f64 / self.rate();
        let seconds = self.seconds().filter(|_| expected > LONG_JOB).map(|left| left.min(expected));
        (iterations > 0).then_some(JobLength { iterations, seconds })
    }
}

/// A search of its own, from random solutions to convergence.
#[derive(Clone, Debug)]
pub(super) struct Epoch {
    pub number: u32,
    pub is_last: bool,
    pub tactics: Tactics,
    /// The members of its population, or none where each thread makes one long search.
    pub members: usize,
    /// In iterations, over all threads.
    length: f64,
    assigned: f64,
    /// The seconds that were left at the start of the last epoch of a run that goes by the clock.
    seconds: Option<f64>,
    job_length: f64,
    /// What the length of jobs is multiplied by, and the most that it may be.
    stretch: f64,
    longest_stretch: f64,
}

impl Epoch {
    pub fn first(budget: &Budget, effort: &Effort, tactics: Tactics) -> Self {
        let sweeps = FIRST_SWEEPS * budget.run.threads() as f64;
        Self::new(
            0,
            budget.cut(sweeps * effort.direct.sweep / iteration_cycles(effort)),
            budget,
            effort,
            tactics,
        )
    }

    /// The epoch after this one. `tactics` is told whether that is the last.
    pub fn next(
        &self,
        budget: &Budget,
        effort: &Effort,
        tactics: impl FnOnce(bool) -> Tactics,
    ) -> Self {
        let (length, is_last) = budget.cut(GROWTH * self.length);
        Self::new(self.number + 1, (length, is_last), budget, effort, tactics(is_last))
    }

    /// Another epoch of this one's length.
    pub fn again(&self, budget: &Budget, effort: &Effort, tactics: Tactics) -> Self {
        Self::new(self.number + 1, (self.length, false), budget, effort, tactics)
    }

    fn new(
        number: u32,
        (length, is_last): (f64, bool),
        budget: &Budget,
        effort: &Effort,
        tactics: Tactics,
    ) -> Self {
        let threads = budget.run.threads() as f64;
        let per_pair = length / (2.0 * effort.proposals);
        let population = tactics.breeding().and_then(|breeding| {
            let size = (breeding.population_scale * per_pair.sqrt())
                .clamp(POPULATION.0, POPULATION.1)
                .max(threads);
            let jobs = breeding.generations_scale * size * size.sqrt();
            let evolves = per_pair > breeding.least_iterations_per_pair * threads
                && table_within(effort, length / jobs * iteration_cycles(effort)).is_some();
            evolves.then_some((size as usize, jobs))
        });
        let (members, jobs) = population.unwrap_or((0, threads));
        Self {
            number,
            is_last,
            tactics,
            members,
            length,
            assigned: 0.0,
            seconds: budget.seconds().filter(|_| is_last),
            job_length: length / jobs,
            stretch: 1.0,
            longest_stretch: (jobs / (FEWEST_JOBS_PER_THREAD * threads))
                .clamp(1.0, LONGEST_STRETCH),
        }
    }

    pub fn job_cycles(&self, budget: &Budget, effort: &Effort) -> f64 {
        self.job_length.min(budget.remaining()) * iteration_cycles(effort)
    }

    /// The share of the epoch that has been given to jobs.
    pub fn progress(&self, budget: &Budget) -> f64 {
        match (self.seconds, budget.seconds()) {
            (Some(all), Some(left)) => 1.0 - left / all,
            _ => self.assigned / self.length,
        }
    }

    /// Lengthens jobs while few children enter the population, and shortens them while many do.
    /// Where parents have little to pass on, this ends in a few deep searches.
    pub fn adapt(&mut self, entered: bool) {
        let surprise = ENTRY_RATE - f64::from(entered);
        let factor =
            1.0 + surprise * (STRETCH_PER_GENERATION / self.members as f64).min(STRETCH_PER_JOB);
        self.stretch = (self.stretch * factor).clamp(1.0, self.longest_stretch);
    }

    /// The length of a job that is `share` times as long as usual.
    pub fn take(&mut self, share: f64, budget: &mut Budget) -> Option<JobLength> {
        let mut length = budget.take(share * self.stretch * self.job_length)?;
        if self.members == 0 && self.seconds.is_some() {
            // A cooling is worth little before its end, which must come just before the limit.
            let seconds = LAST_COOLING_SHARE * share * budget.seconds()?;
            length =
                JobLength { iterations: (seconds * budget.rate()) as u64, seconds: Some(seconds) };
        }
        self.assigned += length.iterations as f64;
        Some(length)
    }
}

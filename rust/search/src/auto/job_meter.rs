//! The stopping rule of one job: it counts work in cycles, tells the run of it in iterations, and
//! keeps the best solution that the job has seen.

use std::time::Instant;

use crate::solution::Solution;
use crate::{Abort, Chain, Cost, Landscape, Run, Walk};

/// The cycles between looks at the clock. Fewer end a job more punctually, and read it more often.
const CHECK_EVERY: f64 = 1e5;
/// The looks at the clock between samples for the trace.
const SAMPLE_EVERY: u32 = 8;
/// A float cost is recomputed and offered at most once in the work of this many resets. Fewer
/// report progress sooner, and spend more on recomputing.
const RESETS_PER_REPORT: f64 = 16.0;
/// A chain's record is priced unasked at most once in the work of this many resets. More spends
/// less on that, and reports a record later.
const RESETS_PER_RECORD: f64 = 30.0;

/// How long a job lasts.
#[derive(Clone, Copy, Debug)]
pub(super) struct JobLength {
    pub iterations: u64,
    /// Where given, the clock ends the job, and `iterations` is only an estimate.
    pub seconds: Option<f64>,
}

pub(super) struct JobMeter<'a, C> {
    landscape: &'a dyn Landscape<C>,
    run: &'a Run,
    length: JobLength,
    started: Instant,
    /// The cycles in an iteration.
    unit: f64,
    spent: f64,
    checked: f64,
    checks: u32,
    /// The iterations that the run has been told of.
    counted: u64,
    /// The share of the job that is done, as of the last look at the clock.
    elapsed: f64,
    /// What a cycle adds to that share.
    pace: f64,
    best: Solution<C>,
    /// Whether `best` has changed since it was offered.
    unreported: bool,
    /// The work at which a cost may next be recomputed, which floats need before they are offered.
    next_report: f64,
    report_every: f64,
    /// The record that a chain last gave.
    record: Solution<C>,
    /// The work at which its next one is priced unasked.
    next_record: f64,
    record_every: f64,
}

impl<'a, C: Cost> JobMeter<'a, C> {
    pub fn new(
        landscape: &'a dyn Landscape<C>,
        run: &'a Run,
        length: JobLength,
        unit: f64,
        start: &[Vec<usize>],
    ) -> Self {
        let unpriced = Solution { cost: C::MAX, assignment: start.to_vec() };
        let reset = landscape.effort().direct.reset;
        Self {
            landscape,
            run,
            length,
            started: Instant::now(),
            unit,
            spent: 0.0,
            checked: 0.0,
            checks: 0,
            counted: 0,
            elapsed: 0.0,
            pace: if length.seconds.is_some() {
                0.0
            } else {
                1.0 / (length.iterations as f64 * unit)
            },
            best: unpriced.clone(),
            unreported: false,
            next_report: 0.0,
            report_every: if C::EXACT { 0.0 } else { RESETS_PER_REPORT * reset },
            record: unpriced,
            next_record: 0.0,
            record_every: RESETS_PER_RECORD * reset,
        }
    }

    /// The share of the job that is done: 1 or more once the job must end.
    #[inline]
    pub fn progress(&self) -> f64 {
        self.elapsed + self.spent * self.pace
    }

    /// The cycles of the whole job.
    pub fn budget(&self) -> f64 {
        self.length.iterations as f64 * self.unit
    }

    /// Accounts for work that has brought the walk to where it is.
    #[inline]
    pub fn spend(&mut self, cycles: f64, walk: &dyn Walk<C>) {
        let cost = walk.cost();
        if cost < self.best.cost {
            self.best.cost = cost;
            self.best.assignment.clone_from(walk.assignment());
            self.unreported = true;
        }
        self.spent += cycles;
        if self.spent >= self.checked + CHECK_EVERY {
            self.check(cost.to_f64());
        }
    }

    /// Brings a chain to `start`, and returns the cycles that this took.
    pub fn enter(&mut self, chain: &mut dyn Chain, start: &[Vec<usize>]) -> Result<f64, Abort> {
        let cycles = chain.reset(start)?;
        self.spend_on_chain(cycles, chain);
        Ok(cycles)
    }

    /// Accounts for a chain's work, and now and then keeps its record.
    #[inline]
    pub fn spend_on_chain(&mut self, cycles: f64, chain: &mut dyn Chain) {
        self.spent += cycles;
        if self.spent >= self.next_record {
            self.keep_record(chain);
        }
        if self.spent >= self.checked + CHECK_EVERY {
            self.check(self.record.cost.to_f64() + chain.height());
        }
    }

    /// Prices a chain's record if it is new, and keeps it if it is the best.
    pub fn keep_record(&mut self, chain: &mut dyn Chain) -> &Solution<C> {
        if let Some(assignment) = chain.take_record() {
            self.record = Solution { cost: self.landscape.cost(&assignment), assignment };
            self.next_record = self.spent + self.record_every;
            if self.record.cost < self.best.cost {
                self.run.offer(self.record.cost, &self.record.assignment);
                self.best = self.record.clone();
            }
        }
        &self.record
    }

    pub fn best(&self) -> &[Vec<usize>] {
        &self.best.assignment
    }

    /// Lets go of the best solution, so that the job can return another one than it started from.
    pub fn forget_best(&mut self) {
        self.report();
        self.best.cost = C::MAX;
    }

    /// Offers what a job that was cut short has found since its last report.
    pub fn abandon(mut self) {
        self.count();
        self.report();
    }

    /// The best solution with its true cost, the iterations made, and the seconds they took.
    pub fn finish(mut self) -> (Solution<C>, u64, f64) {
        self.count();
        if !C::EXACT || self.best.cost == C::MAX {
            self.best.cost = self.landscape.cost(&self.best.assignment);
        }
        self.run.offer(self.best.cost, &self.best.assignment);
        if self.length.seconds.is_none() && !self.run.is_halted() {
            self.run.advance(self.length.iterations - self.counted);
        }
        (self.best, (self.spent / self.unit) as u64, self.started.elapsed().as_secs_f64())
    }

    #[cold]
    fn check(&mut self, current: f64) {
        (self.checked, self.checks) = (self.spent, self.checks.wrapping_add(1));
        self.count();
        if self.spent >= self.next_report {
            self.report();
        }
        if self.checks.is_multiple_of(SAMPLE_EVERY) {
            self.run.sample(current);
        }
        if self.run.should_abort() {
            self.elapsed = 1.0;
        } else if let Some(seconds) = self.length.seconds {
            self.elapsed = self.started.elapsed().as_secs_f64() / seconds;
        }
    }

    fn count(&mut self) {
        let most = if self.length.seconds.is_some() { u64::MAX } else { self.length.iterations };
        let made = ((self.spent / self.unit) as u64).min(most);
        self.run.advance(made - self.counted);
        self.counted = made;
    }

    fn report(&mut self) {
        let Solution { cost, assignment } = &self.best;
        if std::mem::take(&mut self.unreported)
            && self.run.best_cost().is_none_or(|best| best > (*cost).into())
        {
            self.next_report = self.spent + self.report_every;
            let cost = if C::EXACT { *cost } else { self.landscape.cost(assignment) };
            self.run.offer(cost, assignment);
        }
    }
}

//! Adaptive operator selection: each job's start and improver are chosen from the results of the
//! earlier jobs.

use super::bandit::Bandit;
use super::breed;
use super::epoch::{Budget, Epoch};
use super::isothermal;
use super::population::Population;
use super::race::Race;
use super::tactics::{
    FULL_COOLING, FULL_FREEZING, GENTLE_COOLING, GENTLE_FREEZING, IMPROVERS, ISOTHERMAL,
    LOOSE_TABU, ONE_SCALE, RUGGED, TIGHT_TABU, Tactics,
};
use super::worker::{Job, JobResult, table_within};
use crate::solution::Solution;
use crate::{Assignment, Cost, Effort, Landscape, Rng, Run, random};

/// With this few swaps, good solutions are easy and only the optimum is left to find. The bandit
/// would favor annealing, which reliably ends in a wide basin. A loose tabu search visits far more
/// basins, and gets this share of the jobs outright.
const SMALL_NEIGHBORHOOD: f64 = 400.0;
const LOOSE_SHARE: f64 = 0.8;
/// The share of a job's usual length that goes to refining a warm start. More trusts the start,
/// and leaves less for finding another basin.
const REFINING: f64 = 0.4;
/// The share of a short epoch that each of its two rivals, annealing and tabu search, gets.
const RACE_SHARE: f64 = 0.5;

/// Where a job's start comes from.
#[derive(Clone, Copy, Debug)]
enum Origin {
    Crossover,
    Mutation { strength: f64 },
    Random,
}

/// Each origin with the weight of its rewards. Crossover pays later than it seems to, since it is
/// what merges the members' merits.
const ORIGINS: [(Origin, f64); 4] = [
    (Origin::Crossover, 1.0),
    (Origin::Mutation { strength: 0.05 }, 0.5),
    (Origin::Mutation { strength: 0.25 }, 0.5),
    (Origin::Random, 0.5),
];
const LIGHT_MUTATION: usize = 1;

/// The distance between members at the start of an epoch, over n. More explores more widely, and
/// turns away more good children.
const SPACING: f64 = 0.35;
/// The share of the population's places that last to the end of an epoch. Fewer converge sooner,
/// on less material.
const KEPT: f64 = 0.3;
/// The share of an epoch that is left when the incumbent joins it. Earlier, it draws all members
/// to itself; later, it has little time to be recombined.
const INCUMBENT_JOINS: f64 = 0.5;

/// What the planner must remember of a job to learn from its result.
pub(super) struct JobTag {
    epoch: u32,
    improver: usize,
    /// Set for a child of the population.
    origin: Option<usize>,
    /// Whether it starts at random.
    is_fresh: bool,
}

pub(super) struct Planner<'a, C> {
    landscape: &'a dyn Landscape<C>,
    effort: Effort,
    rng: Rng,
    budget: Budget<'a>,
    race: Option<Race<C>>,
    /// The mean size of a random solution's deltas.
    roughness: Option<f64>,
    epoch: Epoch,
    /// The jobs that the epoch has been given.
    jobs: usize,
    population: Population<'a, C>,
    /// The best solution of all epochs.
    incumbent: Solution<C>,
    /// Whether the incumbent has joined this epoch, or must stay out of it.
    joined: bool,
    /// The jobs at the start of an epoch that go on from the incumbent, for a warm start's sake.
    refinements: usize,
    /// The improver that has done best from a random start, and what it reached.
    best_from_random: (usize, C),
    origins: Bandit,
    improvers: Bandit,
    temperatures: [Option<f64>; IMPROVERS.len()],
}

impl<'a, C: Cost> Planner<'a, C> {
    pub fn new(landscape: &'a dyn Landscape<C>, run: &'a Run, start: Solution<C>) -> Self {
        let effort = landscape.effort();
        let budget = Budget::new(run, &effort);
        let tactics = if landscape.has_chain() { Tactics::Freezing } else { Tactics::Mixed };
        Self {
            landscape,
            effort,
            rng: run.rng(0),
            race: None,
            roughness: None,
            epoch: Epoch::first(&budget, &effort, tactics),
            budget,
            jobs: 0,
            population: Population::new(landscape),
            incumbent: start,
            joined: false,
            refinements: if run.settings.init.is_some() { run.threads() } else { 0 },
            best_from_random: (FULL_COOLING, C::MAX),
            origins: Bandit::new(ORIGINS.len()),
            improvers: Bandit::new(tactics.improvers().len()),
            temperatures: [None; _],
        }
    }

    /// Whether the plan goes by the clock, so that nothing is gained by making it repeatable.
    pub fn is_timed(&self) -> bool {
        self.budget.seconds().is_some()
    }

    pub fn into_incumbent(self) -> Solution<C> {
        self.incumbent
    }

    /// The next job, while the limits leave room for one.
    pub fn next(&mut self) -> Option<(Job, JobTag)> {
        if self.epoch.progress(&self.budget) >= 1.0 {
            self.begin_epoch();
        }
        self.jobs += 1;
        let (mut share, mut origin, is_refinement) = (1.0, None, self.jobs <= self.refinements);
        let cycles = self.epoch.job_cycles(&self.budget, &self.effort);
        let has_tabu = table_within(&self.effort, cycles).is_some();
        let is_mixed = self.epoch.tactics == Tactics::Mixed;
        let improver = if is_refinement {
            share = REFINING;
            if has_tabu && self.epoch.number.is_multiple_of(2) {
                TIGHT_TABU
            } else if !is_mixed {
                GENTLE_FREEZING
            } else {
                GENTLE_COOLING
            }
        } else if self.epoch.members > 0 {
            if self.jobs > self.epoch.members && self.population.len() >= 2 {
                origin = Some(if is_mixed {
                    self.origins.choose(&mut self.rng)
                } else {
                    LIGHT_MUTATION
                });
            }
            if is_mixed
                && self.effort.proposals <= SMALL_NEIGHBORHOOD
                && self.rng.f64() < LOOSE_SHARE
            {
                self.rng.usize(LOOSE_TABU)
            } else {
                self.epoch.tactics.improvers().start + self.improvers.choose(&mut self.rng)
            }
        } else if is_mixed && has_tabu && !self.epoch.is_last {
            // The short epochs are a race for the place in the last.
            share = RACE_SHARE;
            [FULL_COOLING, TIGHT_TABU][self.jobs % 2]
        } else {
            if self.refinements > 0 && !self.is_timed() {
                share -= REFINING;
            }
            let is_long = self.temperatures[FULL_FREEZING].is_some()
                && isothermal::pays(self.landscape.size(), share * cycles);
            match self.epoch.tactics {
                Tactics::Mixed if has_tabu => self.best_from_random.0,
                Tactics::Mixed => FULL_COOLING,
                Tactics::IteratedTabu if has_tabu => TIGHT_TABU,
                Tactics::Freezing if is_long => ISOTHERMAL,
                Tactics::Freezing | Tactics::IteratedTabu => FULL_FREEZING,
            }
        };
        let source = origin.map_or(Origin::Random, |origin| ORIGINS[origin].0);
        let job = Job {
            start: if is_refinement {
                self.incumbent.assignment.clone()
            } else {
                self.start_from(source)
            },
            improver: IMPROVERS[improver],
            temperature: self.temperatures
                [if improver == ISOTHERMAL { FULL_FREEZING } else { improver }],
            length: self.epoch.take(share, &mut self.budget)?,
            seed: self.rng.u64(..),
        };
        let is_fresh = !is_refinement && origin.is_none();
        Some((job, JobTag { epoch: self.epoch.number, improver, origin, is_fresh }))
    }

    fn begin_epoch(&mut self) {
        let (before, number) = (self.epoch.tactics, self.epoch.number + 1);
        let mut tactics = before;
        // Where there is no table, the costs fall off steeply with distance, which only looks like
        // several scales.
        if let (Some(freezing), Some(roughness), Some(_), None) =
            (self.temperatures[FULL_FREEZING], self.roughness, self.effort.table, &self.race)
        {
            if freezing < ONE_SCALE * roughness {
                tactics = Tactics::Mixed;
            } else if freezing > RUGGED * roughness {
                self.race = Some(Race::new(number));
            }
        }
        let (epoch, budget, effort) = (&self.epoch, &self.budget, &self.effort);
        self.epoch = match &self.race {
            Some(race) if race.is_rematch(number) => {
                epoch.again(budget, effort, race.tactics(number, false))
            }
            Some(race) => epoch.next(budget, effort, |is_last| race.tactics(number, is_last)),
            None => epoch.next(budget, effort, |_| tactics),
        };
        if self.epoch.tactics != before {
            self.improvers = Bandit::new(self.epoch.tactics.improvers().len());
        }
        self.population.clear();
        // In a race, no epoch may build on the one that it is compared with.
        (self.jobs, self.joined) = (0, self.race.is_some() && !self.epoch.is_last);
    }

    fn start_from(&mut self, origin: Origin) -> Assignment {
        let rng = &mut self.rng;
        match origin {
            Origin::Crossover => {
                let (first, second) = self.population.couple(rng);
                breed::cross([first, &second], rng)
            }
            Origin::Mutation { strength } => {
                breed::mutate(self.population.parent(rng), strength, rng)
            }
            Origin::Random => {
                random::assignment(self.landscape.size(), self.landscape.permutations(), rng)
            }
        }
    }

    pub fn learn(&mut self, tag: JobTag, result: JobResult<C>) {
        self.budget.measure(result.iterations, result.seconds);
        if let Some(found) = result.temperature {
            let kept = &mut self.temperatures[tag.improver];
            let old = kept.filter(|_| !tag.is_fresh).unwrap_or(found);
            *kept = Some(old.sqrt() * found.sqrt());
        }
        if tag.is_fresh {
            self.roughness = self.roughness.or(result.roughness);
        }
        if let Some(race) = &mut self.race {
            race.record(tag.epoch, result.best.cost);
        }
        if result.best.cost < self.incumbent.cost {
            self.incumbent = result.best.clone();
        }
        if tag.is_fresh && result.best.cost < self.best_from_random.1 {
            self.best_from_random = (tag.improver, result.best.cost);
        }
        if tag.epoch == self.epoch.number && self.epoch.members > 0 {
            self.evolve(&tag, result.best);
        }
    }

    /// Offers a child to the population, whose spacing and size shrink as the epoch goes on.
    fn evolve(&mut self, tag: &JobTag, child: Solution<C>) {
        let left = (1.0 - self.epoch.progress(&self.budget)).max(0.0);
        let spacing = (SPACING * left * self.landscape.size() as f64) as usize;
        let capacity = (self.epoch.members as f64 * (KEPT + (1.0 - KEPT) * left)).max(2.0) as usize;
        let lift = self.population.admit(child, spacing, capacity);
        if self.epoch.tactics.improvers().contains(&tag.improver) {
            self.improvers.reward(tag.improver - self.epoch.tactics.improvers().start, lift);
        }
        if let Some(origin) = tag.origin {
            self.origins.reward(origin, ORIGINS[origin].1 * lift);
            self.epoch.adapt(lift > 0.0);
        }
        if left < INCUMBENT_JOINS && !std::mem::replace(&mut self.joined, true) {
            self.population.admit(self.incumbent.clone(), spacing, capacity);
        }
    }
}

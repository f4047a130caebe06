//! Simulated annealing on a walk, steered by the share of proposals that are accepted uphill.

use super::job_meter::JobMeter;
use super::thermostat::Thermostat;
use super::worker::{Worker, table_within};
use crate::{Abort, Assignment, Axis, Cost, Effort, Rng, Swap, Sweep, Upkeep, Walk};

/// The most proposals, and the most cycles, before a sweep pauses for a look at the clock. Shorter
/// stints steer the temperature more closely, and spend more on steering.
const STINT_PROPOSALS: usize = 1 << 15;
const STINT_CYCLES: f64 = 1e7;
/// The share of a job after which a cooling only descends. What is left must reach a local optimum.
const QUENCH: f64 = 0.95;
/// The fewest uphill moves, made or wanted, that the temperature is corrected by. Fewer make the
/// correction noisy, and more make it lag.
const STAGE: f64 = 16.0;
/// Both counts are blurred by this many moves, so that a few do not jolt the temperature.
const BLUR: f64 = 6.0;
/// The power of their ratio by which the temperature is corrected. More follows the schedule more
/// closely, and overshoots more.
const GAIN: f64 = 0.2;
/// The range that this ratio is cut to, so that one odd stage cannot freeze or melt the walk.
const ERRORS: (f64, f64) = (0.1, 3.0);

/// The share of proposals that go uphill at the greatest heat. More forgets the start more surely,
/// and wastes more time in disorder.
const HOTTEST_ACCEPTANCE: f64 = 0.18;
/// A cooling ends with this many uphill moves a sweep for each item, or at this share of the
/// proposals if that is fewer. Colder ends waste time frozen; warmer ones leave more to the quench.
const COLDEST_MOVES_PER_ITEM: f64 = 0.1;
const COLDEST_ACCEPTANCE: f64 = 0.045;
/// The hottest and coldest shares for a walk that picks promising proposals, which stays liquid at
/// a lower share.
const GUIDED_ACCEPTANCE: (f64, f64) = (0.04, 0.0013);

/// The random swaps behind a first guess at a temperature. The thermostat soon corrects a poor one.
const GUESS_SAMPLES: usize = 64;
/// The guess is the delta with one in this many below it: low enough to be no penalty.
const GUESS_QUANTILE: usize = 5;
/// The random swaps behind a mean delta, which gives it to about a tenth.
const ROUGHNESS_SAMPLES: usize = 256;

/// The share of a job that must be long enough to justify building the table.
const TABLE_SHARE: f64 = 0.5;
/// The moves that are expected for each uphill one, at the start and later on. Higher values keep
/// the direct walk for longer.
const FIRST_MOVES_PER_UPHILL: f64 = 2.5;
const MOVES_PER_UPHILL: f64 = 2.0;
/// After this share of a cooling, too little is left to repay a change to the table.
const LAST_SWITCH: f64 = 0.9;

/// Where a cooling starts and ends.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cooling {
    /// From 0, which is frozen, to 1, which forgets the start.
    pub heat: f64,
    /// The temperature that this heat had in an earlier cooling.
    pub temperature: Option<f64>,
    /// The job's progress at the end.
    pub until: f64,
}

/// The uphill moves of a sweep at the greatest heat, and at the end of a cooling.
fn uphill_range(n: usize, effort: &Effort) -> (f64, f64) {
    match effort.table {
        Some(_) => (
            HOTTEST_ACCEPTANCE * effort.proposals,
            (COLDEST_MOVES_PER_ITEM * n as f64).min(COLDEST_ACCEPTANCE * effort.proposals),
        ),
        None => (GUIDED_ACCEPTANCE.0 * effort.proposals, GUIDED_ACCEPTANCE.1 * effort.proposals),
    }
}

/// The sizes of the deltas of some random swaps.
fn delta_sizes<C: Cost>(
    walk: &dyn Walk<C>,
    count: usize,
    rng: &mut Rng,
) -> impl Iterator<Item = f64> {
    let (n, axes) = (walk.assignment()[0].len(), Axis::all(walk.assignment().len()));
    (0..count).map(move |_| walk.delta(Swap::random(n, axes, rng)).to_f64().abs())
}

/// The mean size of a delta.
pub(super) fn roughness<C: Cost>(walk: &dyn Walk<C>, rng: &mut Rng) -> f64 {
    delta_sizes(walk, ROUGHNESS_SAMPLES, rng).sum::<f64>() / ROUGHNESS_SAMPLES as f64
}

/// A first guess at a temperature, from the smaller deltas, which penalties do not reach.
pub(super) fn guess<C: Cost>(walk: &dyn Walk<C>, rng: &mut Rng) -> f64 {
    let mut sizes: Vec<f64> =
        delta_sizes(walk, GUESS_SAMPLES, rng).filter(|&size| size > 0.0).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len() / GUESS_QUANTILE).copied().unwrap_or(1.0)
}

/// The share of a sweep's proposals that lie before its cursor.
fn position(sweep: &Sweep, n: usize, axes: usize) -> f64 {
    let pairs = |items: usize| (items * (items - 1) / 2) as f64;
    (sweep.axis as f64 + 1.0 - pairs(n - sweep.a) / pairs(n)) / axes as f64
}

impl<C: Cost> Worker<'_, C> {
    /// Cools from `start`, and returns the temperature that the cooling's heat turned out to have,
    /// and where it ended.
    pub(super) fn anneal(
        &mut self,
        start: &[Vec<usize>],
        cooling: Cooling,
        meter: &mut JobMeter<C>,
    ) -> Result<(f64, Assignment), Abort> {
        let (n, effort) = (self.landscape.size(), self.effort);
        let axes = Axis::all(self.landscape.permutations()).len();
        // The table pays where few enough moves are accepted in a sweep, if there is time to build it.
        let table = table_within(&effort, meter.budget() * TABLE_SHARE);
        let table_pays = |moves: f64| {
            table.is_some_and(|table| {
                table.sweep + moves * table.apply
                    < effort.direct.sweep + moves * effort.direct.apply
            })
        };
        let mut thermostat = Thermostat::new(0.0, uphill_range(n, &effort), cooling.heat);
        let known = cooling.temperature.is_some();
        let mut upkeep = if known && table_pays(FIRST_MOVES_PER_UPHILL * thermostat.wanted) {
            Upkeep::Table
        } else {
            Upkeep::Direct
        };
        let (direct_cycles, table_cycles) =
            (self.cycles(Upkeep::Direct), self.cycles(Upkeep::Table));
        let mut cycles = self.cycles(upkeep);
        let mut walk = self.walks.enter(upkeep, start, cycles, meter)?;
        let rng = &mut self.rng;
        thermostat.temperature = cooling.temperature.unwrap_or_else(|| guess(walk, rng));

        let quench = cooling.until.min(QUENCH);
        let rows = (STINT_PROPOSALS / n)
            .min((STINT_CYCLES * (n * axes) as f64 / direct_cycles.sweep) as usize)
            .max(1);
        let mut sweep = Sweep::default();
        let (mut sweeps, mut moves, mut uphill) = (0.0, 0.0, 0.0);
        'cooling: while meter.progress() < cooling.until {
            let from = position(&sweep, n, axes);
            let temperature = if meter.progress() < quench { thermostat.temperature } else { 0.0 };
            loop {
                sweep.stint = (rows < n * axes).then_some(rows);
                while let Some(swap) = walk.metropolis(&mut sweep, temperature, rng) {
                    let before = walk.cost();
                    walk.apply(swap);
                    (moves, uphill) = (moves + 1.0, uphill + f64::from(walk.cost() > before));
                    meter.spend(cycles.apply, walk);
                    if meter.progress() >= 1.0 {
                        break 'cooling;
                    }
                }
                // A walk that picks its own proposals is steered by whole sweeps, so it pauses only
                // to see if the run is over.
                if effort.table.is_some() || !sweep.is_paused() {
                    break;
                }
                self.run.check()?;
            }
            let swept = if sweep.is_paused() { position(&sweep, n, axes) } else { 1.0 } - from;
            meter.spend(swept * cycles.sweep, walk);
            sweeps += swept;
            if uphill.max(thermostat.wanted * sweeps) < STAGE {
                continue;
            }
            let progress = (meter.progress() / quench).min(1.0);
            let error = (thermostat.wanted * sweeps + BLUR) / (uphill + BLUR);
            if thermostat.advance(error.clamp(ERRORS.0, ERRORS.1).powf(GAIN), progress) {
                meter.forget_best();
                meter.spend(0.0, walk);
            }
            let expected = (moves / sweeps).max(MOVES_PER_UPHILL * thermostat.wanted);
            if upkeep == Upkeep::Direct && progress < LAST_SWITCH && table_pays(expected) {
                (upkeep, cycles) = (Upkeep::Table, table_cycles);
                let current = walk.assignment().clone();
                walk = self.walks.enter(upkeep, &current, cycles, meter)?;
                sweep = Sweep::default();
            }
            (sweeps, moves, uphill) = (0.0, 0.0, 0.0);
        }
        Ok((thermostat.starting_temperature(), walk.assignment().clone()))
    }
}

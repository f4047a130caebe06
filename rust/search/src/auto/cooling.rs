//! Simulated annealing on a problem's own [`Chain`], within the temperatures at which it freezes.
//!
//! One kind of swap often stays lively long after the others have frozen, and says little about
//! how fluid a solution still is. So the temperature is steered by the *mobility*: the geometric
//! mean, over the kinds, of the uphill moves that an item makes in a sweep.

use super::job_meter::JobMeter;
use super::thermostat::Thermostat;
use crate::{Abort, Chain, Cost, Rng};

/// The mobility at the greatest heat. More forgets the start more surely, and wastes time in disorder.
const HOTTEST_MOBILITY: f64 = 0.08;
/// The mobility at the end of a cooling, and the fewest uphill moves a sweep that this may mean.
/// Colder ends waste time frozen; warmer ones leave more to the polish.
const COLDEST_MOBILITY: f64 = 0.005;
const COLDEST_MOVES: f64 = 0.17;
/// Each kind counts as making this share of all uphill moves more, so that one which never makes
/// any does not melt the others.
const LEAST_SHARE: f64 = 0.003;
/// A stage has one temperature, and lasts until this many uphill moves were made or wanted in each
/// kind. Fewer make the corrections noisy, and more make them lag.
const STAGE_MOVES: f64 = 12.0;
/// It also lasts for at least this share of the job, so that a long job is not steered by chance.
const STAGE_SHARE: f64 = 0.01;
/// The power of the error in the mobility by which the temperature is corrected while it is first
/// sought. More finds it sooner, and overshoots more.
const SEEKING_GAIN: f64 = 0.3;
/// The same later on. More keeps to the schedule, and melts a good solution because it is quiet.
const GAIN: f64 = 0.1;
/// The range that this error is cut to, so that one odd stage cannot freeze or melt the chain.
const ERRORS: (f64, f64) = (0.05, 4.0);
/// The share of a job that is left for the polish, and that it may take.
const POLISH_SHARE: f64 = 0.02;
const LONGEST_POLISH: f64 = 0.25;

/// The uphill moves since the temperature was last set.
#[derive(Default)]
struct Stage {
    began: f64,
    sweeps: f64,
    uphill: [f64; 3],
}

impl Stage {
    /// The geometric mean of the counts, which half a move keeps from vanishing by chance.
    fn moves(&self) -> f64 {
        let least = 0.5 + LEAST_SHARE * self.uphill.iter().sum::<f64>();
        self.uphill.iter().map(|count| count + least).product::<f64>().cbrt()
    }
}

/// One job's cooling of a chain.
pub(super) struct ChainCooling<'a> {
    pub n: usize,
    /// From 0, which is frozen, to 1, which is just above where a problem of one scale freezes.
    pub heat: f64,
    /// The temperature to start from, and whether an earlier job found it.
    pub temperature: (f64, bool),
    pub rng: &'a mut Rng,
}

impl ChainCooling<'_> {
    /// Cools from `start`, and returns the temperature that the heat turned out to have.
    pub fn run<C: Cost>(
        mut self,
        chain: &mut dyn Chain,
        start: &[Vec<usize>],
        meter: &mut JobMeter<C>,
    ) -> Result<f64, Abort> {
        meter.enter(chain, start)?;
        let cooled = self.cool(chain, meter).and_then(|temperature| {
            meter.keep_record(chain);
            let cycles = chain.polish(LONGEST_POLISH * meter.budget())?;
            meter.spend_on_chain(cycles, chain);
            Ok(temperature)
        });
        meter.keep_record(chain);
        cooled
    }

    fn cool<C: Cost>(
        &mut self,
        chain: &mut dyn Chain,
        meter: &mut JobMeter<C>,
    ) -> Result<f64, Abort> {
        let n = self.n as f64;
        let cold = (COLDEST_MOBILITY * n).max(COLDEST_MOVES);
        let (temperature, is_known) = self.temperature;
        let mut thermostat = Thermostat::new(temperature, (HOTTEST_MOBILITY * n, cold), self.heat);
        // Until the error first changes its sign, the temperature is still being sought.
        let mut seeking = (!is_known).then_some(0.0);
        let mut stage = Stage::default();
        loop {
            let swept = chain.sweep(thermostat.temperature, self.rng)?;
            meter.spend_on_chain(swept.cycles, chain);
            let progress = meter.progress() / (1.0 - POLISH_SHARE);
            if progress >= 1.0 {
                return Ok(thermostat.starting_temperature());
            }
            stage.sweeps += 1.0;
            (0..3).for_each(|axis| stage.uphill[axis] += f64::from(swept.uphill[axis]));
            let is_short = seeking.is_none() && progress < stage.began + STAGE_SHARE;
            let wanted = thermostat.wanted * stage.sweeps;
            if is_short || stage.moves().max(wanted) < STAGE_MOVES {
                continue;
            }
            let error = (wanted / stage.moves()).clamp(ERRORS.0, ERRORS.1);
            seeking = seeking.filter(|last| last * error.ln() >= 0.0).map(|_| error.ln());
            let gain = if seeking.is_some() { SEEKING_GAIN } else { GAIN };
            stage = Stage { began: progress, ..Stage::default() };
            if thermostat.advance(error.powf(gain), progress) {
                chain.forget();
                meter.forget_best();
            }
        }
    }
}

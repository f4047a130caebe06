//! Annealing at one temperature (Connolly), with a quench of the lowest point of each round
//! (Stillinger and Weber).
//!
//! A chain that is just warm enough to move on passes through deep basins, but they are narrow and
//! seldom hold it. A cooling keeps only the basin that it ends in. Here every round yields one.
//!
//! The temperature is steered by the *overlap*: the share of the solution that outlasts a round.

use super::job_meter::JobMeter;
use crate::solution::Solution;
use crate::{Abort, Assignment, Chain, Cost, Rng, random};

/// A job has as many rounds as the root of its cycles over this fixed part plus this part times n⁴.
/// More rounds visit more basins, at a higher temperature that favors the deep ones less.
const CYCLES_PER_SQUARED_ROUND: (f64, f64) = (3000.0, 0.03);
/// With fewer rounds than the first of these, or than the second times n², one cooling does better.
const FEWEST_ROUNDS: (f64, f64) = (30.0, 0.1);
/// A round lasts for at least so many resets of the chain, of which it makes three.
const RESETS_PER_ROUND: f64 = 30.0;

/// The overlap that is wanted for each item, at the start of a job and at its end, and the most in
/// all. A small problem does best by leaving each basin at once, and a large one by building on it.
const OVERLAP_PER_ITEM: (f64, f64) = (0.008, 0.016);
const LARGEST_OVERLAP: f64 = 0.65;
/// A round that finds a known basin, with so much more overlap than wanted, is followed by a random
/// start. Less gives up more of the basins that would have led to a lower one.
const TRAPPED: f64 = 0.3;
/// The error in the overlap corrects the logarithm of the temperature by the first of these over
/// the rounds so far, and at least by the second. More would melt each deep basin that it finds.
const GAINS: (f64, f64) = (0.5, 0.02);
/// The first temperature, over the one at which a full cooling starts.
const FIRST_TEMPERATURE: f64 = 0.7;
/// Its range, likewise. Items that are stuck, or that are all alike, would drive it off without end.
const TEMPERATURES: (f64, f64) = (0.3, 1.2);

/// A short cooling that ends in a local optimum.
#[derive(Clone, Copy)]
struct Quench {
    /// The first and the last, over that of the rounds.
    temperatures: (f64, f64),
    /// In rounds.
    length: f64,
    /// The share of it after which its start counts as left behind.
    departure: f64,
}

/// Finds the bottom of the basin that the lowest point of a round lies in.
const QUENCH: Quench = Quench { temperatures: (0.75, 0.36), length: 0.15, departure: 0.0 };
/// Looks for a lower basin next to a promising one.
const REHEAT: Quench = Quench { temperatures: (0.9, 0.5), length: 3.0, departure: 0.3 };
/// The share of the basins that count as promising. More leave less time for finding others.
const PROMISING: f64 = 0.05;
/// The share of a job at its end that goes to reheating its best solution, a round's length at a time.
const FINISH: f64 = 0.12;

fn between((first, last): (f64, f64), share: f64) -> f64 {
    first + (last - first) * share
}

fn rounds(n: usize, cycles: f64) -> f64 {
    let (fixed, quartic) = CYCLES_PER_SQUARED_ROUND;
    (cycles / (fixed + quartic * (n as f64).powi(4))).sqrt()
}

/// Whether a job of so many cycles is better spent on this than on one cooling.
pub(super) fn pays(n: usize, cycles: f64) -> bool {
    rounds(n, cycles) >= FEWEST_ROUNDS.0.max(FEWEST_ROUNDS.1 * (n * n) as f64)
}

/// The share of their pairs that two solutions of a Q3AP have in common beyond chance, in the one
/// of the three pairings where it is largest: items with p, items with q, or p with q.
pub(super) fn overlap(x: &[Vec<usize>], y: &[Vec<usize>]) -> f64 {
    let n = x[0].len();
    let mut partners = vec![0; n];
    (0..n).for_each(|i| partners[x[0][i]] = x[1][i]);
    let shared = |is_kept: &dyn Fn(usize) -> bool| (0..n).filter(|&i| is_kept(i)).count();
    let most = shared(&|i| x[0][i] == y[0][i])
        .max(shared(&|i| x[1][i] == y[1][i]))
        .max(shared(&|i| partners[y[0][i]] == y[1][i]));
    (most as f64 - 1.0) / (n as f64 - 1.0)
}

/// One job's search.
pub(super) struct Isothermal<'a, 'b, C> {
    chain: &'a mut dyn Chain,
    meter: &'a mut JobMeter<'b, C>,
    rng: &'a mut Rng,
    temperature: f64,
    /// The cycles of a round.
    round: f64,
}

impl<'a, 'b, C: Cost> Isothermal<'a, 'b, C> {
    /// Searches from `start` until the job is over. A full cooling would start at `hot`.
    pub fn run(
        chain: &'a mut dyn Chain,
        start: &[Vec<usize>],
        hot: f64,
        meter: &'a mut JobMeter<'b, C>,
        rng: &'a mut Rng,
    ) -> Result<(), Abort> {
        let rounds = rounds(start[0].len(), meter.budget());
        let round = (meter.budget() / rounds).max(RESETS_PER_ROUND * meter.enter(chain, start)?);
        let mut search = Self { chain, meter, rng, temperature: FIRST_TEMPERATURE * hot, round };
        let searched = search.explore(start, hot).and_then(|()| search.finish());
        search.meter.keep_record(search.chain);
        searched
    }

    fn explore(&mut self, start: &[Vec<usize>], hot: f64) -> Result<(), Abort> {
        let (n, mut here, mut is_fresh) = (start[0].len(), start.to_vec(), true);
        // The costs of the basins so far, in ascending order.
        let mut costs: Vec<C> = Vec::new();
        while self.meter.progress() < 1.0 - FINISH {
            let (lowest, end) = self.walk(&here)?;
            let wanted = n as f64 * between(OVERLAP_PER_ITEM, self.meter.progress());
            let error = overlap(&here, &end) - wanted.min(LARGEST_OVERLAP);

            let bottom = self.quench(&lowest, QUENCH)?;
            let rank = costs.partition_point(|&cost| cost < bottom.cost);
            let is_new = costs.get(rank) != Some(&bottom.cost);
            costs.insert(rank, bottom.cost);
            if is_new && rank as f64 + 0.5 < PROMISING * costs.len() as f64 {
                self.deepen(bottom)?;
            }

            // Any temperature leaves a random solution behind.
            if !is_fresh {
                let gain = (GAINS.0 / costs.len() as f64).max(GAINS.1);
                self.temperature = (self.temperature * (gain * error).exp())
                    .clamp(TEMPERATURES.0 * hot, TEMPERATURES.1 * hot);
            }
            is_fresh = !is_new && error > TRAPPED;
            here = if is_fresh { random::assignment(n, start.len(), self.rng) } else { end };
        }
        Ok(())
    }

    /// Makes a round, and returns its lowest point and its end.
    fn walk(&mut self, start: &[Vec<usize>]) -> Result<(Assignment, Assignment), Abort> {
        self.meter.enter(self.chain, start)?;
        self.sweep((1.0, 1.0), 1.0)?;
        let lowest = self.meter.keep_record(self.chain).assignment.clone();
        self.chain.forget();
        Ok((lowest, self.meter.keep_record(self.chain).assignment.clone()))
    }

    /// Goes from basin to lower basin, until a reheat finds none.
    fn deepen(&mut self, mut bottom: Solution<C>) -> Result<(), Abort> {
        while let next = self.quench(&bottom.assignment, REHEAT)?
            && next.cost < bottom.cost
        {
            bottom = next;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Abort> {
        while self.meter.progress() < 1.0 {
            let best = self.meter.best().to_vec();
            self.quench(&best, Quench { length: 1.0, ..REHEAT })?;
        }
        Ok(())
    }

    fn quench(&mut self, start: &[Vec<usize>], quench: Quench) -> Result<Solution<C>, Abort> {
        let Quench { temperatures, length, departure } = quench;
        let departed = between(temperatures, departure);
        self.meter.enter(self.chain, start)?;
        self.sweep((temperatures.0, departed), departure * length)?;
        self.meter.keep_record(self.chain);
        self.chain.forget();
        self.sweep((departed, temperatures.1), (1.0 - departure) * length)?;
        let cycles = self.chain.polish(self.round)?;
        self.meter.spend_on_chain(cycles, self.chain);
        Ok(self.meter.keep_record(self.chain).clone())
    }

    /// Sweeps for so many rounds, while the temperature goes from one multiple of its own to another.
    fn sweep(&mut self, multiples: (f64, f64), length: f64) -> Result<(), Abort> {
        let (cycles, mut spent) = (length * self.round, 0.0);
        while spent < cycles && self.meter.progress() < 1.0 {
            let temperature = self.temperature * between(multiples, spent / cycles);
            let swept = self.chain.sweep(temperature, self.rng)?;
            self.meter.spend_on_chain(swept.cycles, self.chain);
            spent += swept.cycles;
        }
        Ok(())
    }
}

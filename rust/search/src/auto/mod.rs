//! A memetic algorithm that tunes itself: a population whose children are improved by tabu search
//! or simulated annealing, with the operators chosen by a multi-armed bandit.
//!
//! The budget is cut into *epochs*, each a search from scratch, and an epoch into *jobs*, each of
//! which improves one solution on one thread. The planner decides the jobs, workers do them, and
//! the pipeline passes them between the two.
//!
//! The named constants were fitted to benchmark instances. Any change to one changes the results of
//! seeded runs.

mod anneal;
mod bandit;
mod breed;
mod cooling;
mod epoch;
pub mod generational;
mod isothermal;
mod job_meter;
mod pipeline;
mod planner;
mod population;
mod race;
mod tabu;
mod tactics;
#[cfg(test)]
mod tests;
mod thermostat;
mod worker;

use crate::solution::Solution;
use crate::{Cost, Landscape, Refusal, Run};

/// Searches until the run is over, on all of its threads.
///
/// It runs in epochs of growing length, the last of which takes most of the budget. An epoch that
/// is short for the problem's size is one long cooling on each thread. A longer one evolves a
/// population, which is kept diverse at first and converges as the epoch ends. Where the landscape
/// has a [`crate::Chain`] that suits it, a longer epoch holds that at one temperature instead.
///
/// An iteration is the work of one step of tabu search, as [`Landscape::effort`] counts it.
///
/// ```
/// use q3ap_search::{Run, auto, plain::Plain};
///
/// // The cost counts the items that are not at their own place.
/// let cost = |x: &[Vec<usize>]| (0..6).filter(|&i| x[0][i] != i).count() as i64;
/// let (landscape, run) = (Plain { size: 6, permutations: 1, cost }, Run::with_iterations(200, 1));
/// auto::search(&landscape, &run).unwrap();
/// assert_eq!(run.best().unwrap().1, [[0, 1, 2, 3, 4, 5]]);
/// ```
pub fn search<C: Cost>(landscape: &dyn Landscape<C>, run: &Run) -> Result<(), Refusal> {
    let assignment = run.start(landscape.size(), landscape.permutations(), 0);
    let start = Solution { cost: landscape.cost(&assignment), assignment };
    run.offer(start.cost, &start.assignment);
    if landscape.size() < 2 {
        run.prove();
    } else {
        pipeline::run(landscape, run, planner::Planner::new(landscape, run, start))?.break_tie(run);
    }
    Ok(())
}

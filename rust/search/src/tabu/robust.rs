//! Robust tabu search (Taillard, 1991) on one permutation.
//!
//! An item that leaves a place may not return for a random tenure. A swap is tabu if it would
//! return both items, unless it gives the best cost so far. A swap that gives an item a place that
//! it has been free to take for very long is made before any other.

use q3ap_simd::memory;
use serde::Deserialize;

use crate::solution::Solution;
use crate::{Abort, Axis, Cost, Landscape, Meter, Refusal, Run, Swap, Upkeep, Walk, parallel};

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Parameters {
    /// Tenures are u³ times this many n, for u uniform on 0..1.
    pub tenure: f64,
    /// The iterations, over n², after which a placement is forced. Zero forces none.
    pub aspiration: f64,
}

/// One independent search on each of the run's threads.
///
/// ```
/// use q3ap_search::tabu::robust::{self, Parameters};
/// use q3ap_search::{Run, plain::Plain};
///
/// // The cost counts the items that are not at their own place.
/// let cost = |x: &[Vec<usize>]| (0..6).filter(|&i| x[0][i] != i).count() as i64;
/// let (landscape, run) = (Plain { size: 6, permutations: 1, cost }, Run::with_iterations(200, 1));
/// robust::search(&landscape, Parameters { tenure: 8.0, aspiration: 5.0 }, &run).unwrap();
/// assert_eq!(run.best().unwrap().1, [[0, 1, 2, 3, 4, 5]]);
/// ```
///
/// # Panics
///
/// If the landscape has more than one permutation.
pub fn search<C: Cost>(
    landscape: &dyn Landscape<C>,
    parameters: Parameters,
    run: &Run,
) -> Result<(), Refusal> {
    assert_eq!(landscape.permutations(), 1);
    let (threads, limit) = (run.threads() as u64, run.remaining_iterations());
    let found = parallel::on_each_thread(run, |number| {
        // One solution is enough to show for a run that is over.
        if number > 0 {
            run.check()?;
        }
        let number = number as u64;
        let quota = limit.map(|limit| limit / threads + u64::from(number < limit % threads));
        search_alone(landscape, parameters, Meter::new(run, quota), number)
    })?;
    let least =
        found.into_iter().reduce(|best, next| if next.cost < best.cost { next } else { best });
    if let Some(best) = least {
        best.break_tie(run);
    }
    Ok(())
}

fn search_alone<C: Cost>(
    landscape: &dyn Landscape<C>,
    parameters: Parameters,
    mut meter: Meter,
    number: u64,
) -> Result<Solution<C>, Abort> {
    let (n, run) = (landscape.size(), meter.run());
    let assignment = run.start(n, 1, number);
    let mut best = Solution { cost: landscape.cost(&assignment), assignment };
    meter.offer(best.cost, &best.assignment);
    if meter.is_spent() || run.should_abort() {
        return Ok(best);
    }
    let mut walk = landscape.walk(&best.assignment, Upkeep::Table, run)?;
    let mut memory = PlacementMemory::new(&best.assignment[0], parameters.aspiration, run)?;
    // The record is in the walk's own arithmetic, where rounding may differ from the true cost's.
    let (mut rng, mut record) = (run.rng(number), walk.cost());
    while meter.tick(walk.cost()) {
        memory.now += 1;
        let aspiration = record - walk.cost();
        if memory.now >= memory.next_review {
            memory.review(run)?;
        }
        let forced = memory.forced(&*walk);
        let chosen = match forced {
            None => walk.best_swap_by(&[Axis::First], &|swap| memory.is_free(swap), aspiration),
            Some((_, delta)) => {
                let bound = if delta < aspiration { delta } else { aspiration };
                let best = walk.best_swap_by(&[Axis::First], &|_| true, bound);
                best.filter(|&(_, least)| least < bound).or(forced)
            }
        };
        let Some((swap, _)) = chosen else { continue };
        let mut tenure = || (rng.f64().powi(3) * parameters.tenure * n as f64) as u32;
        memory.leave(swap, [tenure(), tenure()]);
        walk.apply(swap);
        if walk.cost() < record {
            record = walk.cost();
            let cost = if C::EXACT { record } else { landscape.cost(walk.assignment()) };
            if cost < best.cost {
                best.cost = cost;
                best.assignment.clone_from(walk.assignment());
                meter.offer(cost, &best.assignment);
            }
        }
    }
    Ok(best)
}

/// When each item last had each place: the tabu list, and the long-term memory that forces moves.
struct PlacementMemory {
    now: u64,
    places: Vec<usize>,
    holders: Vec<usize>,
    /// The last iteration in which each item may not take each place.
    until: Vec<u64>,
    /// The iterations of neglect after which a placement is forced.
    patience: u64,
    /// The placements that fall due before `next_review`, each with its `until`, the soonest last.
    due: Vec<(u64, usize)>,
    next_review: u64,
}

impl PlacementMemory {
    fn new(places: &[usize], aspiration: f64, run: &Run) -> Result<Self, Abort> {
        let n = places.len();
        let mut holders = vec![0; n];
        places.iter().enumerate().for_each(|(item, &place)| holders[place] = item);
        let patience = (aspiration * (n * n) as f64).clamp(1.0, 1e18) as u64;
        // Placements start a step apart in age, so that they fall due one by one.
        let (now, until) = ((n * n) as u64, run.watch().collect(n * n, |at| at as u64)?);
        let next_review = if aspiration > 0.0 { patience } else { u64::MAX };
        Ok(Self {
            now,
            places: places.to_vec(),
            holders,
            until,
            patience,
            due: Vec::new(),
            next_review,
        })
    }

    #[inline]
    fn is_free(&self, Swap { a, b, .. }: Swap) -> bool {
        let n = self.places.len();
        self.until[a * n + self.places[b]].min(self.until[b * n + self.places[a]]) < self.now
    }

    fn leave(&mut self, Swap { a, b, .. }: Swap, tenures: [u32; 2]) {
        for (item, tenure) in [a, b].into_iter().zip(tenures) {
            self.until[item * self.places.len() + self.places[item]] = self.now + u64::from(tenure);
        }
        self.holders.swap(self.places[a], self.places[b]);
        self.places.swap(a, b);
    }

    /// Lists the placements that fall due in the next n² iterations.
    #[cold]
    fn review(&mut self, run: &Run) -> Result<(), Abort> {
        let (n, mut watch) = (self.places.len(), run.watch());
        self.next_review = self.now + (n * n) as u64;
        self.due.clear();
        // The first review finds them in order, and no large problem lives to see a second.
        let mut is_sorted = true;
        for item in (0..n).rev() {
            watch.count(n)?;
            memory::reserve(&mut self.due, n)?;
            for placement in (item * n..(item + 1) * n).rev() {
                let entry = (self.until[placement], placement);
                if entry.0 + self.patience < self.next_review {
                    is_sorted &= self.due.last().is_none_or(|&last| last > entry);
                    self.due.push(entry);
                }
            }
        }
        if !is_sorted {
            self.due.sort_unstable_by(|x, y| y.cmp(x));
        }
        Ok(())
    }

    /// The swap for the placement that is longest overdue, if any is.
    fn forced<C: Cost>(&mut self, walk: &dyn Walk<C>) -> Option<(Swap, C)> {
        let n = self.places.len();
        let is_overdue = |&mut (until, _): &mut (u64, usize)| until + self.patience < self.now;
        while let Some((until, placement)) = self.due.pop_if(is_overdue) {
            let (item, holder) = (placement / n, self.holders[placement % n]);
            if self.until[placement] == until && item != holder {
                let swap = Swap::new(Axis::First, item, holder);
                return Some((swap, walk.delta(swap)));
            }
        }
        None
    }
}

//! A race between annealing and iterated tabu search, in pairs of epochs of equal length.
//!
//! How early a problem freezes shows that tabu search may suit it, but not that it does: sparse
//! distances and large linear terms freeze early too, and are better annealed.

use super::tactics::Tactics;
use crate::Cost;

/// Each pair counts this many times as much as the one before. More trusts the longer epochs, which
/// are more like the last one, and leaves more to chance.
const RECENCY: f64 = 2.0;

pub(super) struct Race<C> {
    /// The number of the first epoch, and the least cost of each epoch from there on. Annealing
    /// has the first of each pair.
    first: u32,
    costs: Vec<C>,
}

impl<C: Cost> Race<C> {
    pub fn new(first: u32) -> Self {
        Self { first, costs: Vec::new() }
    }

    /// Whether this epoch is the second of a pair.
    pub fn is_rematch(&self, epoch: u32) -> bool {
        (epoch - self.first) % 2 == 1
    }

    /// Those of an epoch. The last one goes to the leader.
    pub fn tactics(&self, epoch: u32, is_last: bool) -> Tactics {
        let is_tabu = if is_last { self.lead() >= 0.0 } else { self.is_rematch(epoch) };
        if is_tabu { Tactics::IteratedTabu } else { Tactics::Freezing }
    }

    /// Takes in the result of a job.
    pub fn record(&mut self, epoch: u32, cost: C) {
        if let Some(place) = epoch.checked_sub(self.first).map(|place| place as usize) {
            self.costs.resize(self.costs.len().max(place + 1), C::MAX);
            self.costs[place] = self.costs[place].lesser(cost);
        }
    }

    /// By how much tabu search has done better.
    fn lead(&self) -> f64 {
        let pairs = self.costs.as_chunks().0.iter().filter(|pair| !pair.contains(&C::MAX));
        pairs.fold(0.0, |lead, [cooled, tabu]| lead / RECENCY + cooled.to_f64() - tabu.to_f64())
    }
}

//! Which local searches a run uses, and how it trades their length against their number.

use super::worker::Improver;

/// All local searches. Each kind goes from those that roam to those that stay near their start.
pub(super) const IMPROVERS: [Improver; 9] = [
    Improver::Anneal { heat: 1.0 },
    Improver::Anneal { heat: 0.7 },
    Improver::Anneal { heat: 0.4 },
    Improver::Tabu { tenure: 0.12 },
    Improver::Tabu { tenure: 0.7 },
    Improver::Tabu { tenure: 4.0 },
    Improver::Freeze { heat: 1.0 },
    Improver::Freeze { heat: 0.7 },
    Improver::Freeze { heat: 0.35 },
];
pub(super) const FULL_COOLING: usize = 0;
pub(super) const GENTLE_COOLING: usize = 2;
pub(super) const TIGHT_TABU: usize = 3;
pub(super) const LOOSE_TABU: std::ops::Range<usize> = 4..6;
pub(super) const FULL_FREEZING: usize = 6;
pub(super) const GENTLE_FREEZING: usize = 8;

/// A problem has one scale if it freezes above this share of a random solution's mean delta. Those
/// that freeze lower have heavy items, which are stuck long before. The Nugent instances have about
/// 0.1, and uneven ones 0.001 to 0.03.
pub(super) const ONE_SCALE: f64 = 0.04;
/// A problem that freezes above this share may be rugged, with no structure for a cooling to find.
/// Uniformly random ones have 0.2 to 0.3. A lower limit makes more problems pay for a race.
pub(super) const RUGGED: f64 = 0.165;
/// The swaps of a Q3AP with n = 20. Beyond it, a cooling from scratch seldom finds the best basin.
const MOST_SWAPS_FOR_RESTARTS: f64 = 570.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tactics {
    /// Many short searches of every kind, and much recombination.
    Mixed,
    /// Few long coolings of a chain, all near the temperature at which it freezes. On a Q3AP of one
    /// scale, good solutions have next to nothing in common, so a child has one parent.
    Freezing,
    /// Shorter such coolings, each from a random start. A small problem has few enough deep basins
    /// that visiting many beats staying near a good one.
    Restarts,
    /// Short tabu searches that stay near a lightly mutated member, for a rugged problem.
    IteratedTabu,
}

impl Tactics {
    /// Those to begin with, for a problem with so many swaps.
    pub fn first(has_chain: bool, swaps: f64) -> Self {
        match has_chain {
            false => Self::Mixed,
            true if swaps <= MOST_SWAPS_FOR_RESTARTS => Self::Restarts,
            true => Self::Freezing,
        }
    }

    /// Those of [`IMPROVERS`] that the children of a population get. A wider choice suits more
    /// instances, and takes the bandit longer to learn.
    pub fn improvers(self) -> std::ops::Range<usize> {
        match self {
            Self::Mixed => 0..FULL_FREEZING,
            Self::Freezing => FULL_FREEZING..GENTLE_FREEZING,
            Self::Restarts => FULL_FREEZING..FULL_FREEZING + 1,
            Self::IteratedTabu => TIGHT_TABU..TIGHT_TABU + 1,
        }
    }

    /// The members of a population, over the root of the epoch's iterations for each pair. More are
    /// more diverse, and each gets a shorter search.
    pub fn population_scale(self) -> f64 {
        match self {
            Self::Mixed => 1.8,
            Self::Freezing => 0.6,
            Self::Restarts => 1.0,
            Self::IteratedTabu => 0.5,
        }
    }

    /// The generations of an epoch, over the root of its members. More recombine more, in shorter jobs.
    pub fn generations_scale(self) -> f64 {
        match self {
            Self::Mixed => 4.0,
            Self::Freezing | Self::Restarts => 3.0,
            Self::IteratedTabu => 10.0,
        }
    }

    /// An epoch evolves a population only if each thread has this many iterations for each ordered
    /// pair of items. With fewer, one long search does better.
    pub fn least_iterations_per_pair(self) -> f64 {
        match self {
            Self::Mixed | Self::Freezing | Self::Restarts => 10.0,
            Self::IteratedTabu => 0.1,
        }
    }
}

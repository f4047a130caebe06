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
    Improver::Freeze { heat: 0.35 },
    Improver::Isothermal,
];
pub(super) const FULL_COOLING: usize = 0;
pub(super) const GENTLE_COOLING: usize = 2;
pub(super) const TIGHT_TABU: usize = 3;
pub(super) const LOOSE_TABU: std::ops::Range<usize> = 4..6;
pub(super) const FULL_FREEZING: usize = 6;
pub(super) const GENTLE_FREEZING: usize = 7;
pub(super) const ISOTHERMAL: usize = 8;

/// A problem has one scale if it freezes above this share of a random solution's mean delta. Those
/// that freeze lower have heavy items, which are stuck long before. The Nugent instances have about
/// 0.1, and uneven ones 0.001 to 0.03.
pub(super) const ONE_SCALE: f64 = 0.04;
/// A problem that freezes above this share may be rugged, with no structure for a cooling to find.
/// Uniformly random ones have 0.2 to 0.3. A lower limit makes more problems pay for a race.
pub(super) const RUGGED: f64 = 0.165;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tactics {
    /// Many short searches of every kind, and much recombination.
    Mixed,
    /// One long search of a chain on each thread, near the temperature at which it freezes. On a
    /// Q3AP of one scale, good solutions have next to nothing in common, so there is no population.
    Freezing,
    /// Short tabu searches that stay near a lightly mutated member, for a rugged problem.
    IteratedTabu,
}

/// How a population and its jobs grow with the length of an epoch.
pub(super) struct Breeding {
    /// The members, over the root of the epoch's iterations for each pair. More are more diverse,
    /// and each gets a shorter search.
    pub population_scale: f64,
    /// The generations, over the root of the members. More recombine more, in shorter jobs.
    pub generations_scale: f64,
    /// An epoch evolves a population only if each thread has this many iterations for each ordered
    /// pair of items. With fewer, one long search does better.
    pub least_iterations_per_pair: f64,
}

impl Tactics {
    /// Those of [`IMPROVERS`] that the children of a population get. A wider choice suits more
    /// instances, and takes the bandit longer to learn.
    pub fn improvers(self) -> std::ops::Range<usize> {
        match self {
            Self::Mixed => 0..FULL_FREEZING,
            Self::Freezing => 0..0,
            Self::IteratedTabu => TIGHT_TABU..TIGHT_TABU + 1,
        }
    }

    pub fn breeding(self) -> Option<Breeding> {
        let (population_scale, generations_scale, least_iterations_per_pair) = match self {
            Self::Mixed => (1.8, 4.0, 10.0),
            Self::Freezing => return None,
            Self::IteratedTabu => (0.5, 10.0, 0.1),
        };
        Some(Breeding { population_scale, generations_scale, least_iterations_per_pair })
    }
}

use super::breed::{cross, distance};
use super::isothermal::{Isothermal, overlap};
use super::job_meter::{JobLength, JobMeter};
use super::population::Population;
use super::race::Race;
use super::tactics::Tactics::{Freezing, IteratedTabu};
use crate::solution::Solution;
use crate::tests::rugged;
use crate::{Abort, Assignment, Chain, Landscape, Rng, Run, Swept, random};

#[test]
fn a_child_is_a_permutation_that_keeps_what_its_parents_share() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..200 {
        let parents = [(); 2].map(|()| random::assignment(6, 2, &mut rng));
        for (row, values) in cross([&parents[0], &parents[1]], &mut rng).iter().enumerate() {
            let (first, second) = (&parents[0][row], &parents[1][row]);
            assert!((0..6).all(|i| values.contains(&i)));
            assert!((0..6).all(|i| first[i] != second[i] || values[i] == first[i]));
        }
    }
}

#[test]
fn a_population_keeps_its_order_its_spacing_and_the_best() {
    let (landscape, mut rng) = (rugged(7, 1, 1000), Rng::with_seed(2));
    let (mut population, mut least) = (Population::new(&landscape), i64::MAX);
    for _ in 0..300 {
        let assignment = random::assignment(7, 1, &mut rng);
        let child = Solution { cost: landscape.cost(&assignment), assignment };
        least = least.min(child.cost);
        population.admit(child, 5, 8);
        let members = &population.members;
        assert!(members.len() <= 8 && members[0].cost == least);
        assert!(members.is_sorted_by_key(|member| member.cost));
        for (rank, member) in members.iter().enumerate() {
            let apart = |other: &Solution<i64>| distance(&member.assignment, &other.assignment);
            assert!(members[..rank].iter().all(|other| apart(other) >= 5));
        }
    }
}

#[test]
fn a_race_alternates_and_gives_the_last_epoch_to_the_leader() {
    let mut race = Race::new(3);
    assert_eq!(
        [3, 4, 5].map(|epoch| race.tactics(epoch, false)),
        [Freezing, IteratedTabu, Freezing]
    );
    // An epoch from before the race does not count, and neither does half of a pair.
    [(2, 0), (3, 90), (3, 95)].into_iter().for_each(|(epoch, cost)| race.record(epoch, cost));
    assert_eq!(race.tactics(5, true), IteratedTabu);
    race.record(4, 100_i64);
    assert_eq!(race.tactics(5, true), Freezing);
    // A smaller lead in a later pair outweighs that.
    [(6, 80), (5, 87)].into_iter().for_each(|(epoch, cost)| race.record(epoch, cost));
    assert_eq!(race.tactics(7, true), IteratedTabu);
}

#[test]
fn the_overlap_is_that_of_the_pairing_which_changed_least() {
    let turned = |by: usize| (0..5).map(|i| (i + by) % 5).collect::<Vec<_>>();
    let with = |p, q| overlap(&[turned(0), turned(1)], &[p, q]);
    assert_eq!(with(turned(0), turned(3)), 1.0);
    assert_eq!(with(turned(3), turned(1)), 1.0);
    assert_eq!(with(turned(2), turned(3)), 1.0);
    assert_eq!(with(turned(1), turned(4)), -0.25);
    assert_eq!(with(vec![1, 0, 2, 3, 4], turned(3)), 0.5);
}

/// A chain that no temperature moves.
#[derive(Default)]
struct Stuck {
    here: Assignment,
    is_new: bool,
    hottest: f64,
}

impl Chain for Stuck {
    fn reset(&mut self, assignment: &[Vec<usize>]) -> Result<f64, Abort> {
        (self.here, self.is_new) = (assignment.to_vec(), true);
        Ok(100.0)
    }
    fn sweep(&mut self, temperature: f64, _: &mut Rng) -> Result<Swept, Abort> {
        self.hottest = self.hottest.max(temperature);
        Ok(Swept { uphill: [0; 3], cycles: 1e5 })
    }
    fn take_record(&mut self) -> Option<Assignment> {
        std::mem::take(&mut self.is_new).then(|| self.here.clone())
    }
    fn height(&self) -> f64 {
        0.0
    }
    fn forget(&mut self) {
        self.is_new = true;
    }
    fn polish(&mut self, _: f64) -> Result<f64, Abort> {
        Ok(100.0)
    }
}

#[test]
fn a_chain_that_is_stuck_starts_anew_and_is_not_heated_without_end() {
    let (landscape, run) = (rugged(3, 2, 1000), Run::with_iterations(1000, 1));
    let (mut chain, rng) = (Stuck::default(), &mut Rng::with_seed(1));
    let start = random::assignment(3, 2, rng);
    let length = JobLength { iterations: 1000, seconds: None };
    let mut meter = JobMeter::new(&landscape, &run, length, 1e6, &start);
    Isothermal::run(&mut chain, &start, 10.0, &mut meter, rng).unwrap();
    let optimum = crate::plain::optimum(&landscape);
    assert!(landscape.cost(&start) > optimum);
    assert_eq!((meter.finish().0.cost, run.iterations()), (optimum, 1000));
    assert!(chain.hottest > 10.0 && chain.hottest < 20.0);
}

use super::breed::{cross, distance};
use super::population::Population;
use super::race::Race;
use super::tactics::Tactics::{Freezing, IteratedTabu};
use crate::solution::Solution;
use crate::tests::rugged;
use crate::{Landscape, Rng, random};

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
    let mut race = Race::new(Freezing, 3);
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

//! Long steps give up once their run is over. No test here reads a clock.

use q3ap_quadratic::q3ap::quartic::{self, QuarticTabu};
use q3ap_quadratic::q3ap::{DenseBuilder, Factors, Shared};
use q3ap_quadratic::qap::{self, BuildError};
use q3ap_search::tabu::move_list::TabuWalk;
use q3ap_search::{
    Abort, Axis, Landscape, Rng, Run, Settings, StopReason, Swap, Upkeep, Watch, random,
};
use q3ap_simd::Isa;

fn matrix(n: usize, rng: &mut Rng) -> Vec<f64> {
    (0..n * n).map(|_| rng.f64()).collect()
}

fn q3ap(n: usize, rng: &mut Rng) -> Shared<f64> {
    let stacks = [(); 3].map(|()| matrix(n, rng));
    Factors { n, stacks, linear: None }.build(Isa::available()[0], &mut Watch::idle()).unwrap()
}

#[test]
fn no_large_problem_is_stored_once_its_time_is_up() {
    let (n, isa, mut watch) = (289, Isa::available()[0], Watch::new(&|| true));
    let (entries, over) =
        (matrix(n, &mut Rng::with_seed(5)), Some(BuildError::Aborted(Abort::Over)));
    assert_eq!(qap::products(n, &entries, &entries, None, isa, &mut watch).err(), over);
    assert_eq!(qap::lawler(17, &entries, None, isa, &mut watch).err(), over);
    let factors = Factors { n, stacks: [(); 3].map(|()| entries.clone()), linear: None };
    assert_eq!(factors.build(isa, &mut watch).err(), Some(Abort::Over));
}

#[test]
fn no_large_walk_is_built_or_reset_once_the_run_is_over() {
    let (n, mut rng) = (270, Rng::with_seed(1));
    let (flow, distance) = (matrix(n, &mut rng), matrix(n, &mut rng));
    let qap = qap::products(n, &flow, &distance, None, Isa::available()[0], &mut Watch::idle())
        .unwrap()
        .landscape;
    let q3ap = q3ap(n, &mut rng);
    for landscape in [&*qap as &dyn Landscape<f64>, &*q3ap] {
        for upkeep in [Upkeep::Table, Upkeep::Direct] {
            let run = Run::new(Settings::default());
            let start = random::assignment(n, landscape.permutations(), &mut rng);
            let mut walk = landscape.walk(&start, upkeep, &run).unwrap();
            run.halt(StopReason::Interrupted);
            assert_eq!(walk.reset(&start), Err(Abort::Over));
            assert_eq!(landscape.walk(&start, upkeep, &run).err(), Some(Abort::Over));
        }
    }
}

/// At this size only the O(n³) part of a build is long enough to look at the run.
#[test]
fn the_cubic_part_of_a_table_is_given_up_too() {
    let (n, mut rng, run) = (80, Rng::with_seed(2), Run::new(Settings::default()));
    let (flow, distance) = (matrix(n, &mut rng), matrix(n, &mut rng));
    let qap = qap::products(n, &flow, &distance, None, Isa::available()[0], &mut Watch::idle())
        .unwrap()
        .landscape;
    let q3ap = q3ap(n, &mut rng);
    run.halt(StopReason::Interrupted);
    for landscape in [&*qap as &dyn Landscape<f64>, &*q3ap] {
        let start = random::assignment(n, landscape.permutations(), &mut rng);
        assert!(landscape.walk(&start, Upkeep::Direct, &run).is_ok());
        assert_eq!(landscape.walk(&start, Upkeep::Table, &run).err(), Some(Abort::Over));
    }
}

/// Leaving a penalty makes a float table refresh itself within the move.
#[test]
fn a_move_whose_refresh_is_given_up_still_reaches_its_solution() {
    let (n, mut rng, run) = (80, Rng::with_seed(3), Run::new(Settings::default()));
    let (flow, distance, mut linear) = (matrix(n, &mut rng), matrix(n, &mut rng), vec![0.0; n * n]);
    linear[0] = 1e18;
    let built =
        qap::products(n, &flow, &distance, Some(&linear), Isa::available()[0], &mut Watch::idle())
            .unwrap();
    let mut walk = built.landscape.walk(&[(0..n).collect()], Upkeep::Table, &run).unwrap();
    run.halt(StopReason::Interrupted);
    walk.apply(Swap::new(Axis::First, 0, 1));
    assert_eq!(walk.assignment()[0][..3], [1, 0, 2]);
    assert_eq!(walk.cost(), built.landscape.cost(walk.assignment()));
}

#[test]
fn a_long_quartic_step_makes_no_move_once_the_run_is_over() {
    let (n, mut rng, run) = (60, Rng::with_seed(4), Run::new(Settings::default()));
    let (problem, start) = (q3ap(n, &mut rng), random::assignment(n, 2, &mut rng));
    let mut walk = QuarticTabu::new(&*problem, false, &run).unwrap();
    walk.restart(&start).unwrap();
    run.halt(StopReason::Interrupted);
    assert_eq!((walk.step(5, 0.0), walk.assignment()), (Err(Abort::Over), &start));
    assert_eq!(walk.restart(&start), Err(Abort::Over));
}

#[test]
fn the_table_of_all_quartic_deltas_can_be_given_up_midway() {
    let (n, mut rng, run) = (60, Rng::with_seed(6), Run::new(Settings::default()));
    let (problem, mut asked) = (q3ap(n, &mut rng), 0);
    let mut gains = problem.quartic(&run).unwrap();
    gains.reset(&random::assignment(n, 2, &mut rng)).unwrap();
    let mut should_stop = || {
        asked += 1;
        asked == 6
    };
    assert_eq!(quartic::deltas(&mut *gains, &mut should_stop).err(), Some(Abort::Over));
}

#[test]
fn a_table_beyond_any_address_space_is_an_error() {
    let refused = DenseBuilder::integer(512, 1.0, Some(Vec::new())).err();
    assert_eq!(refused.map(|error| error.bytes), Some(4 << 54));
}

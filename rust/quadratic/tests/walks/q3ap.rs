//! Every Q3AP storage, number type and kernel against the definition of the cost.

use std::iter::repeat;

use q3ap_search::plain::Plain;
use q3ap_search::tabu::move_list::{Swaps, TabuWalk};
use q3ap_search::{
    Assignment, Axis, Cost, Landscape, Rng, Swap, Sweep, TabuTable, Upkeep, parallel, random,
};
use q3ap_simd::Isa;

use q3ap_quadratic::q3ap::quartic::{QuarticTabu, deltas};
use q3ap_quadratic::q3ap::{DenseBuilder, Factors, Shared};

use crate::{RUN, assert_near, seeded};

/// Random factors, of which the first `symmetric` are symmetric.
pub fn factors(n: usize, rank: usize, symmetric: usize, range: i64, rng: &mut Rng) -> Factors<i64> {
    let mut draw = |len| (0..len).map(|_| rng.i64(-range..=range)).collect::<Vec<_>>();
    let mut stacks = [(); 3].map(|()| draw(rank * n * n));
    for matrix in stacks[3 - symmetric..].iter_mut().flat_map(|stack| stack.chunks_mut(n * n)) {
        (0..n * n).for_each(|at| matrix[at] = matrix[at % n * n + at / n]);
    }
    Factors { n, stacks, linear: (symmetric != 3).then(|| draw(n * n * n)) }
}

/// Adds a number to every entry of each factor.
fn shifted(mut given: Factors<i64>, shifts: [i64; 3]) -> Factors<i64> {
    for (stack, shift) in given.stacks.iter_mut().zip(shifts) {
        stack.iter_mut().for_each(|entry| *entry += shift);
    }
    given
}

pub fn as_floats(given: &Factors<i64>) -> Factors<f64> {
    let scaled = |values: &Vec<i64>| values.iter().map(|&value| value as f64 / 7.0).collect();
    Factors {
        n: given.n,
        stacks: given.stacks.each_ref().map(scaled),
        linear: given.linear.as_ref().map(scaled),
    }
}

/// Factors that fall off steeply with distance on a line, which are kept in `f32`.
pub fn local(n: usize) -> Factors<f64> {
    let matrix = |scale: f64| {
        let entry = |at: usize| scale * (-0.9 * (at / n).abs_diff(at % n) as f64).exp();
        (0..n * n).map(|at| if at / n == at % n { 0.0 } else { entry(at) }).collect()
    };
    Factors { n, stacks: [matrix(1e-40), matrix(3.0), matrix(0.5)], linear: None }
}

/// c[x, y] by its definition.
fn entry<C: Cost>(given: &Factors<C>, x: [usize; 3], y: [usize; 3]) -> C {
    let n = given.n;
    let product = |t: usize| {
        let factor = |k: usize| given.stacks[k][(t * n + x[k]) * n + y[k]];
        factor(0) * factor(1) * factor(2)
    };
    (0..given.stacks[0].len() / (n * n)).map(product).sum()
}

fn definition<C: Cost>(given: &Factors<C>) -> impl Landscape<C> {
    let n = given.n;
    let cost = move |rows: &[Vec<usize>]| {
        let cell = |i: usize| [i, rows[0][i], rows[1][i]];
        let pairs: C = (0..n * n).map(|at| entry(given, cell(at / n), cell(at % n))).sum();
        let linear = given
            .linear
            .iter()
            .flat_map(|b| (0..n).map(|i| b[(i * n + rows[0][i]) * n + rows[1][i]]));
        pairs + linear.sum()
    };
    Plain { size: n, permutations: 2, cost }
}

fn expanded<C: Cost>(given: &Factors<C>, mut builder: DenseBuilder<C>, isa: Isa) -> Shared<C> {
    let n = given.n;
    let cells: Vec<_> = (0..n * n * n).map(|x| [x / n / n, x / n % n, x % n]).collect();
    for block in cells.chunks(n) {
        let usable = |x: [usize; 3], y: [usize; 3]| x == y || (0..3).all(|k| x[k] != y[k]);
        let rows = block.iter().flat_map(|&x| cells.iter().map(move |&y| (x, y)));
        let entries = rows.map(|(x, y)| if usable(x, y) { entry(given, x, y) } else { C::ZERO });
        builder.extend(&entries.collect::<Vec<_>>());
    }
    builder.finish(isa).unwrap()
}

fn quartic_moves(n: usize) -> Vec<[Swap; 2]> {
    let with = move |in_p| Swap::all(n, &[Axis::Second]).map(move |in_q| [in_p, in_q]);
    Swap::all(n, &[Axis::First]).flat_map(with).collect()
}

fn moved(rows: &Assignment, swaps: &[Swap]) -> Assignment {
    let mut rows = rows.clone();
    swaps.iter().for_each(|swap| swap.apply_to(&mut rows));
    rows
}

/// Holds every delta of every walk to the definition, at the start and after many moves.
fn check<C: Cost>(problem: &Shared<C>, plain: &dyn Landscape<C>, tolerance: f64) {
    let (n, axes, mut rng) = (plain.size(), Axis::all(2), seeded(3));
    let start = random::assignment(n, 2, &mut rng);
    assert_near(problem.cost(&start), plain.cost(&start), tolerance);
    for upkeep in [Upkeep::Table, Upkeep::Direct] {
        let mut walk = problem.walk(&random::assignment(n, 2, &mut rng), upkeep, &RUN).unwrap();
        walk.reset(&start).unwrap();
        for moves in [0, 1, 70 * n + 3] {
            (0..moves).for_each(|_| walk.apply(Swap::random(n, axes, &mut rng)));
            let twin = plain.walk(walk.assignment(), upkeep, &RUN).unwrap();
            assert_near(walk.cost(), twin.cost(), tolerance);
            Swap::all(n, axes)
                .for_each(|swap| assert_near(walk.delta(swap), twin.delta(swap), tolerance));
        }
    }
    let (mut gains, all) = (problem.quartic(&RUN).unwrap(), quartic_moves(n));
    gains.reset(&start).unwrap();
    for moves in [0, 70 * n + 3] {
        for _ in 0..moves {
            let [x, y] = all[rng.usize(..all.len())];
            let delta = problem.cost(&moved(gains.assignment(), &[x, y])) - gains.cost();
            gains.apply((x.a, x.b), (y.a, y.b), delta).unwrap();
        }
        let (found, here) =
            (deltas(&mut *gains, &mut || false).unwrap(), plain.cost(gains.assignment()));
        for number in (0..all.len()).step_by(if n > 8 { 23 } else { 1 }) {
            assert_near(
                found[number],
                plain.cost(&moved(gains.assignment(), &all[number])) - here,
                tolerance,
            );
        }
    }
}

#[test]
fn every_delta_equals_brute_force_for_each_storage_type_and_kernel() {
    let mut rng = seeded(1);
    for (n, rank, symmetric) in
        [(2, 1, 0), (3, 2, 1), (4, 1, 3), (5, 3, 0), (6, 1, 2), (17, 1, 3), (19, 2, 0)]
    {
        for (isa, range) in Isa::available()
            .iter()
            .copied()
            .flat_map(|isa| [9, 90, 100_000].map(|range| (isa, range)))
        {
            let whole = factors(n, rank, symmetric, range, &mut rng);
            let (floats, tolerance) = (as_floats(&whole), 1e-11 * (range as f64).powi(3));
            check(&whole.clone().build(isa, &mut RUN.watch()).unwrap(), &definition(&whole), 0.0);
            check(
                &floats.clone().build(isa, &mut RUN.watch()).unwrap(),
                &definition(&floats),
                tolerance,
            );
            if n <= 6 {
                let largest = rank as f64 * (range as f64).powi(3);
                let builder = DenseBuilder::integer(n, largest, whole.linear.clone()).unwrap();
                check(&expanded(&whole, builder, isa), &definition(&whole), 0.0);
                let builder = DenseBuilder::float(n, floats.linear.clone()).unwrap();
                check(&expanded(&floats, builder, isa), &definition(&floats), tolerance);
            }
        }
    }
}

#[test]
fn local_factors_keep_their_digits_at_any_scale() {
    let (plain, mut with_diagonals) = (local(33), local(33));
    for stack in &mut with_diagonals.stacks {
        (0..33).for_each(|i| stack[34 * i] = stack[1] * (1.0 + i as f64 / 33.0));
    }
    for (given, &isa) in
        [plain, with_diagonals].iter().flat_map(|given| repeat(given).zip(Isa::available()))
    {
        let problem = given.clone().build(isa, &mut RUN.watch()).unwrap();
        assert!(problem.effort().table.is_none(), "the factors were not seen as local");
        check(&problem, &definition(given), 1e-44);
    }
}

#[test]
fn the_quartic_tabu_walk_makes_the_moves_of_a_plain_one() {
    let (n, tenure) = (5, 60);
    let mut rng = seeded(2);
    let given = factors(n, 1, 0, 2, &mut rng);
    let (plain, all, start) =
        (definition(&given), quartic_moves(n), random::assignment(n, 2, &mut rng));
    for &isa in Isa::available() {
        let dense =
            expanded(&given, DenseBuilder::integer(n, 8.0, given.linear.clone()).unwrap(), isa);
        for problem in [given.clone().build(isa, &mut RUN.watch()).unwrap(), dense] {
            let mut walk = QuarticTabu::new(&*problem, false, &RUN).unwrap();
            walk.restart(&start).unwrap();
            let (mut rows, mut made) = (start.clone(), Vec::new());
            for iteration in 0..300 {
                // A loose aspiration now and then puts moves in the list twice.
                let (here, aspiration) =
                    (plain.cost(&rows), if iteration % 5 == 0 { 0 } else { -999 });
                let recent = &made[made.len().saturating_sub(tenure)..];
                let priced = (0..all.len()).map(|k| (plain.cost(&moved(&rows, &all[k])) - here, k));
                let (_, best) = priced
                    .filter(|(delta, k)| *delta < aspiration || !recent.contains(k))
                    .min()
                    .unwrap();
                made.push(best);
                rows = moved(&rows, &all[best]);
                walk.step(tenure as u64, aspiration).unwrap();
                assert_eq!((walk.assignment(), walk.cost()), (&rows, plain.cost(&rows)));
            }
        }
    }
}

/// Holds each move of a tabu search to the best of all deltas, for which nothing is pruned.
fn assert_no_best_move_is_pruned<C: Cost>(problem: &Shared<C>, rng: &mut Rng) {
    let (n, tenure) = (problem.size(), 20);
    let (all, start) = (quartic_moves(n), random::assignment(n, 2, rng));
    let mut walk = QuarticTabu::new(&**problem, false, &RUN).unwrap();
    let (mut twin, mut made) = (problem.quartic(&RUN).unwrap(), Vec::new());
    walk.restart(&start).unwrap();
    twin.reset(&start).unwrap();
    for _ in 0..4 * n {
        let mut priced = deltas(&mut *twin, &mut || false).unwrap();
        made.iter().rev().take(tenure).for_each(|&number| priced[number] = C::MAX);
        let best = (0..all.len()).reduce(|x, y| if priced[y] < priced[x] { y } else { x }).unwrap();
        let [x, y] = all[best];
        made.push(best);
        twin.apply((x.a, x.b), (y.a, y.b), priced[best]).unwrap();
        walk.step(tenure as u64, -C::MAX).unwrap();
        assert_eq!(walk.assignment(), twin.assignment());
        assert!(!C::EXACT || walk.cost() == problem.cost(walk.assignment()));
    }
}

/// Products are pruned from 14 items on, where each F has one sign. The ranges give many ties, each
/// number type, and both sides of the most that 32 bits hold.
#[test]
fn pruning_keeps_the_best_move_and_its_ties() {
    let mut rng = seeded(8);
    for (n, rank, symmetric, signs) in [
        (14, 1, 3, [1, 1, 1]),
        (17, 1, 0, [-1, 1, 1]),
        (15, 2, 2, [1, 0, -1]),
        (21, 1, 3, [1, 2, 0]),
    ] {
        for &isa in Isa::available() {
            for range in [1, 6, 90, 115, 140, 80_000] {
                let given = factors(n, rank, symmetric, range, &mut rng);
                let given = shifted(given, signs.map(|sign| sign * range));
                if range == 90 {
                    let floats = as_floats(&given).build(isa, &mut RUN.watch()).unwrap();
                    assert_no_best_move_is_pruned(&floats, &mut rng);
                }
                assert_no_best_move_is_pruned(
                    &given.build(isa, &mut RUN.watch()).unwrap(),
                    &mut rng,
                );
            }
        }
    }
}

/// With one flow for each item, a single product is as large as a gain may be. What a lane computes
/// for two swaps that share an item then wraps, and must not hide the lane's real moves.
#[test]
fn sums_that_wrap_hide_no_move() {
    let mut rng = seeded(10);
    for n in [8, 12, 14] {
        for &isa in Isa::available().iter().cycle().take(12) {
            let mut given = factors(n, 1, 3, 1 << 20, &mut rng);
            given.stacks.iter_mut().flatten().for_each(|entry| *entry = entry.signum());
            let flow = |i: usize, l: usize| i64::from(i == l ^ 1) * (134_000_000 - i as i64 / 2);
            given.stacks[0] = (0..n * n).map(|at| flow(at / n, at % n)).collect();
            assert_no_best_move_is_pruned(&given.build(isa, &mut RUN.watch()).unwrap(), &mut rng);
        }
    }
}

#[test]
fn pruning_keeps_the_best_move_of_a_dense_table() {
    let mut rng = seeded(9);
    for (range, signs) in [(1, [1, 1, 1]), (9, [-1, 2, 2]), (9, [0, 0, 0]), (9_000, [2, 2, 2])] {
        let given = shifted(factors(9, 1, 0, range, &mut rng), signs.map(|sign| sign * range));
        for &isa in Isa::available() {
            let largest = (3.0 * range as f64).powi(3);
            let builder = DenseBuilder::integer(9, largest, given.linear.clone()).unwrap();
            assert_no_best_move_is_pruned(&expanded(&given, builder, isa), &mut rng);
        }
    }
}

/// The sizes lie around whole vectors, and the last has a stride that is padded further.
#[test]
fn large_scans_price_their_moves_right_and_alike_on_every_kernel() {
    let mut rng = seeded(11);
    for (n, symmetric, range) in [(31, 0, 90), (32, 3, 2), (33, 2, 9_000), (65, 3, 2), (128, 3, 2)]
    {
        let given = shifted(factors(n, 1, symmetric, range, &mut rng), [range; 3]);
        let start = random::assignment(n, 2, &mut rng);
        let ends = Isa::available().iter().map(|&isa| {
            let problem = given.clone().build(isa, &mut RUN.watch()).unwrap();
            let mut walk = QuarticTabu::new(&*problem, false, &RUN).unwrap();
            walk.restart(&start).unwrap();
            (0..4).for_each(|_| walk.step(9, 0).unwrap());
            assert_eq!(walk.cost(), given.cost(walk.assignment()));
            assert!(walk.cost() < given.cost(&start));
            walk.assignment().clone()
        });
        assert!(ends.collect::<Vec<_>>().windows(2).all(|pair| pair[0] == pair[1]));
    }
}

#[test]
fn a_scan_shared_among_threads_makes_the_same_moves() {
    let mut rng = seeded(4);
    let given = shifted(factors(60, 1, 3, 1, &mut rng), [1, 1, 1]);
    let problem = given.build(Isa::available()[0], &mut RUN.watch()).unwrap();
    let start = random::assignment(60, 2, &mut rng);
    let end = |shared: bool| {
        let mut walk = QuarticTabu::new(&*problem, shared, &RUN).unwrap();
        walk.restart(&start).unwrap();
        (0..40).for_each(|_| walk.step(1000, 0).unwrap());
        assert_eq!(walk.cost(), problem.cost(walk.assignment()));
        walk.assignment().clone()
    };
    assert_eq!(parallel::try_pool(3).unwrap().install(|| end(true)), end(false));
}

#[test]
fn every_kernel_picks_the_swaps_of_the_plain_walk() {
    let (n, mut rng) = (18, seeded(5));
    let given = factors(n, 1, 2, 2, &mut rng);
    let start = random::assignment(n, 2, &mut rng);
    let ends = |landscape: &dyn Landscape<i64>| {
        let mut tabu = Swaps::new(landscape, Axis::all(2), &start, &RUN).unwrap();
        (0..40).for_each(|_| tabu.step(25, -3).unwrap());
        let (mut walk, mut sweep, mut rng) =
            (landscape.walk(&start, Upkeep::Table, &RUN).unwrap(), Sweep::default(), seeded(6));
        for _ in 0..300 {
            if let Some(swap) = walk.metropolis(&mut sweep, 4.0, &mut rng) {
                walk.apply(swap);
            }
        }
        [tabu.assignment().clone(), walk.assignment().clone()]
    };
    let expected = ends(&definition(&given));
    assert!(!expected.contains(&start));
    for &isa in Isa::available() {
        assert_eq!(ends(&*given.clone().build(isa, &mut RUN.watch()).unwrap()), expected);
    }
}

/// Holds the scan of a table walk to a look at each of its deltas, under ever fuller tabu lists.
fn assert_the_scan_misses_nothing<C: Cost>(problem: &Shared<C>, rng: &mut Rng) {
    let n = problem.size();
    let mut walk = problem.walk(&random::assignment(n, 2, rng), Upkeep::Table, &RUN).unwrap();
    let mut tabu = TabuTable::new(n, 3).unwrap();
    for step in 0..40 {
        let axes = &Axis::all(2)[..3 - step % 2];
        let aspiration = if step % 5 == 0 { C::ZERO } else { -C::MAX };
        let admissible = Swap::all(n, axes)
            .map(|swap| (swap, walk.delta(swap)))
            .filter(|&(swap, delta)| delta < aspiration || tabu.is_free(swap));
        let expected = admissible.reduce(|x, y| if y.1 < x.1 { y } else { x });
        assert_eq!(walk.best_swap(axes, &tabu, aspiration), expected, "n = {n}");
        if let Some((swap, _)) = expected {
            walk.apply(swap);
            tabu.forbid(swap, 30);
        }
        tabu.advance();
    }
}

/// The sizes lie around whole vectors, and the ranges give many ties and each number type.
#[test]
fn the_scan_of_swaps_finds_the_first_best_admissible_one() {
    let mut rng = Rng::with_seed(10);
    for (n, symmetric) in [(2, 0), (3, 3), (8, 1), (9, 3), (16, 3), (17, 0), (35, 3)] {
        for &isa in Isa::available() {
            for range in [0, 1, 90, 100_000] {
                let given = factors(n, 1, symmetric, range, &mut rng);
                if range == 90 {
                    let floats = as_floats(&given).build(isa, &mut RUN.watch()).unwrap();
                    assert_the_scan_misses_nothing(&floats, &mut rng);
                }
                let whole = given.build(isa, &mut RUN.watch()).unwrap();
                assert_the_scan_misses_nothing(&whole, &mut rng);
            }
        }
    }
}

#[test]
fn aligning_undoes_a_reflection_and_keeps_the_cost() {
    let (n, mut rng) = (7, seeded(7));
    let mut given = factors(n, 1, 3, 9, &mut rng);
    given.stacks[0] = (0..n * n).map(|at| (at / n).abs_diff(at % n) as i64).collect();
    let (problem, model) = (
        given.build(Isa::available()[0], &mut RUN.watch()).unwrap(),
        random::assignment(n, 2, &mut rng),
    );
    let mut mirrored: Assignment =
        model.iter().map(|row| row.iter().rev().copied().collect()).collect();
    problem.align(&mut mirrored, &model);
    assert_eq!(mirrored, model);
    let mut other = random::assignment(n, 2, &mut rng);
    let cost = problem.cost(&other);
    problem.align(&mut other, &model);
    assert_eq!(problem.cost(&other), cost);
}

#[test]
fn aligning_exchanges_p_and_q_only_where_that_keeps_the_cost() {
    let (n, mut rng) = (7, seeded(8));
    let model = random::assignment(n, 2, &mut rng);
    let exchanged: Assignment = model.iter().rev().cloned().collect();
    // The first has no linear term, and the second a random one.
    for (symmetric, expected) in [(3, &model), (2, &exchanged)] {
        let mut given = factors(n, 1, symmetric, 9, &mut rng);
        given.stacks[2] = given.stacks[1].clone();
        let mut rows = exchanged.clone();
        given.build(Isa::available()[0], &mut RUN.watch()).unwrap().align(&mut rows, &model);
        assert_eq!(&rows, expected);
    }
}

//! Every walk against the plain one, for each form, number type and instruction set.

use std::collections::BTreeSet;

use q3ap_search::plain::Plain;
use q3ap_search::{Axis, Cost, Landscape, Rng, Swap, Sweep, TabuTable, Upkeep, Walk, random};
use q3ap_simd::Isa;

use q3ap_quadratic::qap::{BuildError, Built, QapCost, lawler, products};

use crate::{RUN, assert_near, seeded};

const AXES: &[Axis] = &[Axis::First];
const TOLERANCE: f64 = 1e-9;
const UPKEEPS: [Upkeep; 2] = [Upkeep::Table, Upkeep::Direct];

struct Sample<C> {
    n: usize,
    flows: Vec<C>,
    distances: Vec<C>,
    linear: Option<Vec<C>>,
}

impl<C: QapCost> Sample<C> {
    /// The bits of `shape` choose a symmetric flow, a symmetric distance, a linear term and rank 2.
    fn new(n: usize, shape: usize, range: f64, rng: &mut Rng) -> Self {
        let mut matrices = |count: usize, symmetric: bool| -> Vec<C> {
            let drawn: Vec<C> =
                (0..count * n * n).map(|_| C::from_f64((2.0 * rng.f64() - 1.0) * range)).collect();
            let upper = |x: usize| {
                let (i, l) = (x / n % n, x % n);
                x - x % (n * n) + i.min(l) * n + i.max(l)
            };
            (0..drawn.len()).map(|x| drawn[if symmetric { upper(x) } else { x }]).collect()
        };
        let rank = 1 + (shape >> 3 & 1);
        let (flows, distances) = (matrices(rank, shape & 1 != 0), matrices(rank, shape & 2 != 0));
        Self { n, flows, distances, linear: (shape & 4 != 0).then(|| matrices(1, false)) }
    }

    fn entry(&self, i: usize, a: usize, l: usize, b: usize) -> C {
        let n = self.n;
        let pairs = self.flows.chunks(n * n).zip(self.distances.chunks(n * n));
        pairs.map(|(flow, distance)| flow[i * n + l] * distance[a * n + b]).sum()
    }

    fn plain(&self) -> impl Landscape<C> {
        let n = self.n;
        let cost = move |assignment: &[Vec<usize>]| {
            let p = &assignment[0];
            let linear = |i| self.linear.as_ref().map_or(C::ZERO, |b| b[i * n + p[i]]);
            (0..n)
                .map(|i| (0..n).map(|l| self.entry(i, p[i], l, p[l])).sum::<C>() + linear(i))
                .sum()
        };
        Plain { size: n, permutations: 1, cost }
    }

    fn products(&self, isa: Isa) -> Built<C> {
        products(
            self.n,
            &self.flows,
            &self.distances,
            self.linear.as_deref(),
            isa,
            &mut RUN.watch(),
        )
        .unwrap()
    }

    fn lawler(&self, isa: Isa) -> Built<C> {
        let n = self.n;
        let entry = |x: usize| {
            let [i, a, l, b] = [3, 2, 1, 0].map(|power| x / n.pow(power) % n);
            if (i == l) == (a == b) { self.entry(i, a, l, b) } else { C::MAX }
        };
        let costs: Vec<C> = (0..n.pow(4)).map(entry).collect();
        lawler(n, &costs, self.linear.as_deref(), isa, &mut RUN.watch()).unwrap()
    }
}

/// Makes random moves, enough for a refresh, and compares all deltas and a scan now and then.
fn assert_walks_agree<C: Cost>(plain: &dyn Landscape<C>, built: &[Built<C>], rng: &mut Rng) {
    let n = plain.size();
    let mut assignment = random::assignment(n, 1, rng);
    let mut walks: Vec<Box<dyn Walk<C>>> = built
        .iter()
        .flat_map(|built| {
            UPKEEPS.map(|upkeep| built.landscape.walk(&assignment, upkeep, &RUN).unwrap())
        })
        .collect();
    for (jump, moves) in [(false, 33 * n + 2), (true, 3)] {
        if jump {
            assignment = random::assignment(n, 1, rng);
            walks.iter_mut().for_each(|walk| walk.reset(&assignment).unwrap());
        }
        let mut tabu = TabuTable::new(n, 1).unwrap();
        for _ in 0..if n < 2 { 0 } else { moves } {
            let swap = Swap::random(n, AXES, rng);
            swap.apply_to(&mut assignment);
            walks.iter_mut().for_each(|walk| walk.apply(swap));
        }
        let twin = plain.walk(&assignment, Upkeep::Direct, &RUN).unwrap();
        let deltas: Vec<(Swap, C)> =
            Swap::all(n, AXES).map(|swap| (swap, twin.delta(swap))).collect();
        deltas.iter().filter(|_| rng.bool()).for_each(|&(swap, _)| tabu.forbid(swap, 5));
        for built in built {
            assert_near(built.landscape.cost(&assignment), twin.cost(), TOLERANCE);
        }
        for walk in &mut walks {
            assert_eq!(walk.assignment(), &assignment);
            assert_near(walk.cost(), twin.cost(), TOLERANCE);
            deltas
                .iter()
                .for_each(|&(swap, delta)| assert_near(walk.delta(swap), delta, TOLERANCE));
            for aspiration in [-C::MAX, C::ZERO, C::MAX] {
                let open = deltas
                    .iter()
                    .filter(|(swap, delta)| tabu.is_free(*swap) || *delta < aspiration);
                let best = open.reduce(|best, next| if next.1 < best.1 { next } else { best });
                let found = walk.best_swap(AXES, &tabu, aspiration);
                assert_eq!(found, walk.best_swap_by(AXES, &|swap| tabu.is_free(swap), aspiration));
                // A swap of twins is passed over. With two items, a symmetric matrix makes them twins,
                // and a few items can be twins by chance.
                let may_be_twins = n == 2 || (n <= 6 && best.is_some_and(|best| best.1 == C::ZERO));
                assert!(may_be_twins || found.map(|(swap, _)| swap) == best.map(|&(swap, _)| swap));
            }
        }
    }
}

fn check_all_shapes<C: QapCost>(ranges: &[f64]) -> BTreeSet<&'static str> {
    let (mut rng, mut types) = (seeded(4), BTreeSet::new());
    for &range in ranges {
        for (shape, n) in
            [1, 2, 3, 5, 15, 16, 17, 33, 9, 4, 19, 35, 7, 12, 31, 6].into_iter().enumerate()
        {
            let sample = Sample::<C>::new(n, shape, range, &mut rng);
            let mut built: Vec<_> =
                Isa::available().iter().copied().map(|isa| sample.products(isa)).collect();
            types.insert(built[0].number_type);
            if n < 18 {
                built.extend(Isa::available().iter().copied().map(|isa| sample.lawler(isa)));
            }
            assert_walks_agree(&sample.plain(), &built, &mut rng);
        }
    }
    types
}

#[test]
fn integer_walks_agree_with_the_plain_one() {
    let types = check_all_shapes::<i64>(&[30.0, 2_000.0, 30_000_000.0]);
    assert!(types.contains("i32") && types.contains("i64"));
}

#[test]
fn float_walks_agree_with_the_plain_one() {
    assert_eq!(check_all_shapes::<f64>(&[3.0]), BTreeSet::from(["f64"]));
}

/// Entries of one size and random sign come nearest to the bound that chooses the number type.
#[test]
fn number_types_are_exact_up_to_their_limits() {
    let mut rng = seeded(5);
    for step in 0..110 {
        let size = (100.0 * 1.04_f64.powi(step)) as i64;
        let mut sample = Sample::<i64>::new(6, step as usize % 4, 99.0, &mut rng);
        for entry in sample.flows.iter_mut().chain(&mut sample.distances) {
            *entry = entry.signum() * size + *entry % 2;
        }
        assert_walks_agree(&sample.plain(), &[sample.products(Isa::available()[0])], &mut rng);
    }
}

/// Entries of two values reach the largest difference of differences, which must fit 16 bits for
/// a kernel to multiply in those. The shapes have one to four terms, which are packed in twos, and
/// a large problem has a longer queue of them.
#[test]
fn short_products_are_exact_up_to_their_limit() {
    let mut rng = seeded(9);
    let mut types = BTreeSet::new();
    for (n, other, shape) in [(9, 3, 0), (9, 3, 2), (9, 1_500, 0), (9, 300, 8), (130, 3, 1)] {
        for size in [16_383, 16_384] {
            let mut sample = Sample::<i64>::new(n, shape, 99.0, &mut rng);
            // A symmetric matrix has the other added to its transpose.
            let size = if shape == 2 { size / 2 } else { size };
            sample.flows.iter_mut().for_each(|entry| *entry = size * i64::from(*entry > 0));
            sample.distances.iter_mut().for_each(|entry| *entry = other * i64::from(*entry > 0));
            let built: Vec<_> = Isa::available().iter().map(|&isa| sample.products(isa)).collect();
            types.extend(built.iter().map(|built| built.number_type));
            assert_walks_agree(&sample.plain(), &built, &mut rng);
        }
    }
    assert_eq!(types, BTreeSet::from(["f32", "i32"]));
}

#[test]
fn an_odd_number_of_terms_agrees_with_the_plain_walk() {
    let (n, mut rng) = (13, seeded(10));
    for shapes in [[0, 3], [8, 1], [11, 2]] {
        let [mut sample, more] = shapes.map(|shape| Sample::<i64>::new(n, shape, 30.0, &mut rng));
        sample.flows.extend(more.flows);
        sample.distances.extend(more.distances);
        let built: Vec<_> = Isa::available().iter().map(|&isa| sample.products(isa)).collect();
        assert_walks_agree(&sample.plain(), &built, &mut rng);
    }
}

#[test]
fn deltas_beyond_64_bits_are_refused() {
    let (huge, isa) = ([0, 1 << 31, 1 << 31, 0_i64], Isa::available()[0]);
    assert_eq!(
        products(2, &huge, &huge, None, isa, &mut RUN.watch()).err(),
        Some(BuildError::Overflow)
    );
    assert_eq!(
        lawler(1, &[i64::MAX], None, isa, &mut RUN.watch()).err(),
        Some(BuildError::Overflow)
    );
}

#[test]
fn metropolis_accepts_at_the_right_rate_and_alike_on_every_kernel() {
    for range in [30.0, 2_000.0, 30_000_000.0] {
        let sample = Sample::<i64>::new(70, 7, range, &mut seeded(6));
        let (start, temperature) = ([(0..70).collect()], 2.0 * range * range);
        for upkeep in UPKEEPS {
            let sweeps = Isa::available().iter().copied().map(|isa| {
                let built = sample.products(isa);
                let (mut walk, mut rng) =
                    (built.landscape.walk(&start, upkeep, &RUN).unwrap(), seeded(7));
                let mut sweep = Sweep::default();
                let accepted: Vec<Swap> =
                    std::iter::from_fn(|| walk.metropolis(&mut sweep, temperature, &mut rng))
                        .collect();
                assert!(accepted.is_sorted_by(|x, y| (x.a, x.b) < (y.a, y.b)));
                let downhill = Swap::all(70, AXES).filter(|&swap| walk.delta(swap) <= 0).count();
                let (uphill, rest): (Vec<Swap>, _) =
                    accepted.iter().partition(|&&swap| walk.delta(swap) > 0);
                assert_eq!(rest.len(), downhill);
                let deltas =
                    Swap::all(70, AXES).map(|swap| walk.delta(swap)).filter(|&delta| delta > 0);
                let expected: f64 = deltas.map(|delta| (-delta as f64 / temperature).exp()).sum();
                assert!((uphill.len() as f64 - expected).abs() < 3.0 * expected.sqrt());
                accepted
            });
            assert!(sweeps.collect::<Vec<_>>().windows(2).all(|pair| pair[0] == pair[1]));
        }
    }
}

#[test]
fn twins_cost_nothing_to_swap_and_are_passed_over() {
    let (n, mut rng) = (20, seeded(8));
    for range in [30.0, 2_000.0] {
        let mut sample = Sample::<i64>::new(n, 0, range, &mut rng);
        for x in 0..n * n {
            sample.flows[x] = sample.flows[(x / n).min(12) * n + (x % n).min(12)];
            sample.distances[x] = sample.distances[(x / n).min(16) * n + (x % n).min(16)];
        }
        let (plain, built) = (sample.plain(), sample.products(Isa::available()[0]));
        let start = random::assignment(n, 1, &mut rng);
        for upkeep in UPKEEPS {
            let (mut walk, mut sweep) =
                (built.landscape.walk(&start, upkeep, &RUN).unwrap(), Sweep::default());
            while let Some(swap) = walk.metropolis(&mut sweep, f64::INFINITY, &mut rng) {
                let p = &walk.assignment()[0];
                assert!(swap.a < 12 && p[swap.a].min(p[swap.b]) < 16);
                walk.apply(swap);
                walk.apply(Swap::random(n, AXES, &mut rng));
            }
            let twin = plain.walk(walk.assignment(), upkeep, &RUN).unwrap();
            assert!(Swap::all(n, AXES).all(|swap| walk.delta(swap) == twin.delta(swap)));
            let mut aligned = walk.assignment().clone();
            built.landscape.align(&mut aligned, &start);
            assert_eq!((plain.cost(&aligned), walk.cost()), (twin.cost(), twin.cost()));
        }
    }
}

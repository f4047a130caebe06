use fastrand::Rng;

use crate::{Cost, Element, Isa, Shorts, Simd, WithSimd};

struct AgreesWithScalars {
    range: i64,
}

impl<T: Element> WithSimd<T> for AgreesWithScalars {
    type Output = ();

    fn run<S: Simd<Item = T>>(self, s: S) {
        let mut rng = Rng::with_seed(1);
        for round in 0..200 {
            let range = if round % 2 == 0 { 2 } else { self.range };
            let draw = |rng: &mut Rng| -> Vec<T> {
                (0..S::WIDTH)
                    .map(|_| T::narrow(Cost::from_f64(rng.i64(-range..=range) as f64)))
                    .collect()
            };
            let (x, y, z) = (draw(&mut rng), draw(&mut rng), draw(&mut rng));
            let (a, b, c) = (s.load(&x, 0), s.load(&y, 0), s.load(&z, 0));
            let check = |vector, lane: &dyn Fn(usize) -> T| {
                let mut lanes = vec![T::ZERO; S::WIDTH];
                s.store(&mut lanes, 0, vector);
                assert_eq!(lanes, (0..S::WIDTH).map(lane).collect::<Vec<_>>());
            };
            let check_mask = |mask, lane: &dyn Fn(usize) -> bool| {
                assert_eq!(s.bits(mask), (0..S::WIDTH).map(|k| u32::from(lane(k)) << k).sum());
            };
            let times: Vec<i32> = (0..S::WIDTH).map(|_| rng.i32(0..5)).collect();
            check(s.mul_add(s.sub(a, b), c, s.add(a, b)), &|k| (x[k] - y[k]) * z[k] + x[k] + y[k]);
            check(s.mul(a, s.splat(y[0])), &|k| x[k] * y[0]);
            check(s.min(a, b), &|k| if x[k] < y[k] { x[k] } else { y[k] });
            check(s.select(s.lt(a, b), a, c), &|k| if x[k] < y[k] { x[k] } else { z[k] });
            check_mask(s.or(s.le(a, b), s.lt(a, c)), &|k| x[k] <= y[k] || x[k] < z[k]);
            check_mask(s.and(s.le(a, b), s.expired(&times, 2)), &|k| x[k] <= y[k] && times[k] <= 2);
            let square: Vec<Vec<T>> = (0..S::WIDTH).map(|_| draw(&mut rng)).collect();
            let mut columns = Vec::new();
            s.transpose(|k| s.load(&square[k], 0), |k, column| columns.push((k, column)));
            assert!(columns.iter().map(|column| column.0).eq(0..S::WIDTH));
            columns.iter().for_each(|&(k, column)| check(column, &|row| square[row][k]));
            let vectors: Vec<_> = square.iter().map(|row| s.load(row, 0)).collect();
            let least = square.concat().into_iter().fold(T::MAX, T::lesser);
            for bound in [least - T::one(), least, least + T::one(), x[0]] {
                assert_eq!(s.any_below(&vectors, bound), least < bound);
            }
            assert_eq!(s.sum(a), x.iter().fold(T::ZERO, |sum, &lane| sum + lane));
            assert!(x.contains(&s.least(a)) && x.iter().all(|&lane| s.least(a) <= lane));
        }
    }
}

struct Integers;

impl WithSimd<i32> for Integers {
    type Output = ();

    fn run<S: Simd<Item = i32>>(self, s: S) {
        let edges = [-0x8000, 0x7fff, 0, -0x7fff_ffff, 0x7fff_fffe].map(|x| [x - 1, x, x + 1]);
        for lane in edges.concat() {
            let vectors = [s.splat(i32::MAX), s.splat(lane)];
            for bound in edges.concat() {
                assert_eq!(s.any_below(&vectors, bound), lane < bound);
            }
        }
        let Some(shorts) = s.shorts() else { return };
        let mut rng = Rng::with_seed(2);
        for _ in 0..200 {
            let rows = [(); 6].map(|()| [(); 16].map(|()| rng.i32(-0x3fff..=0x3fff)));
            let [a, b, c, d, e, f] = rows.each_ref().map(|row| s.load(row, 0));
            let difference = shorts.difference(shorts.pack(a, b), shorts.pack(c, d));
            let both = shorts.dot_add(difference, shorts.pack(e, f), a);
            let first = shorts.dot_add(shorts.pack(difference, s.zero()), e, a);
            for k in 0..S::WIDTH {
                let [a, b, c, d, e, f] = rows.map(|row| row[k]);
                assert_eq!(S::items(&[both])[k], (a - c) * e + (b - d) * f + a);
                assert_eq!(S::items(&[first])[k], (a - c) * e + a);
            }
        }
    }
}

#[test]
fn integer_lanes_are_exact_at_the_edges_of_16_bits() {
    Isa::available().iter().for_each(|&isa| i32::with_simd(isa, Integers));
}

#[test]
fn every_instruction_set_agrees_with_scalar_arithmetic() {
    for &isa in Isa::available() {
        i32::with_simd(isa, AgreesWithScalars { range: 30_000 });
        i64::with_simd(isa, AgreesWithScalars { range: 2_000_000_000 });
        f32::with_simd(isa, AgreesWithScalars { range: 1_000 });
        f64::with_simd(isa, AgreesWithScalars { range: 10_000_000 });
    }
}

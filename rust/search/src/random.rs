//! Random streams and the draws that searches share.

use std::sync::LazyLock;

pub use fastrand::Rng;

use q3ap_simd::PADDING;

use crate::Assignment;

/// A seed for the substream `index` of `seed`, by the finalizer of SplitMix64.
pub fn split(seed: u64, index: u64) -> u64 {
    let mix = |mut z: u64| {
        z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ (z >> 31)
    };
    mix(mix(seed).wrapping_add(index.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15)))
}

pub fn permutation(n: usize, rng: &mut Rng) -> Vec<usize> {
    let mut values: Vec<usize> = (0..n).collect();
    rng.shuffle(&mut values);
    values
}

pub fn assignment(n: usize, permutations: usize, rng: &mut Rng) -> Assignment {
    (0..permutations).map(|_| permutation(n, rng)).collect()
}

/// Two indices `a < b` below `n`, which is at least 2.
#[inline]
pub fn pair(n: usize, rng: &mut Rng) -> (usize, usize) {
    let (a, b) = (rng.usize(..n), rng.usize(..n - 1));
    if b < a { (b, a) } else { (a, b + 1) }
}

/// An exponential variate of mean 1.
#[inline]
pub fn exponential(rng: &mut Rng) -> f64 {
    -(1.0 - rng.f64()).ln()
}

const NOISE_PERIOD: usize = 1 << 14;
/// The longest window that [`noise`] gives.
pub const NOISE_WINDOW: usize = 1 << 14;
/// A little more than the largest variate of [`noise`], which is the logarithm of twice the period.
pub const ABOVE_NOISE: f32 = 0.7 * (2 * NOISE_PERIOD).ilog2() as f32;

static NOISE: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let quantile = |k| -((k as f64 + 0.5) / NOISE_PERIOD as f64).ln() as f32;
    let mut quantiles: Vec<f32> = (0..NOISE_PERIOD).map(quantile).collect();
    Rng::with_seed(0).shuffle(&mut quantiles);
    let len = NOISE_PERIOD + NOISE_WINDOW + PADDING;
    quantiles.into_iter().cycle().take(len).collect()
});

/// At least [`NOISE_WINDOW`] exponential variates for the price of one draw: a random window on
/// shuffled quantiles. Metropolis accepts a move whose delta is at most the temperature times one.
#[inline]
pub fn noise(rng: &mut Rng) -> &'static [f32] {
    &NOISE[rng.u32(..) as usize % NOISE_PERIOD..]
}

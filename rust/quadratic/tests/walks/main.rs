//! Every walk against the plain one. This is one program, so that it is linked once.

mod chain;
mod limits;
mod q3ap;
mod qap;

use std::sync::LazyLock;

use q3ap_search::{Cost, Rng, Run, Settings};

/// A run that never ends.
static RUN: LazyLock<Run> = LazyLock::new(|| Run::new(Settings::default()));

/// A test's own stream. A number in `Q3AP_FUZZ_SEED` gives every test another.
fn seeded(seed: u64) -> Rng {
    let round = std::env::var("Q3AP_FUZZ_SEED").map_or(0, |round| round.parse::<u64>().unwrap());
    Rng::with_seed(seed + (round << 8))
}

/// Integers must be equal.
#[track_caller]
fn assert_near<C: Cost>(found: C, expected: C, tolerance: f64) {
    let near = found == expected || (!C::EXACT && (found - expected).to_f64().abs() <= tolerance);
    assert!(near, "found {found:?}, expected {expected:?}");
}

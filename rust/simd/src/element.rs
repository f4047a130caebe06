//! The number types that tables are kept in.

use crate::isa::Kind;
use crate::{Cost, Isa, Number, Portable, Simd};

/// Work that is written once for every instruction set, such as making a walk.
///
/// ```
/// use q3ap_simd::{Element, Isa, Simd, WithSimd};
///
/// struct Sum([i32; 16]);
///
/// impl WithSimd<i32> for Sum {
///     type Output = i32;
///
///     fn run<S: Simd<Item = i32>>(self, simd: S) -> i32 {
///         let starts = (0..16).step_by(S::WIDTH);
///         simd.enter(|| starts.map(|at| simd.sum(simd.load(&self.0, at))).sum())
///     }
/// }
/// assert_eq!(i32::with_simd(Isa::available()[0], Sum([2; 16])), 32);
/// ```
pub trait WithSimd<T> {
    type Output;
    fn run<S: Simd<Item = T>>(self, simd: S) -> Self::Output;
}

/// `i32`, `i64`, `f32` or `f64`.
pub trait Element: Number {
    /// The type that costs are summed in.
    type Cost: Cost;
    const IS_INTEGER: bool = <Self::Cost as Cost>::EXACT;

    fn widen(self) -> Self::Cost;
    /// Saturates.
    fn narrow(cost: Self::Cost) -> Self;
    /// The largest delta that Metropolis accepts, given an exponential variate.
    fn threshold(variate: f32, temperature: f64) -> Self;
    fn with_simd<W: WithSimd<Self>>(isa: Isa, work: W) -> W::Output;
}

macro_rules! element {
    ($item:ty, $cost:ty, |$wide:ident| $narrow:expr, |$variate:ident, $temperature:ident| $threshold:expr) => {
        impl Element for $item {
            type Cost = $cost;

            #[inline(always)]
            fn widen(self) -> $cost {
                self.into()
            }
            #[inline(always)]
            fn narrow($wide: $cost) -> Self {
                $narrow
            }
            #[inline(always)]
            fn threshold($variate: f32, $temperature: f64) -> Self {
                $threshold
            }
            fn with_simd<W: WithSimd<Self>>(isa: Isa, work: W) -> W::Output {
                match isa.0 {
                    // SAFETY: an `Isa` is made only for an instruction set that was detected.
                    #[cfg(target_arch = "x86_64")]
                    Kind::Avx512 => work.run(unsafe { crate::x86::Avx512::<$item>::new() }),
                    // SAFETY: as above.
                    #[cfg(target_arch = "x86_64")]
                    Kind::Avx2 => work.run(unsafe { crate::x86::Avx2::<$item>::new() }),
                    Kind::Portable => work.run(Portable::<$item>::default()),
                }
            }
        }
    };
}

/// `value`, or `limit` where it is larger or NaN, and no less than zero: one vector instruction
/// each, where a saturating cast would not vectorize.
#[inline(always)]
fn capped<F: PartialOrd + Default + Copy>(value: F, limit: F) -> F {
    let low = if value < limit { value } else { limit };
    if low > F::default() { low } else { F::default() }
}

element!(
    i32,
    i64,
    |cost| cost.clamp(i32::MIN.into(), i32::MAX.into()) as i32,
    |variate, temperature| {
        // SAFETY: the value is finite and within 0..=2e9.
        unsafe { capped(variate * temperature as f32, 2e9).to_int_unchecked() }
    }
);
element!(i64, i64, |cost| cost, |variate, temperature| {
    // SAFETY: the value is finite and within 0..=9e18.
    unsafe { capped(f64::from(variate) * temperature, 9e18).to_int_unchecked() }
});
element!(f32, f64, |cost| cost as f32, |variate, temperature| variate * temperature as f32);
element!(f64, f64, |cost| cost, |variate, temperature| f64::from(variate) * temperature);

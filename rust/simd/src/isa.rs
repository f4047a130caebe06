//! The choice of instruction set, which is made here for every crate.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::{Element, Simd, WithSimd};

/// An instruction set that this processor has.
///
/// ```
/// use q3ap_simd::Isa;
///
/// let values = [1, 2, 3, 4];
/// for &isa in Isa::available() {
///     let sum = isa.vectorize(
///         #[inline(always)]
///         || values.iter().sum::<i32>(),
///     );
///     assert_eq!(sum, 10);
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(pub(crate) Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// The target's baseline: SSE2 on x86-64, and NEON on AArch64.
    Portable,
}

/// The environment variable that forces an instruction set.
const VARIABLE: &str = "Q3AP_KERNEL";

static AVAILABLE: LazyLock<Vec<Isa>> = LazyLock::new(|| {
    let mut found = Vec::new();
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("fma")
        && is_x86_feature_detected!("bmi1")
    {
        if is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
        {
            found.push(Isa(Kind::Avx512));
        }
        found.push(Isa(Kind::Avx2));
    }
    found.push(Isa(Kind::Portable));
    found
});

/// The place in [`AVAILABLE`] of the last choice. It is out of range before the first one.
static CURRENT: AtomicUsize = AtomicUsize::new(usize::MAX);

impl Isa {
    /// All that this processor has, the fastest first.
    pub fn available() -> &'static [Isa] {
        &AVAILABLE
    }

    /// Chooses the one that `Q3AP_KERNEL` names, or else the fastest, and makes it
    /// [`Self::current`]. The bindings call this whenever a solve starts.
    ///
    /// # Errors
    ///
    /// A message for the user, if the variable names none that this processor has.
    pub fn choose() -> Result<Isa, String> {
        let place = match std::env::var_os(VARIABLE).filter(|name| !name.is_empty()) {
            None => 0,
            Some(wanted) => {
                let name = wanted.to_string_lossy().to_ascii_lowercase();
                AVAILABLE.iter().position(|isa| isa.answers_to(&name)).ok_or_else(|| {
                    let names: Vec<_> = AVAILABLE.iter().map(|isa| isa.name()).collect();
                    let names = names.join(", ");
                    format!("{VARIABLE} is {wanted:?}, but this processor's kernels are {names}")
                })?
            }
        };
        CURRENT.store(place, Relaxed);
        Ok(AVAILABLE[place])
    }

    /// The last choice, cheaply enough for an inner loop. The first call chooses if need be.
    ///
    /// # Panics
    ///
    /// If it has to choose, and [`Self::choose`] fails.
    #[inline]
    pub fn current() -> Isa {
        let chosen = AVAILABLE.get(CURRENT.load(Relaxed)).copied();
        chosen.unwrap_or_else(|| Self::choose().unwrap_or_else(|message| panic!("{message}")))
    }

    /// The name by which `Q3AP_KERNEL` asks for it.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => "avx2",
            Kind::Portable => "portable",
        }
    }

    /// On AArch64 the portable lanes are those of NEON, so they go by that name too.
    fn answers_to(self, name: &str) -> bool {
        name == self.name() || (name == "neon" && cfg!(target_arch = "aarch64"))
    }

    /// Whether vectors can compare and blend integers of every width, which SSE2 cannot.
    #[inline(always)]
    pub fn compares_integers(self) -> bool {
        self.0 != Kind::Portable || cfg!(target_arch = "aarch64")
    }

    /// Whether its lanes of `i32` have [`Simd::shorts`].
    pub fn has_shorts(self) -> bool {
        struct HasShorts;

        impl WithSimd<i32> for HasShorts {
            type Output = bool;

            fn run<S: Simd<Item = i32>>(self, simd: S) -> bool {
                simd.shorts().is_some()
            }
        }
        i32::with_simd(self, HasShorts)
    }

    /// Runs plain code that the compiler has vectorized for this instruction set.
    ///
    /// Only what is inlined gets compiled for it, so mark `code` and the functions that it calls
    /// `#[inline(always)]`. AVX-512 shares the copy for AVX2.
    #[inline(always)]
    pub fn vectorize<R>(self, code: impl FnOnce() -> R) -> R {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 | Kind::Avx2 => {
                // SAFETY: an `Isa` of either kind is made only where AVX2 was detected.
                let avx2 = unsafe { crate::x86::Avx2::<i32>::new() };
                avx2.enter(code)
            }
            Kind::Portable => code(),
        }
    }
}

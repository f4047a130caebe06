//! The quadratic assignment problem: storage, and walks that price swaps with vectors.

mod direct;
mod gains;
mod lawler;
mod multiplier;
mod products;
mod stack;
mod table;
mod terms;
mod triangle;

use std::fmt;
use std::sync::Arc;

use q3ap_search::{Abort, Cost, Landscape, Watch};
use q3ap_simd::{Element, Isa};

use crate::drift::Refresh;

const REFRESH: Refresh = Refresh { moves_per_item: 32, fall: 1e4 };

/// The QAP of cost Σ_t Σ_i Σ_l F_t\[i,l\]·D_t\[p_i,p_l\] + Σ_i b\[i,p_i\].
///
/// `flows` and `distances` each hold the same number of n×n matrices, row by row.
///
/// ```
/// use q3ap_quadratic::qap;
/// use q3ap_search::Watch;
/// use q3ap_simd::Isa;
///
/// let (flow, distance, isa) = ([0, 3, 1, 0], [0, 5, 7, 0], Isa::available()[0]);
/// let built = qap::products::<i64>(2, &flow, &distance, None, isa, &mut Watch::idle());
/// assert_eq!(built.unwrap().landscape.cost(&[vec![1, 0]]), 3 * 7 + 5);
/// ```
///
/// # Panics
///
/// If `n` is zero or the lengths do not fit it.
pub fn products<C: QapCost>(
    n: usize,
    flows: &[C],
    distances: &[C],
    linear: Option<&[C]>,
    isa: Isa,
    watch: &mut Watch,
) -> Result<Built<C>, BuildError> {
    C::products(n, flows, distances, linear, isa, watch)
}

/// The QAP of cost Σ_i Σ_l c\[i,p_i,l,p_l\] + Σ_i b\[i,p_i\].
///
/// Entries that no solution can use may hold anything.
///
/// ```
/// use q3ap_quadratic::qap;
/// use q3ap_search::Watch;
/// use q3ap_simd::Isa;
///
/// let costs: Vec<i64> = (0..16).collect();
/// let built = qap::lawler(2, &costs, None, Isa::available()[0], &mut Watch::idle()).unwrap();
/// assert_eq!(built.landscape.cost(&[vec![1, 0]]), 0b0101 + 0b0110 + 0b1001 + 0b1010);
/// ```
///
/// # Panics
///
/// If `n` is zero, or the lengths are not n⁴ and n².
pub fn lawler<C: QapCost>(
    n: usize,
    costs: &[C],
    linear: Option<&[C]>,
    isa: Isa,
    watch: &mut Watch,
) -> Result<Built<C>, BuildError> {
    C::lawler(n, costs, linear, isa, watch)
}

/// `i64` or `f64`. Through this trait the kernels are compiled once, here, and not again in each
/// crate that builds a QAP.
pub trait QapCost: Cost {
    #[doc(hidden)]
    fn products(
        n: usize,
        flows: &[Self],
        distances: &[Self],
        linear: Option<&[Self]>,
        isa: Isa,
        watch: &mut Watch,
    ) -> Result<Built<Self>, BuildError>;
    #[doc(hidden)]
    fn lawler(
        n: usize,
        costs: &[Self],
        linear: Option<&[Self]>,
        isa: Isa,
        watch: &mut Watch,
    ) -> Result<Built<Self>, BuildError>;
}

macro_rules! qap_costs {
    ($($cost:ty),*) => {$(
        impl QapCost for $cost {
            #[inline(never)]
            fn products(
                n: usize,
                flows: &[Self],
                distances: &[Self],
                linear: Option<&[Self]>,
                isa: Isa,
                watch: &mut Watch,
            ) -> Result<Built<Self>, BuildError> {
                products::build(n, flows, distances, linear, isa, watch)
            }

            #[inline(never)]
            fn lawler(
                n: usize,
                costs: &[Self],
                linear: Option<&[Self]>,
                isa: Isa,
                watch: &mut Watch,
            ) -> Result<Built<Self>, BuildError> {
                lawler::build(n, costs, linear, isa, watch)
            }
        }
    )*};
}

qap_costs!(i64, f64);

/// A QAP that is ready to search.
pub struct Built<C> {
    pub landscape: Arc<dyn Landscape<C> + Send>,
    /// The number type of its delta tables.
    pub number_type: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BuildError {
    /// The deltas of the instance could overflow the widest number type.
    Overflow,
    Aborted(Abort),
}

impl fmt::Display for BuildError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Overflow => formatter.write_str(
                "the change in cost of a swap could overflow 64 bits: scale the data down",
            ),
            Self::Aborted(Abort::Over) => formatter.write_str("the time ran out"),
            Self::Aborted(Abort::Refused(refusal)) => refusal.fmt(formatter),
        }
    }
}

impl std::error::Error for BuildError {}

impl From<Abort> for BuildError {
    fn from(abort: Abort) -> Self {
        Self::Aborted(abort)
    }
}

/// The number types of tables. Single floats hold integers exactly up to 2²⁴, and multiply and add
/// them sooner than 32-bit integers do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Width {
    F32,
    I32,
    I64,
    F64,
}

impl Width {
    /// The fastest type that is safe for costs of type `C` and values up to `reach`.
    fn holding<C: Cost>(reach: f64) -> Result<Self, BuildError> {
        let integers = [(Self::F32, 16_777_216.0), (Self::I32, 2.1e9), (Self::I64, 9.2e18)];
        let widths: &[_] = if C::EXACT { &integers } else { &[(Self::F64, f64::MAX)] };
        widths
            .iter()
            .find(|(_, limit)| reach <= *limit)
            .map(|(width, _)| *width)
            .ok_or(BuildError::Overflow)
    }
}

#[inline(always)]
fn widen<T: Element, C: Cost>(item: T) -> C {
    item.widen().cast()
}

#[inline(always)]
fn narrow<C: Cost, T: Element>(cost: C) -> T {
    T::narrow(cost.cast())
}

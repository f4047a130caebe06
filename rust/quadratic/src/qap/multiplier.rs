//! The two ways in which the table walk multiplies: whole lanes, or two shorts in each.

use q3ap_simd::{Shorts, Simd};

/// Arithmetic on *factors*, which are vectors that hold [`Self::TERMS`] numbers in each lane.
pub(super) trait Multiplier<S: Simd>: Copy {
    /// One or two.
    const TERMS: usize;

    /// The factor of two vectors, of which it keeps [`Self::TERMS`]. Of a factor it takes the first.
    fn factor(self, first: S::Vector, second: S::Vector) -> S::Vector;
    fn difference(self, a: S::Vector, b: S::Vector) -> S::Vector;
    /// `c` plus the product of each term. If `a` has only a first term, `b` may be a plain vector.
    fn mul_add(self, a: S::Vector, b: S::Vector, c: S::Vector) -> S::Vector;
}

#[derive(Clone, Copy)]
pub(super) struct Whole<S>(pub S);

impl<S: Simd> Multiplier<S> for Whole<S> {
    const TERMS: usize = 1;

    #[inline(always)]
    fn factor(self, first: S::Vector, _: S::Vector) -> S::Vector {
        first
    }
    #[inline(always)]
    fn difference(self, a: S::Vector, b: S::Vector) -> S::Vector {
        self.0.sub(a, b)
    }
    #[inline(always)]
    fn mul_add(self, a: S::Vector, b: S::Vector, c: S::Vector) -> S::Vector {
        self.0.mul_add(a, b, c)
    }
}

/// For a problem in which all that is multiplied fits in 16 bits.
#[derive(Clone, Copy)]
pub(super) struct Packed<K>(pub K);

impl<S: Simd, K: Shorts<S>> Multiplier<S> for Packed<K> {
    const TERMS: usize = 2;

    #[inline(always)]
    fn factor(self, first: S::Vector, second: S::Vector) -> S::Vector {
        self.0.pack(first, second)
    }
    #[inline(always)]
    fn difference(self, a: S::Vector, b: S::Vector) -> S::Vector {
        self.0.difference(a, b)
    }
    #[inline(always)]
    fn mul_add(self, a: S::Vector, b: S::Vector, c: S::Vector) -> S::Vector {
        self.0.dot_add(a, b, c)
    }
}

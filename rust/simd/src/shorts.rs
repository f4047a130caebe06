//! Products of integers that fit in 16 bits, two to a lane.

use std::convert::Infallible;

use crate::Simd;

/// Arithmetic on *packed* vectors of `S`, in which each lane holds two integers of 16 bits. They
/// can be stored and loaded, and their lanes can be splatted. From [`Simd::shorts`].
pub trait Shorts<S: Simd>: Copy {
    /// Packs two vectors whose lanes fit in 16 bits. Of a packed vector it takes the firsts.
    fn pack(self, first: S::Vector, second: S::Vector) -> S::Vector;

    /// The packed differences.
    fn difference(self, a: S::Vector, b: S::Vector) -> S::Vector;

    /// `c` plus the products of the firsts and those of the seconds. If the seconds of `a` are
    /// zero, `b` need not be packed.
    fn dot_add(self, a: S::Vector, b: S::Vector, c: S::Vector) -> S::Vector;
}

/// For the lanes that have no use for them.
impl<S: Simd> Shorts<S> for Infallible {
    fn pack(self, _: S::Vector, _: S::Vector) -> S::Vector {
        match self {}
    }
    fn difference(self, _: S::Vector, _: S::Vector) -> S::Vector {
        match self {}
    }
    fn dot_add(self, _: S::Vector, _: S::Vector, _: S::Vector) -> S::Vector {
        match self {}
    }
}

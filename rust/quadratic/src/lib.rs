//! The QAP and the Q3AP: storage, delta tables, SIMD kernels, bounds and exact search.

mod ceiling;
mod drift;
pub mod evaluation;
pub mod exact;
pub mod faq;
pub mod q3ap;
pub mod qap;
mod square;
pub mod stopgap;
pub mod symmetry;

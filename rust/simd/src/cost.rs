//! The two types that a cost can have: exact integers and floats.

use std::cmp::Ordering;

use crate::Number;

/// `i64` or `f64`.
pub trait Cost: Number + Into<Value> {
    /// Whether sums are free of rounding.
    const EXACT: bool;

    fn to_f64(self) -> f64;
    /// Rounds toward zero and saturates for integers.
    fn from_f64(value: f64) -> Self;
    /// Rounds down and saturates for integers.
    fn from_value(value: Value) -> Self;

    /// The same number as either type of cost, exactly where both can hold it, and otherwise as
    /// [`Self::from_f64`] makes it.
    #[inline(always)]
    fn cast<C: Cost>(self) -> C {
        if Self::EXACT == C::EXACT {
            C::from_value(self.into())
        } else {
            C::from_f64(self.to_f64())
        }
    }
}

impl Cost for i64 {
    const EXACT: bool = true;

    #[inline(always)]
    fn to_f64(self) -> f64 {
        self as f64
    }
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value as i64
    }
    #[inline(always)]
    fn from_value(value: Value) -> Self {
        match value {
            Value::Int(value) => value,
            Value::Float(value) => value.floor() as i64,
        }
    }
}

impl Cost for f64 {
    const EXACT: bool = false;

    #[inline(always)]
    fn to_f64(self) -> f64 {
        self
    }
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn from_value(value: Value) -> Self {
        value.to_f64()
    }
}

/// A cost of either type. Two integers compare exactly.
#[derive(Clone, Copy, Debug)]
pub enum Value {
    Int(i64),
    Float(f64),
}

impl Value {
    #[inline(always)]
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Int(value) => value as f64,
            Self::Float(value) => value,
        }
    }
}

impl From<i64> for Value {
    #[inline(always)]
    fn from(value: i64) -> Self {
        Self::Int(value)
    }
}

impl From<f64> for Value {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::Float(value)
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Int(left), Self::Int(right)) => left.partial_cmp(right),
            _ => self.to_f64().partial_cmp(&other.to_f64()),
        }
    }
}

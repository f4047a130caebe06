//! Four lanes from the crate `wide`, in the vectors that every processor of the target has: SSE2
//! on x86-64, and NEON on AArch64.

use std::marker::PhantomData;

use bytemuck::cast;
use wide::{f32x4, f64x4, i16x8, i32x4, i64x4};

use crate::{Number, Shorts, Simd};

const WIDTH: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
pub struct Portable<T>(PhantomData<T>);

const INTEGERS: Portable<i32> = Portable(PhantomData);

/// Combines lanes in a tree, as vector instructions would.
#[inline(always)]
pub(crate) fn reduce<T: Copy, const N: usize>(mut lanes: [T; N], combine: impl Fn(T, T) -> T) -> T {
    let mut half = N / 2;
    while half > 0 {
        for k in 0..half {
            lanes[k] = combine(lanes[k], lanes[k + half]);
        }
        half /= 2;
    }
    lanes[0]
}

/// Defines operations by their expressions.
macro_rules! operations {
    ($($name:ident($($arg:ident: $kind:ty),*) -> $output:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($arg: $kind),*) -> $output {
            $body
        }
    )*};
}

/// Implements [`Simd`], given the operations in which the number types differ.
macro_rules! lanes {
    (
        $item:ty: $vector:ident;
        |$a:ident, $b:ident, $c:ident, $times:ident|
        mul: $mul:expr, mul_add: $mul_add:expr, min: $min:expr, expired: $expired:expr,
        $($other:item)*
    ) => {
        // SAFETY: a vector of `wide` is plain data, with its lanes in order.
        unsafe impl Simd for Portable<$item> {
            type Item = $item;
            type Vector = $vector;
            type Mask = $vector;
            const WIDTH: usize = WIDTH;

            $($other)*

            #[inline(always)]
            fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
                kernel()
            }
            #[inline(always)]
            fn transpose(
                self,
                mut row: impl FnMut(usize) -> $vector,
                mut column: impl FnMut(usize, $vector),
            ) {
                let columns = $vector::transpose([row(0), row(1), row(2), row(3)]);
                for k in 0..WIDTH {
                    column(k, columns[k]);
                }
            }

            operations! {
                splat(a: $item) -> $vector = $vector::splat(a);
                add(a: $vector, b: $vector) -> $vector = a + b;
                sub(a: $vector, b: $vector) -> $vector = a - b;
                mul($a: $vector, $b: $vector) -> $vector = $mul;
                mul_add($a: $vector, $b: $vector, $c: $vector) -> $vector = $mul_add;
                min($a: $vector, $b: $vector) -> $vector = $min;
                sum(a: $vector) -> $item = reduce(a.to_array(), |x, y| x + y);
                least(a: $vector) -> $item = reduce(a.to_array(), Number::lesser);
                lt(a: $vector, b: $vector) -> $vector = a.simd_lt(b);
                le(a: $vector, b: $vector) -> $vector = a.simd_le(b);
                or(a: $vector, b: $vector) -> $vector = a | b;
                and(a: $vector, b: $vector) -> $vector = a & b;
                bits(a: $vector) -> u32 = a.to_bitmask();
                select(mask: $vector, a: $vector, b: $vector) -> $vector = mask.select(a, b);
                expired($times: &[i32], $a: i32) -> $vector = {
                    let $times = INTEGERS.load($times, 0);
                    $expired
                };
            }
        }
    };
}

/// One instruction on either architecture, and `b` in the lanes where `a` is NaN.
macro_rules! float_min {
    ($a:ident, $b:ident) => {
        if cfg!(target_arch = "aarch64") { $a.min($b) } else { $a.fast_min($b) }
    };
}

/// SSE2 multiplies only the even lanes, and `wide` would take them all one by one.
#[inline(always)]
fn mul_i32(a: i32x4, b: i32x4) -> i32x4 {
    #[cfg(all(target_arch = "x86_64", not(target_feature = "sse4.1")))]
    // SAFETY: every x86-64 processor has SSE2.
    unsafe {
        use std::arch::x86_64::*;
        let (a, b) = (cast(a), cast(b));
        let odd = _mm_mul_epu32(_mm_srli_epi64::<32>(a), _mm_srli_epi64::<32>(b));
        let mixed = _mm_shuffle_ps::<0b10_00_10_00>(cast(_mm_mul_epu32(a, b)), cast(odd));
        cast(_mm_shuffle_epi32::<0b11_01_10_00>(cast(mixed)))
    }
    #[cfg(not(all(target_arch = "x86_64", not(target_feature = "sse4.1"))))]
    {
        a * b
    }
}

lanes! {
    i32: i32x4;
    |a, b, c, times|
    mul: mul_i32(a, b),
    mul_add: mul_i32(a, b) + c,
    min: a.min(b),
    expired: times.simd_le(i32x4::splat(a)),

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn shorts(self) -> Option<impl Shorts<Self>> {
        Some(self)
    }

    /// SSE2 has a minimum only of 16-bit integers, and saturating to those keeps the order.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn any_below(self, vectors: &[i32x4], bound: i32) -> bool {
        let Ok(bound @ -0x7fff..) = i16::try_from(bound) else {
            return crate::lanes::any_compares_below(self, vectors, bound);
        };
        let mut least = i16x8::from_i32x8_saturate(cast([vectors[0], vectors[1]]));
        for &pair in vectors[2..].as_chunks::<2>().0 {
            least = least.min(i16x8::from_i32x8_saturate(cast(pair)));
        }
        least.simd_lt(i16x8::splat(bound)).any()
    }
}

lanes! {
    i64: i64x4;
    |a, b, c, times|
    mul: a * b,
    mul_add: a * b + c,
    min: a.min(b),
    expired: cast(f64x4::from_i32x4(times).simd_le(f64x4::splat(a.into()))),
}

lanes! {
    f32: f32x4;
    |a, b, c, times|
    mul: a * b,
    mul_add: a.mul_add(b, c),
    min: float_min!(a, b),
    expired: cast(times.simd_le(i32x4::splat(a))),
}

lanes! {
    f64: f64x4;
    |a, b, c, times|
    mul: a * b,
    mul_add: a.mul_add(b, c),
    min: float_min!(a, b),
    expired: f64x4::from_i32x4(times).simd_le(f64x4::splat(a.into())),
}

/// SSE2 takes six instructions to multiply 32-bit integers, but makes and adds two products of 16
/// bits in one. NEON has no such instruction, and is better off without this.
impl Shorts<Self> for Portable<i32> {
    #[inline(always)]
    fn pack(self, first: i32x4, second: i32x4) -> i32x4 {
        first & i32x4::splat(0xffff) | second << 16
    }
    #[inline(always)]
    fn difference(self, a: i32x4, b: i32x4) -> i32x4 {
        cast(cast::<_, i16x8>(a) - cast::<_, i16x8>(b))
    }
    #[inline(always)]
    fn dot_add(self, a: i32x4, b: i32x4, c: i32x4) -> i32x4 {
        cast::<_, i16x8>(a).dot(cast(b)) + c
    }
}

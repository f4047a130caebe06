//! AVX2 and AVX-512 lanes.

use std::arch::x86_64::*;
use std::marker::PhantomData;
use std::mem::transmute;

use crate::portable::reduce;
use crate::transpose::{Shuffles, transpose};
use crate::{Number, Shorts, Simd};

macro_rules! instruction_set {
    ($name:ident, $features:literal) => {
        #[derive(Clone, Copy, Debug)]
        pub struct $name<T>(PhantomData<T>);

        impl<T> $name<T> {
            /// # Safety
            ///
            /// The processor must have this instruction set.
            pub(crate) unsafe fn new() -> Self {
                Self(PhantomData)
            }

            #[target_feature(enable = $features)]
            fn enabled<R>(kernel: impl FnOnce() -> R) -> R {
                kernel()
            }
        }
    };
}

instruction_set!(Avx2, "avx2,fma,bmi1");
instruction_set!(Avx512, "avx2,fma,bmi1,avx512f,avx512bw,avx512dq,avx512vl");

/// Defines operations by their intrinsics.
macro_rules! operations {
    ($($name:ident($($arg:ident: $kind:ty),*) -> $output:ty = $body:expr;)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe)]
        fn $name(self, $($arg: $kind),*) -> $output {
            // SAFETY: `self` proves that the instruction set is there, and memory is read only
            // through slices cut to the vector's length.
            unsafe { $body }
        }
    )*};
}

/// Implements [`Simd`] from one expression for each operation.
macro_rules! lanes {
    (
        $set:ident<$item:ty>: $width:literal in $vector:ty, $mask:ty;
        |$a:ident, $b:ident, $c:ident, $times:ident|
        splat: $splat:expr, add: $add:expr, sub: $sub:expr, mul: $mul:expr, mul_add: $mul_add:expr,
        min: $min:expr, sum: $sum:expr, least: $least:expr, lt: $lt:expr, le: $le:expr,
        or: $or:expr, and: $and:expr, bits: $bits:expr, select: $select:expr, expired: $expired:expr,
        $($other:item)*
    ) => {
        // SAFETY: a vector of `std::arch` is plain data, with its lanes in order.
        unsafe impl Simd for $set<$item> {
            type Item = $item;
            type Vector = $vector;
            type Mask = $mask;
            const WIDTH: usize = $width;

            $($other)*

            #[inline(always)]
            fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
                // SAFETY: `self` proves that the instruction set is there.
                unsafe { Self::enabled(kernel) }
            }
            #[inline(always)]
            #[allow(clippy::missing_transmute_annotations, clippy::useless_transmute)]
            fn transpose(
                self,
                mut row: impl FnMut(usize) -> $vector,
                mut column: impl FnMut(usize, $vector),
            ) {
                // SAFETY: any bits make a vector of any type of the same size.
                let mut square = [unsafe { transmute(self.zero()) }; $width];
                for k in 0..$width {
                    let vector = row(k);
                    // SAFETY: as above.
                    square[k] = unsafe { transmute(vector) };
                }
                transpose(self, size_of::<$item>(), &mut square);
                for k in 0..$width {
                    // SAFETY: as above.
                    column(k, unsafe { transmute(square[k]) });
                }
            }

            operations! {
                splat($a: $item) -> $vector = $splat;
                add($a: $vector, $b: $vector) -> $vector = $add;
                sub($a: $vector, $b: $vector) -> $vector = $sub;
                mul($a: $vector, $b: $vector) -> $vector = $mul;
                mul_add($a: $vector, $b: $vector, $c: $vector) -> $vector = $mul_add;
                min($a: $vector, $b: $vector) -> $vector = $min;
                sum($a: $vector) -> $item = $sum;
                least($a: $vector) -> $item = $least;
                lt($a: $vector, $b: $vector) -> $mask = $lt;
                le($a: $vector, $b: $vector) -> $mask = $le;
                or($a: $mask, $b: $mask) -> $mask = $or;
                and($a: $mask, $b: $mask) -> $mask = $and;
                bits($a: $mask) -> u32 = $bits;
                select($c: $mask, $a: $vector, $b: $vector) -> $vector = $select;
                expired($times: &[i32], $a: i32) -> $mask = {
                    let $times = $times[..$width].as_ptr();
                    $expired
                };
            }
        }
    };
}

impl<T: Copy> Shuffles for Avx2<T> {
    type Bits = __m256i;

    operations! {
        zip_32(a: __m256i, b: __m256i) -> [__m256i; 2] =
            [_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b)];
        zip_64(a: __m256i, b: __m256i) -> [__m256i; 2] =
            [_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b)];
        unzip_blocks(a: __m256i, b: __m256i) -> [__m256i; 2] =
            [_mm256_permute2x128_si256::<0x20>(a, b), _mm256_permute2x128_si256::<0x31>(a, b)];
    }
}

impl<T: Copy> Shuffles for Avx512<T> {
    type Bits = __m512i;

    operations! {
        zip_32(a: __m512i, b: __m512i) -> [__m512i; 2] =
            [_mm512_unpacklo_epi32(a, b), _mm512_unpackhi_epi32(a, b)];
        zip_64(a: __m512i, b: __m512i) -> [__m512i; 2] =
            [_mm512_unpacklo_epi64(a, b), _mm512_unpackhi_epi64(a, b)];
        unzip_blocks(a: __m512i, b: __m512i) -> [__m512i; 2] =
            [_mm512_shuffle_i32x4::<0b10_00_10_00>(a, b), _mm512_shuffle_i32x4::<0b11_01_11_01>(a, b)];
    }
}

/// The low 64 bits of each product, from the three 32-bit products that reach them.
#[inline(always)]
unsafe fn mul_epi64(a: __m256i, b: __m256i) -> __m256i {
    // SAFETY: the caller has AVX2.
    unsafe {
        let high_low = _mm256_mul_epu32(_mm256_srli_epi64::<32>(a), b);
        let low_high = _mm256_mul_epu32(a, _mm256_srli_epi64::<32>(b));
        let crossed = _mm256_slli_epi64::<32>(_mm256_add_epi64(high_low, low_high));
        _mm256_add_epi64(_mm256_mul_epu32(a, b), crossed)
    }
}

lanes! {
    Avx512<i32>: 16 in __m512i, u16;
    |a, b, c, times|
    splat: _mm512_set1_epi32(a),
    add: _mm512_add_epi32(a, b),
    sub: _mm512_sub_epi32(a, b),
    mul: _mm512_mullo_epi32(a, b),
    mul_add: _mm512_add_epi32(_mm512_mullo_epi32(a, b), c),
    min: _mm512_min_epi32(a, b),
    sum: _mm512_reduce_add_epi32(a),
    least: _mm512_reduce_min_epi32(a),
    lt: _mm512_cmplt_epi32_mask(a, b),
    le: _mm512_cmple_epi32_mask(a, b),
    or: a | b,
    and: a & b,
    bits: a.into(),
    select: _mm512_mask_blend_epi32(c, b, a),
    expired: _mm512_cmple_epi32_mask(_mm512_loadu_epi32(times), _mm512_set1_epi32(a)),
}

lanes! {
    Avx512<i64>: 8 in __m512i, u8;
    |a, b, c, times|
    splat: _mm512_set1_epi64(a),
    add: _mm512_add_epi64(a, b),
    sub: _mm512_sub_epi64(a, b),
    mul: _mm512_mullo_epi64(a, b),
    mul_add: _mm512_add_epi64(_mm512_mullo_epi64(a, b), c),
    min: _mm512_min_epi64(a, b),
    sum: _mm512_reduce_add_epi64(a),
    least: _mm512_reduce_min_epi64(a),
    lt: _mm512_cmplt_epi64_mask(a, b),
    le: _mm512_cmple_epi64_mask(a, b),
    or: a | b,
    and: a & b,
    bits: a.into(),
    select: _mm512_mask_blend_epi64(c, b, a),
    expired: _mm256_cmple_epi32_mask(_mm256_loadu_epi32(times), _mm256_set1_epi32(a)),
}

lanes! {
    Avx512<f32>: 16 in __m512, u16;
    |a, b, c, times|
    splat: _mm512_set1_ps(a),
    add: _mm512_add_ps(a, b),
    sub: _mm512_sub_ps(a, b),
    mul: _mm512_mul_ps(a, b),
    mul_add: _mm512_fmadd_ps(a, b, c),
    min: _mm512_min_ps(a, b),
    sum: _mm512_reduce_add_ps(a),
    least: _mm512_reduce_min_ps(a),
    lt: _mm512_cmplt_ps_mask(a, b),
    le: _mm512_cmple_ps_mask(a, b),
    or: a | b,
    and: a & b,
    bits: a.into(),
    select: _mm512_mask_blend_ps(c, b, a),
    expired: _mm512_cmple_epi32_mask(_mm512_loadu_epi32(times), _mm512_set1_epi32(a)),
}

lanes! {
    Avx512<f64>: 8 in __m512d, u8;
    |a, b, c, times|
    splat: _mm512_set1_pd(a),
    add: _mm512_add_pd(a, b),
    sub: _mm512_sub_pd(a, b),
    mul: _mm512_mul_pd(a, b),
    mul_add: _mm512_fmadd_pd(a, b, c),
    min: _mm512_min_pd(a, b),
    sum: _mm512_reduce_add_pd(a),
    least: _mm512_reduce_min_pd(a),
    lt: _mm512_cmplt_pd_mask(a, b),
    le: _mm512_cmple_pd_mask(a, b),
    or: a | b,
    and: a & b,
    bits: a.into(),
    select: _mm512_mask_blend_pd(c, b, a),
    expired: _mm256_cmple_epi32_mask(_mm256_loadu_epi32(times), _mm256_set1_epi32(a)),
}

/// All ones in the 32-bit lanes of `times` that are at most `now`.
#[inline(always)]
unsafe fn expired_epi32(times: *const i32, now: i32) -> __m256i {
    // SAFETY: the caller has AVX2 and eight times.
    unsafe {
        let times = _mm256_loadu_si256(times.cast());
        _mm256_cmpeq_epi32(_mm256_min_epi32(times, _mm256_set1_epi32(now)), times)
    }
}

/// The same for four times, widened to 64-bit lanes.
#[inline(always)]
unsafe fn expired_epi64(times: *const i32, now: i32) -> __m256i {
    // SAFETY: the caller has AVX2 and four times.
    unsafe {
        let times = _mm256_cvtepi32_epi64(_mm_loadu_si128(times.cast()));
        _mm256_cmpgt_epi64(_mm256_set1_epi64x(i64::from(now) + 1), times)
    }
}

lanes! {
    Avx2<i32>: 8 in __m256i, __m256i;
    |a, b, c, times|
    splat: _mm256_set1_epi32(a),
    add: _mm256_add_epi32(a, b),
    sub: _mm256_sub_epi32(a, b),
    mul: _mm256_mullo_epi32(a, b),
    mul_add: _mm256_add_epi32(_mm256_mullo_epi32(a, b), c),
    min: _mm256_min_epi32(a, b),
    sum: reduce(transmute::<__m256i, [i32; 8]>(a), i32::wrapping_add),
    least: reduce(transmute::<__m256i, [i32; 8]>(a), Number::lesser),
    lt: _mm256_cmpgt_epi32(b, a),
    le: _mm256_xor_si256(_mm256_cmpgt_epi32(a, b), _mm256_set1_epi32(-1)),
    or: _mm256_or_si256(a, b),
    and: _mm256_and_si256(a, b),
    bits: _mm256_movemask_ps(_mm256_castsi256_ps(a)) as u32,
    select: _mm256_blendv_epi8(b, a, c),
    expired: expired_epi32(times, a),

    #[inline(always)]
    fn shorts(self) -> Option<impl Shorts<Self>> {
        Some(self)
    }
}

impl Shorts<Self> for Avx2<i32> {
    operations! {
        pack(a: __m256i, b: __m256i) -> __m256i =
            _mm256_blend_epi16::<0b1010_1010>(a, _mm256_slli_epi32::<16>(b));
        difference(a: __m256i, b: __m256i) -> __m256i = _mm256_sub_epi16(a, b);
        dot_add(a: __m256i, b: __m256i, c: __m256i) -> __m256i =
            _mm256_add_epi32(_mm256_madd_epi16(a, b), c);
    }
}

lanes! {
    Avx2<i64>: 4 in __m256i, __m256i;
    |a, b, c, times|
    splat: _mm256_set1_epi64x(a),
    add: _mm256_add_epi64(a, b),
    sub: _mm256_sub_epi64(a, b),
    mul: mul_epi64(a, b),
    mul_add: _mm256_add_epi64(mul_epi64(a, b), c),
    min: _mm256_blendv_epi8(a, b, _mm256_cmpgt_epi64(a, b)),
    sum: reduce(transmute::<__m256i, [i64; 4]>(a), i64::wrapping_add),
    least: reduce(transmute::<__m256i, [i64; 4]>(a), Number::lesser),
    lt: _mm256_cmpgt_epi64(b, a),
    le: _mm256_xor_si256(_mm256_cmpgt_epi64(a, b), _mm256_set1_epi32(-1)),
    or: _mm256_or_si256(a, b),
    and: _mm256_and_si256(a, b),
    bits: _mm256_movemask_pd(_mm256_castsi256_pd(a)) as u32,
    select: _mm256_blendv_epi8(b, a, c),
    expired: expired_epi64(times, a),
}

lanes! {
    Avx2<f32>: 8 in __m256, __m256;
    |a, b, c, times|
    splat: _mm256_set1_ps(a),
    add: _mm256_add_ps(a, b),
    sub: _mm256_sub_ps(a, b),
    mul: _mm256_mul_ps(a, b),
    mul_add: _mm256_fmadd_ps(a, b, c),
    min: _mm256_min_ps(a, b),
    sum: reduce(transmute::<__m256, [f32; 8]>(a), |x, y| x + y),
    least: reduce(transmute::<__m256, [f32; 8]>(a), Number::lesser),
    lt: _mm256_cmp_ps::<_CMP_LT_OQ>(a, b),
    le: _mm256_cmp_ps::<_CMP_LE_OQ>(a, b),
    or: _mm256_or_ps(a, b),
    and: _mm256_and_ps(a, b),
    bits: _mm256_movemask_ps(a) as u32,
    select: _mm256_blendv_ps(b, a, c),
    expired: _mm256_castsi256_ps(expired_epi32(times, a)),
}

lanes! {
    Avx2<f64>: 4 in __m256d, __m256d;
    |a, b, c, times|
    splat: _mm256_set1_pd(a),
    add: _mm256_add_pd(a, b),
    sub: _mm256_sub_pd(a, b),
    mul: _mm256_mul_pd(a, b),
    mul_add: _mm256_fmadd_pd(a, b, c),
    min: _mm256_min_pd(a, b),
    sum: reduce(transmute::<__m256d, [f64; 4]>(a), |x, y| x + y),
    least: reduce(transmute::<__m256d, [f64; 4]>(a), Number::lesser),
    lt: _mm256_cmp_pd::<_CMP_LT_OQ>(a, b),
    le: _mm256_cmp_pd::<_CMP_LE_OQ>(a, b),
    or: _mm256_or_pd(a, b),
    and: _mm256_and_pd(a, b),
    bits: _mm256_movemask_pd(a) as u32,
    select: _mm256_blendv_pd(b, a, c),
    expired: _mm256_castsi256_pd(expired_epi64(times, a)),
}

/* Vector primitives: the only code that knows the instruction set.
 *
 * A build defines ESSMD_BITS (512, 256 or 128) and ESSMD_DOUBLE (0 or 1). A `vreal` holds LANES
 * reals, seen as ROWS quads, and takes ordinary operators. Fused multiply-adds are always
 * explicit, so that the compiler cannot change the bits of a result.
 */
#ifndef ESSMD_SIMD_H
#define ESSMD_SIMD_H

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#if ESSMD_BITS > 128
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

#define PRIMITIVE static inline __attribute__((always_inline))
#define INLINED_VOID __attribute__((always_inline)) void

#if ESSMD_DOUBLE
typedef double real;
typedef int64_t real_bits;
#define LANES (ESSMD_BITS == 512 ? 8 : 4)
#define BY_PRECISION(name) name##_pd
#else
typedef float real;
typedef int32_t real_bits;
#define LANES (ESSMD_BITS / 32)
#define BY_PRECISION(name) name##_ps
#endif
#define ROWS (LANES / 4)

#define VECTOR(lanes) \
    __attribute__((vector_size((lanes) * sizeof(real)), aligned(sizeof(real)), may_alias))
typedef real vreal VECTOR(LANES);
typedef real quad VECTOR(4);

#if LANES == 16
#define EACH_LANE(f) \
    f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), \
    f(8), f(9), f(10), f(11), f(12), f(13), f(14), f(15)
#elif LANES == 8
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#else
#define EACH_LANE(f) f(0), f(1), f(2), f(3)
#endif

#if ESSMD_BITS == 512
#define NATIVE(name) BY_PRECISION(_mm512_##name)
#elif ESSMD_BITS == 256
#define NATIVE(name) BY_PRECISION(_mm256_##name)
#endif

/* An index that depends on data. The checked build stops at one that is out of range. */
PRIMITIVE int64_t checked(int64_t index, int64_t size) {
#ifdef ESSMD_CHECKED
    if (index < 0 || index >= size) {
        fprintf(stderr, "index %lld is outside [0, %lld)\n", (long long)index, (long long)size);
        abort();
    }
#endif
    return index;
}

/* ---- Moving numbers in and out ---- */

PRIMITIVE vreal splat(real x) {
#define LANE(l) x
    return (vreal){EACH_LANE(LANE)};
#undef LANE
}

PRIMITIVE vreal load(const real *p) { return *(const vreal *)p; }
PRIMITIVE void prefetch(const void *p) { __builtin_prefetch(p); }
PRIMITIVE real lane(vreal v, int l) { return v[l]; }

/* p[0..3] in every row. */
PRIMITIVE vreal repeat_quad(const real *p) {
#if LANES == 16
    return _mm512_broadcast_f32x4(_mm_loadu_ps(p));
#elif LANES == 8 && ESSMD_DOUBLE
    return _mm512_broadcast_f64x4(_mm256_loadu_pd(p));
#elif LANES == 8
    return _mm256_broadcast_ps((const __m128 *)p);
#else
    return load(p);
#endif
}

/* p[r] throughout row r. */
PRIMITIVE vreal fill_rows(const real *p) {
#define LANE(l) p[l / 4]
    return (vreal){EACH_LANE(LANE)};
#undef LANE
}

PRIMITIVE vreal gather(const double *base, const int *index) {
#define LANE(l) (real)base[index[l]]
    return (vreal){EACH_LANE(LANE)};
#undef LANE
}

PRIMITIVE void scatter(double *base, const int *index, vreal v) {
    for (int l = 0; l < LANES; l++) base[index[l]] = v[l];
}

/* ---- Arithmetic ---- */

PRIMITIVE vreal fmadd(vreal a, vreal b, vreal c) { /* c + ab */
#ifdef NATIVE
    return NATIVE(fmadd)(a, b, c);
#else
    return c + a * b;
#endif
}

PRIMITIVE vreal fnmadd(vreal a, vreal b, vreal c) { /* c − ab */
#ifdef NATIVE
    return NATIVE(fnmadd)(a, b, c);
#else
    return c - a * b;
#endif
}

PRIMITIVE vreal vsqrt(vreal x) {
#ifdef NATIVE
    return NATIVE(sqrt)(x);
#elif defined(__SSE2__) && !ESSMD_DOUBLE
    return _mm_sqrt_ps(x);
#else
#define LANE(l) (real)sqrt(x[l])
    return (vreal){EACH_LANE(LANE)};
#undef LANE
#endif
}

/* 1/√x, to the last bit or two. */
PRIMITIVE vreal inverse_sqrt(vreal x) {
#if defined(NATIVE) && !ESSMD_DOUBLE
#if ESSMD_BITS == 512
    vreal guess = _mm512_rsqrt14_ps(x);
#else
    vreal guess = _mm256_rsqrt_ps(x);
#endif
    return (guess * 0.5f) * fnmadd(x * guess, guess, splat(3)); /* one Newton step */
#else
    return splat(1) / vsqrt(x);
#endif
}

/* ---- Masks: one truth value for each lane. A comparison with NaN is false. ---- */

#if ESSMD_BITS == 512

typedef __mmask16 vmask;
#if ESSMD_DOUBLE
#define COMPARE _mm512_mask_cmp_pd_mask
#else
#define COMPARE _mm512_mask_cmp_ps_mask
#endif
PRIMITIVE void prepare_masks(void) {}
PRIMITIVE vmask less(vreal a, vreal b) { return COMPARE((1 << LANES) - 1, a, b, _CMP_LT_OQ); }
PRIMITIVE vmask less_among(unsigned bits, vreal a, vreal b) {
    return COMPARE(bits, a, b, _CMP_LT_OQ);
}
PRIMITIVE int any_lane(vmask m) { return m != 0; }
PRIMITIVE vreal keep(vmask m, vreal v) { return NATIVE(maskz_mov)(m, v); }
PRIMITIVE vreal choose(vmask m, vreal yes, vreal no) { return NATIVE(mask_blend)(m, no, yes); }

#else

typedef real_bits vmask VECTOR(LANES);
static vmask mask_of_bits[1 << LANES] __attribute__((aligned(64)));

PRIMITIVE void prepare_masks(void) {
    for (int bits = 0; bits < 1 << LANES; bits++)
        for (int l = 0; l < LANES; l++) mask_of_bits[bits][l] = -((bits >> l) & 1);
}
PRIMITIVE vmask less(vreal a, vreal b) { return (vmask)(a < b); }
PRIMITIVE vmask less_among(unsigned bits, vreal a, vreal b) {
    return less(a, b) & mask_of_bits[bits & ((1 << LANES) - 1)];
}
PRIMITIVE int any_lane(vmask m) {
#ifdef NATIVE
    return NATIVE(movemask)((vreal)m) != 0;
#elif defined(__SSE2__) && !ESSMD_DOUBLE
    return _mm_movemask_ps((vreal)m) != 0;
#else
    return (m[0] | m[1] | m[2] | m[3]) != 0;
#endif
}
PRIMITIVE vreal keep(vmask m, vreal v) { return (vreal)(m & (vmask)v); }
PRIMITIVE vreal choose(vmask m, vreal yes, vreal no) {
#ifdef NATIVE
    return NATIVE(blendv)(no, yes, (vreal)m);
#else
    return (vreal)((m & (vmask)yes) | (~m & (vmask)no));
#endif
}

#endif

/* ---- Quads ---- */

PRIMITIVE quad quad_splat(real x) { return (quad){x, x, x, x}; }
PRIMITIVE quad quad_load(const real *p) { return *(const quad *)p; }
PRIMITIVE void quad_store(real *p, quad q) { *(quad *)p = q; }
PRIMITIVE real quad_sum(quad q) { return (q[0] + q[2]) + (q[1] + q[3]); }

PRIMITIVE quad quad_fmadd(quad a, quad b, quad c) {
#if defined(NATIVE) && ESSMD_DOUBLE
    return _mm256_fmadd_pd(a, b, c);
#elif defined(NATIVE)
    return _mm_fmadd_ps(a, b, c);
#else
    return c + a * b;
#endif
}

PRIMITIVE quad row(const vreal *v, int r) { return ((const quad *)v)[r]; }

PRIMITIVE quad sum_of_rows(const vreal *v) {
    quad sum = row(v, 0);
    for (int r = 1; r < ROWS; r++) sum += row(v, r);
    return sum;
}

PRIMITIVE real sum_of_lanes(vreal v) { return quad_sum(sum_of_rows(&v)); }

/* x − round(x), for |x| < 2⁵¹. Adding 1.5·2⁵² rounds, with no call into the C library. */
PRIMITIVE double off_whole(double x) { return x - ((x + 0x1.8p52) - 0x1.8p52); }

#endif

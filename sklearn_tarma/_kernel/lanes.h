/* A vector of doubles, as wide as the flags of this compilation allow, and the few operations
 * that C's operators do not cover. Each lane's result depends on that lane alone.
 *
 * Compilers without GNU vector types, MSVC among them, get one lane: a plain double.
 */
#ifndef TARMA_LANES_H
#define TARMA_LANES_H

#include <math.h>

/* NaN marks a gap, and ROUNDER needs sums in their written order. setup.py overrides such flags. */
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FINITE_MATH_ONLY__
#error "The kernel gives wrong results under -ffast-math and its parts. Build without them."
#endif

#if !defined(__GNUC__) || defined(TARMA_ONE_LANE)

#define LANES 1
#define INSTRUCTION_SET "baseline"
typedef double vec;

static inline vec splat(double x) { return x; }
static inline vec where_le(vec a, vec b, vec yes, vec no) { return a <= b ? yes : no; }
static inline int all_le(vec a, vec b) { return a <= b; }
static inline vec vabs(vec x) { return fabs(x); }
static inline vec vexpm1(vec x) { return expm1(x); }
static inline vec vlog1p(vec x) { return log1p(x); }

#else

#if defined(__AVX512F__)
#define LANES 8
#define INSTRUCTION_SET "avx512"
#elif defined(__AVX2__)
#define LANES 4
#define INSTRUCTION_SET "avx2"
#else
#define LANES 2 /* SSE2 or NEON */
#define INSTRUCTION_SET "baseline"
#endif

typedef double vec __attribute__((vector_size(8 * LANES), aligned(8)));
typedef unsigned long long bits __attribute__((vector_size(8 * LANES)));

static inline vec splat(double x) { return x - (vec){0}; }
static inline vec vabs(vec x) { return (vec)((bits)x & ~(bits)splat(-0.0)); }

#if LANES > 2
#include <immintrin.h>
#endif

static inline vec where_le(vec a, vec b, vec yes, vec no) {
#if LANES == 8
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LE_OQ), no, yes);
#elif LANES == 4
    return _mm256_blendv_pd(no, yes, _mm256_cmp_pd(a, b, _CMP_LE_OQ));
#else
    bits mask = (bits)(a <= b);
    return (vec)((mask & (bits)yes) | (~mask & (bits)no));
#endif
}

static inline int all_le(vec a, vec b) {
#if LANES == 8
    return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ) == 0xff;
#elif LANES == 4
    return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LE_OQ)) == 0xf;
#else
    return a[0] <= b[0] && a[1] <= b[1];
#endif
}

#define LN2_HIGH 6.93147180369123816490e-01
#define LN2_LOW 1.90821492927058770002e-10
/* Adding this rounds a double to an integer, and leaves the integer in the low bits. */
#define ROUNDER 6755399441055744.0

/* exp(x) - 1 for x <= 0, as 2^k exp(r) - 1 with |r| <= ln(2) / 2 and a Taylor polynomial. */
static inline vec vexpm1(vec x) {
    x = where_le(x, splat(-60.0), splat(-60.0), x);
    vec shifted = x * 1.4426950408889634 + ROUNDER;
    vec k = shifted - ROUNDER;
    vec r = (x - k * LN2_HIGH) - k * LN2_LOW;
    vec r2 = r * r;
    vec r4 = r2 * r2;
    vec low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    vec middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    vec high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600);
    vec power = (vec)(((bits)shifted + 1023) << 52);
    return power * (r + r2 * (low + r4 * (middle + r4 * high))) + (power - 1.0);
}

/* log(1 + x) for x >= 0, as k ln(2) + 2 atanh(s) with |s| < 0.172. */
static inline vec vlog1p(vec x) {
    bits k = ((bits)((1.0 + x) * 1.4142135623730951) >> 52) - 1023;
    vec power = (vec)((k + 1023) << 52);
    vec s = (x + (1.0 - power)) / (x + (1.0 + power));
    vec series = splat(0.0);
    for (int odd = 19; odd > 0; odd -= 2)
        series = series * (s * s) + 2.0 / odd;
    return ((vec)(k + (bits)splat(ROUNDER)) - ROUNDER) * (LN2_HIGH + LN2_LOW) + s * series;
}

#endif

/* The identity. It keeps GCC from loading a value anew for each product that uses it. */
static inline vec in_register(vec x) {
#if LANES > 2
    __asm__("" : "+v"(x));
#endif
    return x;
}

static inline vec vmin(vec a, vec b) { return where_le(a, b, a, b); }
static inline vec vmax(vec a, vec b) { return where_le(a, b, b, a); }

#endif

/* The arithmetic for one instruction set, on vectors of LANES floats.
 *
 * Each lane holds its own frame or matrix. Since lanes never meet, the code reads as scalar code,
 * and a result does not depend on which others are computed with it.
 */
#define Vector NAMED(Vector)
#define Bits NAMED(Bits)
typedef float Vector __attribute__((vector_size(LANES * sizeof(float))));
typedef int32_t Bits __attribute__((vector_size(LANES * sizeof(float))));

TARGET static inline Vector NAMED(chosen)(Bits mask, Vector if_set, Vector otherwise) {
    return (Vector)((mask & (Bits)if_set) | (~mask & (Bits)otherwise));
}

/* a > b ? a : b, for which the compiler does not find AVX2's one instruction. */
TARGET static inline Vector NAMED(larger)(Vector a, Vector b) {
#if LANES == 8
    return _mm256_max_ps(a, b);
#else
    return NAMED(chosen)(a > b, a, b);
#endif
}

/* The logarithm of x or of a positive floor. With x = m 2^e, m within a factor of sqrt(2) of 1, and
 * s = (m - 1) / (m + 1), it is e log 2 + 2 (s + s^3 / 3 + s^5 / 5 + ...). */
TARGET static inline Vector NAMED(floored_log)(Vector x, float floor) {
    const Vector zero = {0};
    Bits bits = (Bits)NAMED(larger)(x, zero + floor), e = (bits - 0x3f3504f3) >> 23;
    Vector m = (Vector)(bits - e * (1 << 23)), s = (m - 1) / (m + 1), q = s * s;
    Vector series = s * (2 + q * (2.f / 3 + q * (2.f / 5 + q * (2.f / 7 + q * (2.f / 9)))));
    return __builtin_convertvector(e, Vector) * 0.69314718f + series + x * 0; /* NaN if x is wild */
}

#include "bands.c"
#include "deltas.c"
#include "forward.c"
#include "inverses.c"
#include "scores.c"

static const InstructionSet NAMED(instructions) = {
    NAME, LANES, NAMED(analyse), NAMED(fill_deltas), NAMED(forward), NAMED(invert), NAMED(score)};

#undef Vector
#undef Bits
#undef LANES
#undef NAME
#undef NAMED
#undef TARGET

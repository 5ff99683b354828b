/* The arithmetic for one instruction set, on vectors of LANES floats.
 *
 * A lane mostly holds its own frame or matrix. Since lanes never meet, the code reads as scalar code,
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

/* Load and store up to `count` lanes. The memory need not be aligned. */
TARGET static inline Vector NAMED(fetched)(const float *values, Py_ssize_t count) {
    Vector x = {0};
    if (count >= LANES) memcpy(&x, values, sizeof x);
    else for (int lane = 0; lane < count; lane++) x[lane] = values[lane];
    return x;
}

TARGET static inline void NAMED(store)(float *values, Py_ssize_t count, Vector x) {
    if (count >= LANES) memcpy(values, &x, sizeof x);
    else for (int lane = 0; lane < count; lane++) values[lane] = x[lane];
}

#include "exponentials.c" /* which the others use */

#include "bands.c"
#include "deltas.c"
#include "forward.c"
#include "inverses.c"
#include "scores.c"

static const InstructionSet NAMED(instructions) = {
    NAME, LANES, NAMED(analyse), NAMED(fill_deltas), NAMED(forward), NAMED(invert), NAMED(score),
    NAMED(softmax), NAMED(softplus)};

#undef Vector
#undef Bits
#undef LANES
#undef NAME
#undef NAMED
#undef TARGET

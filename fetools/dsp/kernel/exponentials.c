/* Logarithms and exponentials of vectors, and the twins of exponentials.py. */

#define LOG_2 0.69314718f
#define LOG2_E 1.44269504f

/* The logarithm of x or of a positive floor. With x = m 2^e, m within a factor of sqrt(2) of 1, and
 * s = (m - 1) / (m + 1), it is e log 2 + 2 (s + s^3 / 3 + s^5 / 5 + ...). */
TARGET static inline Vector NAMED(floored_log)(Vector x, float floor) {
    const Vector zero = {0};
    Bits bits = (Bits)NAMED(larger)(x, zero + floor), e = (bits - 0x3f3504f3) >> 23;
    Vector m = (Vector)(bits - e * (1 << 23)), s = (m - 1) / (m + 1), q = s * s;
    Vector series = s * (2 + q * (2.f / 3 + q * (2.f / 5 + q * (2.f / 7 + q * (2.f / 9)))));
    return __builtin_convertvector(e, Vector) * LOG_2 + series + x * 0; /* NaN if x is wild */
}

/* 2^x for x up to 0, to within 4e-6 of itself: 2^n times a minimax polynomial in the rest.
 * Adding 1.5 * 2^23 rounds to the integer n, and leaves n in the lowest bits. */
TARGET static inline Vector NAMED(two_to)(Vector x) {
    typedef uint32_t Unsigned __attribute__((vector_size(sizeof x)));
    x = NAMED(larger)(x, (Vector){0} - 125);
    const Vector rounded = x + 12582912, r = x - (rounded - 12582912), square = r * r;
    const Vector tail = 0.24024099f + r * 0.05590643f + square * 0.00958285f;
    return (Vector)((Unsigned)(1 + r * 0.69312419f + square * tail) + ((Unsigned)rounded << 23));
}

TARGET static void NAMED(softplus)(Array values, Array results) {
    for (Py_ssize_t n = 0, count = values->shape[0]; n < count; n += LANES) {
        const Vector x = NAMED(fetched)((float *)values->buf + n, count - n), zero = {0};
        const Vector ratio = NAMED(two_to)(NAMED(larger)(x, -x) * -LOG2_E);
        const Vector y = NAMED(larger)(zero, x) + NAMED(floored_log)(1 + ratio, 1);
        NAMED(store)((float *)results->buf + n, count - n, y);
    }
}

/* Down each column, in place. The 60 is NEGLIGIBLE of exponentials.py. */
TARGET static void NAMED(softmax)(Array scores, Array log_totals, void *scratch) {
    const Py_ssize_t num_rows = scores->shape[0], width = scores->shape[1];
    const Vector zero = {0};
    Vector *x = scratch;
    for (Py_ssize_t n = 0; n < width; n += LANES) {
        float *column = (float *)scores->buf + n;
        Vector peak = zero - INFINITY, total = zero;
        for (Py_ssize_t row = 0; row < num_rows; row++) {
            x[row] = NAMED(fetched)(column + row * width, width - n);
            peak = NAMED(larger)(x[row], peak);
        }
        for (Py_ssize_t row = 0; row < num_rows; row++)
            total += x[row] = NAMED(two_to)(NAMED(larger)(x[row] - peak, zero - 60) * LOG2_E);
        const Vector scale = 1 / total;
        for (Py_ssize_t row = 0; row < num_rows; row++)
            NAMED(store)(column + row * width, width - n, x[row] * scale);
        NAMED(store)((float *)log_totals->buf + n, width - n, peak + NAMED(floored_log)(total, 1));
    }
}

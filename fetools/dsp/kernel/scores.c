/* The twin of Mixtures.log_likelihoods, in one pass: a Gaussian's score never leaves the cache. */

/* exp(-|x|), to within 4e-6 of itself: 2^n times a minimax polynomial in the rest of x / log 2.
 * Adding 1.5 * 2^23 rounds to the integer n, and leaves n in the lowest bits. */
TARGET static inline Vector NAMED(falloff)(Vector x) {
    const Vector zero = {0}, negative = (Vector)((Bits)x | INT32_MIN);
    const Vector power = NAMED(larger)(negative * 1.44269504f, zero - 100);
    const Vector rounded = power + 12582912, r = power - (rounded - 12582912);
    const Vector tail = 0.24024099f + r * (0.05590643f + r * 0.00958285f);
    const Vector rest = 1 + r * (0.69312419f + r * tail);
    typedef uint32_t Unsigned __attribute__((vector_size(sizeof x)));
    return (Vector)((Unsigned)rest + ((Unsigned)rounded << 23));
}

/* The frames' moments times a few rows from `first`, as many as keep the sums in registers. */
TARGET static inline void NAMED(products)(Array all_rows, Py_ssize_t first,
                                          Vector (*moments)[VECTORS_PER_SCORE],
                                          Vector (*restrict products)[VECTORS_PER_SCORE]) {
    const Py_ssize_t width = all_rows->shape[1];
    const float *rows[GAUSSIANS_AT_ONCE];
    for (int g = 0; g < GAUSSIANS_AT_ONCE; g++)
        rows[g] = (float *)all_rows->buf + Py_MIN(first + g, all_rows->shape[0] - 1) * width;
    Vector sums[GAUSSIANS_AT_ONCE][VECTORS_PER_SCORE] = {{{0}}};
    for (Py_ssize_t k = 0; k < width; k++)
        for (int g = 0; g < GAUSSIANS_AT_ONCE; g++)
            for (int v = 0; v < VECTORS_PER_SCORE; v++) sums[g][v] += rows[g][k] * moments[k][v];
    for (int g = 0; g < GAUSSIANS_AT_ONCE; g++)
        for (int v = 0; v < VECTORS_PER_SCORE; v++) products[g][v] = sums[g][v];
}

/* The moments 1, x and x^2 of `count` frames. Spare lanes repeat the last one. */
TARGET static void NAMED(load_moments)(const float *frames, int count, Py_ssize_t dim,
                                       float (*moments)[VECTORS_PER_SCORE * LANES]) {
    for (int t = 0; t < VECTORS_PER_SCORE * LANES; t++) {
        const float *x = frames + Py_MIN(t, count - 1) * dim;
        moments[0][t] = 1;
        for (Py_ssize_t d = 0; d < dim; d++)
            moments[1 + d][t] = x[d], moments[1 + dim + d][t] = x[d] * x[d];
    }
}

/* A state's log-likelihood is peak + log(total), where `peak` is its best score so far. */
TARGET static void NAMED(score_frames)(void *moments, Array rows, Array sizes, int count,
                                       float *scores) {
    const Py_ssize_t num_states = sizes->shape[0];
    const Vector zero = {0};
    Vector products[GAUSSIANS_AT_ONCE][VECTORS_PER_SCORE];
    Py_ssize_t gaussian = 0, used = GAUSSIANS_AT_ONCE;
    for (Py_ssize_t state = 0; state < num_states; state++) {
        Vector peak[VECTORS_PER_SCORE], total[VECTORS_PER_SCORE];
        for (int v = 0; v < VECTORS_PER_SCORE; v++) peak[v] = zero - INFINITY, total[v] = zero;
        for (int left = ((int *)sizes->buf)[state]; left; left--, gaussian++, used++) {
            if (used == GAUSSIANS_AT_ONCE)
                NAMED(products)(rows, gaussian, moments, products), used = 0;
            for (int v = 0; v < VECTORS_PER_SCORE; v++) {
                const Vector x = products[used][v], ratio = NAMED(falloff)(x - peak[v]);
                total[v] = NAMED(chosen)(x > peak[v], total[v] * ratio + 1, total[v] + ratio);
                peak[v] = NAMED(larger)(x, peak[v]);
            }
        }
        Vector sums[VECTORS_PER_SCORE];
        for (int v = 0; v < VECTORS_PER_SCORE; v++)
            sums[v] = peak[v] + NAMED(floored_log)(total[v], 1);
        for (int t = 0; t < count; t++) scores[t * num_states + state] = ((float *)sums)[t];
    }
}

TARGET static void NAMED(score)(Array features, Array rows, Array sizes, Array scores,
                                void *scratch) {
    const Py_ssize_t dim = features->shape[1], step = VECTORS_PER_SCORE * LANES;
    for (Py_ssize_t first = 0; first < features->shape[0]; first += step) {
        const int count = Py_MIN(features->shape[0] - first, step);
        NAMED(load_moments)((float *)features->buf + first * dim, count, dim, scratch);
        NAMED(score_frames)(scratch, rows, sizes, count,
                            (float *)scores->buf + first * sizes->shape[0]);
    }
}

/* The twin of quick_scorer.py's numpy, in one pass: a Gaussian's score never leaves the cache.
 *
 * Scores are in bits, and are summed as ratios to the frame's best so far. So a state is exact
 * unless it lies more than 120 bits, or 83 in natural logs, under its frame's best.
 */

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

/* The moments 1, x and x^2 of `count` frames, over log 2. Spare lanes repeat the last one. */
TARGET static void NAMED(load_moments)(const float *frames, int count, Py_ssize_t dim,
                                       float (*moments)[VECTORS_PER_SCORE * LANES]) {
    for (int t = 0; t < VECTORS_PER_SCORE * LANES; t++) {
        const float *x = frames + Py_MIN(t, count - 1) * dim;
        moments[0][t] = LOG2_E;
        for (Py_ssize_t d = 0; d < dim; d++)
            moments[1 + dim + d][t] = x[d] * (moments[1 + d][t] = x[d] * moments[0][t]);
    }
}

TARGET static void NAMED(score_frames)(void *moments, Array rows, Array sizes, int count,
                                       float *scores) {
    const Py_ssize_t num_states = sizes->shape[0];
    Vector ratios[GAUSSIANS_AT_ONCE][VECTORS_PER_SCORE], peak[VECTORS_PER_SCORE];
    for (int v = 0; v < VECTORS_PER_SCORE; v++) peak[v] = (Vector){0} - FLT_MAX;
    Py_ssize_t next = 0, used = GAUSSIANS_AT_ONCE;
    for (Py_ssize_t state = 0; state < num_states; state++) {
        Vector total[VECTORS_PER_SCORE] = {{0}}, sums[VECTORS_PER_SCORE];
        for (int left = ((int *)sizes->buf)[state]; left; left--, used++) {
            if (used == GAUSSIANS_AT_ONCE) {
                NAMED(products)(rows, next, moments, ratios), next += used, used = 0;
                for (int v = 0; v < VECTORS_PER_SCORE; v++) {
                    const Vector earlier = peak[v];
                    for (int g = 0; g < GAUSSIANS_AT_ONCE; g++)
                        peak[v] = NAMED(larger)(ratios[g][v], peak[v]);
                    total[v] *= NAMED(two_to)(earlier - peak[v]);
                    for (int g = 0; g < GAUSSIANS_AT_ONCE; g++)
                        ratios[g][v] = NAMED(two_to)(ratios[g][v] - peak[v]);
                }
            }
            for (int v = 0; v < VECTORS_PER_SCORE; v++) total[v] += ratios[used][v];
        }
        for (int v = 0; v < VECTORS_PER_SCORE; v++)
            sums[v] = peak[v] * LOG_2 + NAMED(floored_log)(total[v], FLT_MIN);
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

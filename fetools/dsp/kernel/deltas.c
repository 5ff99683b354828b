/* The twin of fill_deltas in deltas.py. */

TARGET static void NAMED(fill_deltas)(Array features, int start, int width, int window) {
    const Py_ssize_t count = features->shape[0], dim = features->shape[1];
    const double scale = window * (window + 1.0) * (2.0 * window + 1) / 3;
    float *values = (float *)features->buf + start;
    for (Py_ssize_t lag = 1; lag <= window; lag++) {
        const float weight = lag / scale;
        for (Py_ssize_t t = 0; t < count; t++) {
            float *restrict out = values + t * dim + width;
            const float *after = values + Py_MIN(t + lag, count - 1) * dim;
            const float *before = values + Py_MAX(t - lag, 0) * dim;
            for (int d = 0; d < width; d++)
                out[d] = (lag > 1 ? out[d] : 0) + (after[d] - before[d]) * weight;
        }
    }
}

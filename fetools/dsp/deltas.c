/* The compiled twin of fill_deltas in deltas.py. kernel.c includes it. */

static PyObject *fill_deltas(const Py_buffer *features, int start, int width, int window) {
    const Py_ssize_t count = features->shape[0], dim = features->shape[1];
    if (start < 0 || width < 0 || start + 2 * (Py_ssize_t)width > dim || window < 1)
        return refuse("the columns or the window are impossible");
    const double scale = window * (window + 1.0) * (2.0 * window + 1) / 3;
    float *values = (float *)features->buf + start;
    for (Py_ssize_t t = 0; t < count; t++) {
        float *restrict out = values + t * dim + width;
        memset(out, 0, width * sizeof(float));
        for (Py_ssize_t lag = 1; lag <= window; lag++) {
            const float *after = values + Py_MIN(t + lag, count - 1) * dim;
            const float *before = values + Py_MAX(t - lag, 0) * dim, weight = lag / scale;
            for (int d = 0; d < width; d++) out[d] += (after[d] - before[d]) * weight;
        }
    }
    Py_RETURN_NONE;
}

/* The compiled twin of forward.py, which has the method. kernel.c includes it. */

static PyObject *forward(const Py_buffer *emissions, const Py_buffer *transitions,
                         const Py_buffer *predicted) {
    const Py_ssize_t count = emissions->shape[0], n = emissions->shape[1];
    if (transitions->shape[0] != n || transitions->shape[1] != n ||
        predicted->shape[0] != count || predicted->shape[1] != n)
        return refuse("the shapes disagree");
    for (Py_ssize_t t = 0; t + 1 < count; t++) {
        float *before = (float *)predicted->buf + t * n, *restrict after = before + n, total = 0;
        const float *emission = (float *)emissions->buf + t * n;
        for (Py_ssize_t i = 0; i < n; i++) total += before[i] * emission[i], after[i] = 0;
        for (Py_ssize_t i = 0; i < n; i++) {
            const float weight = before[i] * emission[i] / total;
            const float *row = (float *)transitions->buf + i * n;
            if (weight > 1e-9f) /* most states are negligible beside the least transition */
                for (Py_ssize_t j = 0; j < n; j++) after[j] += weight * row[j];
        }
    }
    Py_RETURN_NONE;
}

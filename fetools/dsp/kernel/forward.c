/* The twin of forward.py, which has the method. */

TARGET static void NAMED(forward)(Array emissions, Array transitions, Array predicted,
                                  void *scratch) {
    const Py_ssize_t count = emissions->shape[0], n = emissions->shape[1];
    const float *rows = transitions->buf;
    typedef struct { const float *row; float weight; } Term;
    Term *kept = scratch; /* a term is no larger than a vector */
    for (Py_ssize_t t = 0; t + 1 < count; t++) {
        float *before = (float *)predicted->buf + t * n, *restrict after = before + n;
        const float *emission = (float *)emissions->buf + t * n;
        Vector sums = {0};
        float total = 0;
        for (Py_ssize_t i = 0; i < n; i++) after[i] = before[i] * emission[i];
        for (Py_ssize_t i = 0; i < n; i += LANES) sums += NAMED(fetched)(after + i, n - i);
        for (int lane = 0; lane < LANES; lane++) total += sums[lane];
        for (Py_ssize_t i = 0; i < n; i++) after[i] /= total;
        Py_ssize_t num_kept = 0; /* most states are negligible beside the least transition */
        for (Py_ssize_t i = 0; i < n; i++) {
            kept[num_kept] = (Term){rows + i * n, after[i]};
            num_kept += after[i] > 1e-9f;
        }
        while (num_kept % 4) kept[num_kept++] = (Term){rows, 0};
        memset(after, 0, n * sizeof(float));
        for (Py_ssize_t k = 0; k < num_kept; k += 4) {
            const Term a = kept[k], b = kept[k + 1], c = kept[k + 2], d = kept[k + 3];
            for (Py_ssize_t j = 0; j < n; j++)
                after[j] += a.weight * a.row[j] + b.weight * b.row[j] + c.weight * c.row[j] +
                            d.weight * d.row[j];
        }
    }
}

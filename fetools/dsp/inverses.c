/* Inverting many small positive definite matrices, with one in each vector lane.
 *
 * It is the compiled twin of inverses.py, which has the method. kernel.c includes it.
 */
enum { MAX_MATRIX_SIZE = 32, BATCH = 8 };
typedef float Batch __attribute__((vector_size(BATCH * sizeof(float))));

static void invert_batch(const float *matrices, float *inverses, float *pivots, int count, int n) {
    Batch w[MAX_MATRIX_SIZE][MAX_MATRIX_SIZE], a[MAX_MATRIX_SIZE], l[MAX_MATRIX_SIZE];
    const Batch zero = {0};
    for (int i = 0; i < n; i++) {
        for (int lane = 0; lane < BATCH; lane++) /* spare lanes repeat the first matrix */
            for (int j = 0; j <= i; j++) a[j][lane] = matrices[((lane < count) * lane * n + i) * n + j];
        Batch pivot = a[i], scale = zero;
        for (int j = 0; j < i; j++) {
            Batch sum = zero;
            for (int k = 0; k <= j; k++) sum += w[j][k] * a[k];
            l[j] = sum, pivot -= sum * sum;
        }
        for (int lane = 0; lane < BATCH; lane++) scale[lane] = 1 / sqrtf(pivot[lane]);
        for (int lane = 0; lane < count; lane++) pivots[lane * n + i] = pivot[lane];
        for (int j = 0; j < i; j++) {
            Batch sum = zero;
            for (int k = j; k < i; k++) sum += l[k] * w[k][j];
            w[i][j] = -scale * sum;
        }
        w[i][i] = scale;
    }
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++) {
            Batch sum = zero;
            for (int k = i; k < n; k++) sum += w[k][i] * w[k][j];
            for (int lane = 0; lane < count; lane++)
                inverses[(lane * n + i) * n + j] = inverses[(lane * n + j) * n + i] = sum[lane];
        }
}

static PyObject *invert(const Py_buffer *matrices, const Py_buffer *inverses,
                        const Py_buffer *pivots) {
    Py_ssize_t count = matrices->shape[0], n = matrices->shape[1];
    if (n > MAX_MATRIX_SIZE || matrices->shape[2] != n || inverses->len != matrices->len ||
        pivots->len * n != matrices->len)
        return refuse("the matrices are too large, or the outputs have the wrong shapes");
    for (Py_ssize_t first = 0; first < count; first += BATCH)
        invert_batch((float *)matrices->buf + first * n * n, (float *)inverses->buf + first * n * n,
                     (float *)pivots->buf + first * n, Py_MIN(count - first, BATCH), n);
    Py_RETURN_NONE;
}

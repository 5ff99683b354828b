/* The twin of inverses.py, which has the method. */

TARGET static void NAMED(invert_some)(const float *matrices, float *inverses, float *pivots,
                                      int count, int n) {
    Vector w[MAX_MATRIX_SIZE][MAX_MATRIX_SIZE], a[MAX_MATRIX_SIZE], l[MAX_MATRIX_SIZE];
    const Vector zero = {0};
    for (int i = 0; i < n; i++) {
        for (int lane = 0; lane < LANES; lane++) /* spare lanes repeat the first matrix */
            for (int j = 0; j <= i; j++)
                a[j][lane] = matrices[((lane < count) * lane * n + i) * n + j];
        Vector pivot = a[i], scale = zero;
        for (int j = 0; j < i; j++) {
            Vector sum = zero;
            for (int k = 0; k <= j; k++) sum += w[j][k] * a[k];
            l[j] = sum, pivot -= sum * sum;
        }
        for (int lane = 0; lane < LANES; lane++) scale[lane] = 1 / sqrtf(pivot[lane]);
        for (int lane = 0; lane < count; lane++) pivots[lane * n + i] = pivot[lane];
        for (int j = 0; j < i; j++) {
            Vector sum = zero;
            for (int k = j; k < i; k++) sum += l[k] * w[k][j];
            w[i][j] = -scale * sum;
        }
        w[i][i] = scale;
    }
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++) {
            Vector sum = zero;
            for (int k = i; k < n; k++) sum += w[k][i] * w[k][j];
            for (int lane = 0; lane < count; lane++)
                inverses[(lane * n + i) * n + j] = inverses[(lane * n + j) * n + i] = sum[lane];
        }
}

TARGET static void NAMED(invert)(Array matrices, Array inverses, Array pivots) {
    const Py_ssize_t count = matrices->shape[0], n = matrices->shape[1];
    for (Py_ssize_t m = 0; m < count; m += LANES)
        NAMED(invert_some)((float *)matrices->buf + m * n * n, (float *)inverses->buf + m * n * n,
                           (float *)pivots->buf + m * n, Py_MIN(count - m, LANES), n);
}

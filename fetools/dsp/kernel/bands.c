/* From samples to filter-bank outputs or cepstra: the twin of the numpy code under bands.py. */

#define TILE 80 /* samples of each lane that are transposed at once */
#define Complex NAMED(Complex)
typedef struct { Vector re, im; } Complex;

/* Each lane's `count` samples, from `offset` past that lane's start. */
TARGET static void NAMED(load)(const Job *job, const Py_ssize_t *starts, Py_ssize_t offset,
                               int count, float (*restrict lanes)[LANES]) {
    float rows[LANES][TILE];
    for (int done = 0; done < count; done += TILE) {
        int size = count - done < TILE ? count - done : TILE;
        for (int lane = 0; lane < LANES; lane++) {
            Py_ssize_t at = starts[lane] + offset + done;
            float *restrict row = rows[lane];
            if (job->floats)
                for (int n = 0; n < size; n++) row[n] = job->floats[at + n];
            else
                for (int n = 0; n < size; n++) row[n] = job->integers[at + n];
            if (job->dither)
                for (int n = 0; n < size; n++) row[n] += job->dither[at + n];
        }
        for (int n = 0; n < size; n++)
            for (int lane = 0; lane < LANES; lane++) lanes[done + n][lane] = rows[lane][n];
    }
}

/* The sum of x - centre, or of its square. Four sums in turn keep the adder busy. */
TARGET static inline Vector NAMED(sum)(const Vector *x, int count, Vector centre, int squares) {
    Vector sums[4] = {{0}};
    int n = 0;
    for (; n + 4 <= count; n += 4)
        for (int i = 0; i < 4; i++) {
            Vector d = x[n + i] - centre;
            sums[i] += squares ? d * d : d;
        }
    Vector total = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (; n < count; n++) total += squares ? (x[n] - centre) * (x[n] - centre) : x[n] - centre;
    return total;
}

/* Mean, pre-emphasis, window and padding. Returns the energy. */
TARGET static Vector NAMED(shape)(const Plan *plan, const Vector *raw, Vector *restrict frame) {
    const int length = plan->length;
    const float preemphasis = plan->settings.preemphasis;
    const Vector zero = {0};
    Vector mean = zero;
    if (plan->settings.remove_dc) mean = NAMED(sum)(raw, length, zero, 0) / (float)length;
    Vector before = raw[0] - mean, squares[2] = {{0}}; /* a frame cannot see the sample before it */
    for (int n = 0; n < length; n++) {
        const Vector sample = raw[n] - mean, earlier = squares[0];
        frame[n] = (sample - preemphasis * before) * plan->window[n];
        before = sample, squares[0] = squares[1] + sample * sample, squares[1] = earlier;
    }
    memset(frame + length, 0, (plan->fft_size - length) * sizeof(Vector));
    if (plan->settings.energy == RAW_ENERGY) return squares[0] + squares[1];
    return plan->settings.energy == WINDOWED_ENERGY ? NAMED(sum)(frame, length, zero, 1) : zero;
}

/* (re + i im) exp(-2 pi i k / fft_size) */
TARGET static inline Complex NAMED(turned)(const Plan *plan, int k, Vector re, Vector im) {
    float c = plan->cosine[k], s = plan->sine[k];
    return k ? (Complex){re * c - im * s, re * s + im * c} : (Complex){re, im};
}

/* One butterfly of radix 4, on points `step` apart, with the twiddle factors of k, 2k and 3k. */
TARGET static inline void NAMED(butterfly)(const Plan *plan, Complex *z, int step, int k) {
    Complex a = z[0], b = z[step], c = z[2 * step], d = z[3 * step];
    Complex ac = {a.re + c.re, a.im + c.im}, a_c = {a.re - c.re, a.im - c.im};
    Complex bd = {b.re + d.re, b.im + d.im}, b_d = {b.re - d.re, b.im - d.im};
    z[0] = (Complex){ac.re + bd.re, ac.im + bd.im};
    z[step] = NAMED(turned)(plan, k, a_c.re + b_d.im, a_c.im - b_d.re);
    z[2 * step] = NAMED(turned)(plan, 2 * k, ac.re - bd.re, ac.im - bd.im);
    z[3 * step] = NAMED(turned)(plan, 3 * k, a_c.re - b_d.im, a_c.im + b_d.re);
}

/* The FFT of `span` points, in place, by decimation in frequency. Bin k ends at place[k].
 * It goes depth first, so that each quarter is finished while it is in the nearest cache. */
TARGET static void NAMED(fft)(const Plan *plan, Complex *z, int span) {
    const int step = span / 4, turn = plan->fft_size / span;
    NAMED(butterfly)(plan, z, step, 0);
    for (int n = 1; n < step; n++) NAMED(butterfly)(plan, z + n, step, n * turn);
    for (Complex *quarter = z; quarter < z + span; quarter += step) {
        if (step > 4) {
            NAMED(fft)(plan, quarter, step);
        } else if (step == 4) {
            NAMED(butterfly)(plan, quarter, 1, 0);
        } else if (step == 2) {
            Complex a = quarter[0], b = quarter[1];
            quarter[0] = (Complex){a.re + b.re, a.im + b.im};
            quarter[1] = (Complex){a.re - b.re, a.im - b.im};
        }
    }
}

/* Twice the magnitudes of a real frame, or their squares. The frame is overwritten.
 *
 * Its 2M samples are taken as M complex ones, with the transform Z. With A = Z[k], B = conj Z[M-k]
 * and T = -i (A - B) exp(-pi i k / M), 2 X[k] = (A + B) + T and 2 conj X[M-k] = (A + B) - T. */
TARGET static void NAMED(spectrum)(const Plan *plan, Vector *frame, Vector *restrict bins) {
    const int half = plan->fft_size / 2;
    Complex *z = (Complex *)frame;
    NAMED(fft)(plan, z, half);
    for (int k = 0; k <= half / 2; k++) {
        Complex a = z[plan->place[k]], b = z[plan->place[k ? half - k : 0]];
        Vector re = a.re + b.re, im = a.im - b.im;
        Complex t = NAMED(turned)(plan, k, a.im + b.im, b.re - a.re);
        bins[k] = (re + t.re) * (re + t.re) + (im + t.im) * (im + t.im);
        bins[half - k] = (re - t.re) * (re - t.re) + (im - t.im) * (im - t.im);
    }
    float *values = (float *)bins;
    if (!plan->settings.power || plan->num_taps)
        for (int n = 0; n < (half + 1) * LANES; n++) values[n] = sqrtf(values[n]);
}

/* The floored envelope of the magnitudes, as envelope.py defines it, squared if need be. */
TARGET static void NAMED(demodulate)(const Plan *plan, const Vector *bins, Vector *restrict out) {
    const int count = plan->fft_size / 2 + 1;
    const Vector zero = {0};
    const Vector floor = NAMED(sum)(bins, count, zero, 0) * (plan->settings.floor / count);
    for (int k = 0; k < count; k++) {
        Vector value = plan->taps[0] * bins[k];
        for (int lag = 1; lag < plan->num_taps; lag++) {
            Vector below = lag <= k ? bins[k - lag] : zero;
            Vector above = k + lag < count ? bins[k + lag] : zero;
            if (plan->settings.linear)
                value += plan->taps[lag] * (below + above);
            else
                value = NAMED(larger)(value, plan->taps[lag] * NAMED(larger)(below, above));
        }
        value = NAMED(larger)(value, floor);
        out[k] = plan->settings.power ? value * value : value;
    }
}

/* The sum of x times weights that lie `step` apart. */
TARGET static inline Vector NAMED(dot)(const Vector *x, const float *weights, int count,
                                       Py_ssize_t step) {
    Vector sums[4] = {{0}};
    int n = 0;
    for (; n + 4 <= count; n += 4)
        for (int i = 0; i < 4; i++) sums[i] += weights[(n + i) * step] * x[n + i];
    for (; n < count; n++) sums[0] += weights[n * step] * x[n];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* Each lane works through a run of consecutive frames, so that each sample is transposed once.
 * The last runs overlap, rather than reach past the signal. */
TARGET static void NAMED(analyse)(const Plan *plan, const Job *job, void *scratch) {
    const int length = plan->length, shift = plan->settings.shift;
    Vector *raw = scratch, *frame = raw + length, *bins = frame + plan->fft_size;
    Vector *bands = bins + plan->fft_size / 2 + 1;
    const Py_ssize_t run = (job->num_frames + LANES - 1) / LANES, last = job->num_frames - run;
    Py_ssize_t firsts[LANES], starts[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        firsts[lane] = lane * run < last ? lane * run : last;
        starts[lane] = firsts[lane] * shift;
    }
    for (Py_ssize_t t = 0; t < run; t++) {
        int kept = t && shift < length ? length - shift : 0;
        memmove(raw, raw + length - kept, kept * sizeof(Vector));
        NAMED(load)(job, starts, t * shift + kept, length - kept, (void *)(raw + kept));
        Vector energy = NAMED(shape)(plan, raw, frame);
        NAMED(spectrum)(plan, frame, bins);
        if (plan->num_taps) NAMED(demodulate)(plan, bins, frame);

        const Vector *spectrum = plan->num_taps ? frame : bins;
        const float *weight = plan->weights;
        for (int band = 0; band < plan->num_bands; band++) {
            int first = plan->bins[band].first, count = plan->bins[band].stop - first;
            bands[band] = NAMED(dot)(spectrum + first, weight, count, 1), weight += count;
        }
        for (int band = 0; job->matrix && band < plan->num_bands; band++)
            bands[band] = NAMED(floored_log)(bands[band], job->log_floor);
        for (Py_ssize_t d = 0; d < job->dim; d++) {
            Vector value = job->matrix
                ? NAMED(dot)(bands, job->matrix + d, plan->num_bands, job->dim) : bands[d];
            for (int lane = 0; lane < LANES; lane++)
                job->outputs[(firsts[lane] + t) * job->dim + d] = value[lane];
        }
        for (int lane = 0; lane < LANES; lane++) job->energies[firsts[lane] + t] = energy[lane];
    }
}

#undef Complex

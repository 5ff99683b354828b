/* What bands.c needs to analyse frames, and the tables that are computed for it once. */

enum { MIN_FFT_SIZE = 8, MAX_FFT_SIZE = 8192, MAX_BANDS = 4096, MAX_TAPS = 256 };
enum { NO_ENERGY, RAW_ENERGY, WINDOWED_ENERGY };

/* The arrays of one call. */
typedef struct {
    const int16_t *integers; /* the samples are these, */
    const float *floats;     /* or these */
    const float *dither;     /* one value for each sample, or NULL */
    const float *matrix;     /* (bands, dim) to apply to the log bands, or NULL for plain bands */
    float *outputs, *energies, log_floor;
    Py_ssize_t num_frames, dim;
} Job;

typedef struct {
    int shift, remove_dc, energy, power, linear;
    float preemphasis, floor;
} Settings;

/* All that stays the same from call to call. Nothing writes to it once it is made. */
typedef struct {
    const struct InstructionSet *instructions;
    Settings settings;
    int length, fft_size, num_bands, num_taps;
    float window[MAX_FFT_SIZE];
    float taps[MAX_TAPS];                           /* of an envelope, from its centre outward */
    float cosine[MAX_FFT_SIZE], sine[MAX_FFT_SIZE]; /* of -2 pi k / fft_size */
    int place[MAX_FFT_SIZE / 2];                    /* where the FFT leaves each bin */
    struct { int first, stop; } bins[MAX_BANDS];    /* under each filter */
    float weights[];                                /* of those bins, filter after filter */
} Plan;

static void fill_fft_tables(Plan *plan) {
    for (int k = 0; k < plan->fft_size; k++) {
        plan->cosine[k] = cos(2 * Py_MATH_PI * k / plan->fft_size);
        plan->sine[k] = -sin(2 * Py_MATH_PI * k / plan->fft_size);
    }
    for (int k = 0; k < plan->fft_size / 2; k++) { /* its digits, reversed */
        int place = 0, rest = k, span = plan->fft_size / 2;
        for (; span >= 4; rest /= 4) place += rest % 4 * (span /= 4);
        plan->place[k] = place + rest;
    }
}

/* Keep each filter from its first weight to its last, with the factor that spectrum() owes. */
static void fill_filters(Plan *plan, const float *filters, int num_bins) {
    float *weight = plan->weights, factor = plan->settings.power ? 0.25f : 0.5f;
    for (int band = 0; band < plan->num_bands; band++, filters += num_bins) {
        int first = 0, stop = num_bins;
        while (first < stop && filters[first] == 0) first++;
        while (first < stop && filters[stop - 1] == 0) stop--;
        plan->bins[band].first = first, plan->bins[band].stop = stop;
        for (int k = first; k < stop; k++) *weight++ = filters[k] * factor;
    }
}

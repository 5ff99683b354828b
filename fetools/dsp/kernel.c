/* From samples to filter-bank outputs or cepstra, with a frame in each vector lane.
 *
 * It is the compiled twin of the numpy code under bands.py, which stays the reference. Since lanes
 * never meet, the arithmetic reads as scalar code, and a frame's result does not depend on which
 * others are computed with it.
 *
 * The first half is the interface to Python. It includes the second half, the arithmetic, once for
 * each instruction set, so that one build runs on any processor of its family.
 */
#ifndef LANES

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

enum { MIN_FFT_SIZE = 8, MAX_FFT_SIZE = 8192, MAX_BANDS = 4096, MAX_TAPS = 256 };
enum { NO_ENERGY, RAW_ENERGY, WINDOWED_ENERGY };
enum { ALIGNMENT = 64, TILE = 80 /* samples of each lane that are transposed at once */ };

typedef struct Plan Plan;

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
    const char *name;
    int lanes;
    void (*analyse)(const Plan *, const Job *, void *scratch);
    float (*exponentiate)(float *row, Py_ssize_t count, float limit);
} InstructionSet;

typedef struct {
    int shift, remove_dc, energy, power, linear;
    float preemphasis, floor;
} Settings;

/* All that stays the same from call to call. Nothing writes to it once it is made. */
struct Plan {
    const InstructionSet *instructions;
    Settings settings;
    int length, fft_size, num_bands, num_taps;
    float window[MAX_FFT_SIZE];
    float taps[MAX_TAPS];                           /* of an envelope, from its centre outward */
    float cosine[MAX_FFT_SIZE], sine[MAX_FFT_SIZE]; /* of -2 pi k / fft_size */
    int place[MAX_FFT_SIZE / 2];                    /* where the FFT leaves each bin */
    struct { int first, stop; } bins[MAX_BANDS];    /* under each filter */
    float weights[];                                /* of those bins, filter after filter */
};

#define LANES 4
#define NAMED(name) name##_base
#define TARGET
#include "kernel.c"

#ifdef __x86_64__
#define LANES 8
#define NAMED(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#include "kernel.c"

#define LANES 16
#define NAMED(name) name##_avx512
#define TARGET __attribute__((target("avx512f,avx512bw,fma")))
#include "kernel.c"
#endif

static InstructionSet supported[3]; /* by this processor, the best first */
static int num_supported;

static void find_instruction_sets(void) {
    num_supported = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw"))
        supported[num_supported++] = (InstructionSet){"avx512", 16, analyse_avx512, exp_avx512};
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        supported[num_supported++] = (InstructionSet){"avx2", 8, analyse_avx2, exp_avx2};
#endif
    supported[num_supported++] = (InstructionSet){"base", 4, analyse_base, exp_base};
}

static const InstructionSet *instructions_named(const char *name) {
    for (int i = 0; i < num_supported; i++)
        if (!strcmp(name, supported[i].name)) return &supported[i];
    return NULL;
}

static PyObject *refuse(const char *cause) {
    PyErr_SetString(PyExc_ValueError, cause);
    return NULL;
}

/* Borrow a contiguous array of one of the types, in struct's letters. Sets an error if it fails. */
static int borrow(PyObject *array, Py_buffer *view, int ndim, const char *types, int flags) {
    if (PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags)) return 0;
    if (view->ndim == ndim && strlen(view->format) == 1 && strchr(types, view->format[0]) &&
        (uintptr_t)view->buf % view->itemsize == 0)
        return 1;
    refuse("an array has the wrong type, alignment or number of axes");
    return 0;
}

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

static void free_plan(PyObject *capsule) { PyMem_Free(PyCapsule_GetPointer(capsule, "plan")); }

static PyObject *new_plan(const char *name, const Py_buffer *window, const Py_buffer *filters,
                          const Py_buffer *taps, Settings settings) {
    const InstructionSet *instructions = instructions_named(name);
    Py_ssize_t length = window->shape[0], num_bands = filters->shape[0];
    Py_ssize_t num_bins = filters->shape[1];
    if (!instructions) return refuse("this processor has no such instructions");
    if (length < 1 || length / 2 + length % 2 >= num_bins || settings.shift < 1 || num_bands < 1)
        return refuse("the frame's length, its shift or the number of bands is impossible");
    if (settings.energy < NO_ENERGY || settings.energy > WINDOWED_ENERGY)
        return refuse("there is no such kind of energy");
    if (num_bins <= MIN_FFT_SIZE / 2 || num_bins > MAX_FFT_SIZE / 2 + 1 ||
        ((num_bins - 1) & (num_bins - 2)) /* no power of two */ || num_bands > MAX_BANDS ||
        taps->shape[0] > MAX_TAPS)
        Py_RETURN_NONE;

    Plan *plan = PyMem_Malloc(sizeof(Plan) + filters->len);
    if (!plan) return PyErr_NoMemory();
    plan->instructions = instructions, plan->settings = settings;
    plan->length = length, plan->fft_size = 2 * (num_bins - 1);
    plan->num_bands = num_bands, plan->num_taps = taps->shape[0];
    memcpy(plan->taps, taps->buf, taps->len);
    memcpy(plan->window, window->buf, window->len);
    fill_fft_tables(plan);
    fill_filters(plan, filters->buf, num_bins);
    PyObject *capsule = PyCapsule_New(plan, "plan", free_plan);
    if (!capsule) PyMem_Free(plan);
    return capsule;
}

static PyObject *run(const Plan *plan, const Py_buffer *samples, const Py_buffer *dither,
                     const Py_buffer *matrix, float log_floor, const Py_buffer *outputs,
                     const Py_buffer *energies) {
    Py_ssize_t num_samples = samples->shape[0], num_frames = outputs->shape[0];
    Py_ssize_t dim = matrix->obj ? matrix->shape[1] : plan->num_bands;
    if (matrix->obj && matrix->shape[0] != plan->num_bands)
        return refuse("the matrix needs a row for each band");
    if (outputs->shape[1] != dim || energies->shape[0] != num_frames)
        return refuse("the outputs have the wrong shapes");
    if (dither->obj && dither->shape[0] != num_samples)
        return refuse("the dither is not as long as the samples");
    if (!num_frames) Py_RETURN_NONE;
    Py_ssize_t spare = num_samples - plan->length;
    if (spare < 0 || spare / plan->settings.shift < num_frames - 1)
        return refuse("there are too few samples for the frames");

    size_t num_vectors = plan->length + plan->fft_size * 3 / 2 + 1 + plan->num_bands;
    size_t vector_bytes = plan->instructions->lanes * sizeof(float);
    char *memory = PyMem_Malloc(num_vectors * vector_bytes + ALIGNMENT);
    if (!memory) return PyErr_NoMemory();
    int is_float = samples->format[0] == 'f';
    Job job = {is_float ? NULL : samples->buf, is_float ? samples->buf : NULL, dither->buf,
               matrix->buf, outputs->buf, energies->buf, log_floor, num_frames, dim};
    Py_BEGIN_ALLOW_THREADS
    plan->instructions->analyse(plan, &job, memory + -(uintptr_t)memory % ALIGNMENT);
    Py_END_ALLOW_THREADS
    PyMem_Free(memory);
    Py_RETURN_NONE;
}

static PyObject *exponentiate(const InstructionSet *instructions, const Py_buffer *scores,
                              const Py_buffer *peaks, float limit) {
    if (!instructions || peaks->shape[0] != scores->shape[0] || !(limit > 0 && limit < 87))
        return refuse("the instructions, the shapes or the limit are impossible");
    for (Py_ssize_t t = 0, count = scores->shape[1]; t < scores->shape[0]; t++)
        ((float *)peaks->buf)[t] =
            instructions->exponentiate((float *)scores->buf + t * count, count, limit);
    Py_RETURN_NONE;
}

#include "deltas.c"
#include "forward.c"
#include "inverses.c"

/* The functions that Python sees. _kernel.pyi describes them. */

static PyObject *py_plan(PyObject *module, PyObject *arguments) {
    PyObject *arrays[3], *result = NULL;
    Py_buffer window = {0}, filters = {0}, taps = {0};
    const char *name;
    Settings s;
    if (PyArg_ParseTuple(arguments, "sOOifpipOpf", &name, &arrays[0], &arrays[1], &s.shift,
                         &s.preemphasis, &s.remove_dc, &s.energy, &s.power, &arrays[2], &s.linear,
                         &s.floor) &&
        borrow(arrays[0], &window, 1, "f", 0) && borrow(arrays[1], &filters, 2, "f", 0) &&
        borrow(arrays[2], &taps, 1, "f", 0))
        result = new_plan(name, &window, &filters, &taps, s);
    PyBuffer_Release(&window), PyBuffer_Release(&filters), PyBuffer_Release(&taps);
    return result;
}

static PyObject *py_analyse(PyObject *module, PyObject *arguments) {
    PyObject *capsule, *arrays[5], *result = NULL;
    Py_buffer samples = {0}, dither = {0}, matrix = {0}, outputs = {0}, energies = {0};
    const Plan *plan;
    float log_floor;
    if (PyArg_ParseTuple(arguments, "OOOOfOO", &capsule, &arrays[0], &arrays[1], &arrays[2],
                         &log_floor, &arrays[3], &arrays[4]) &&
        (plan = PyCapsule_GetPointer(capsule, "plan")) && borrow(arrays[0], &samples, 1, "hf", 0) &&
        (arrays[1] == Py_None || borrow(arrays[1], &dither, 1, "f", 0)) &&
        (arrays[2] == Py_None || borrow(arrays[2], &matrix, 2, "f", 0)) &&
        borrow(arrays[3], &outputs, 2, "f", PyBUF_WRITABLE) &&
        borrow(arrays[4], &energies, 1, "f", PyBUF_WRITABLE))
        result = run(plan, &samples, &dither, &matrix, log_floor, &outputs, &energies);
    PyBuffer_Release(&samples), PyBuffer_Release(&dither), PyBuffer_Release(&matrix);
    PyBuffer_Release(&outputs), PyBuffer_Release(&energies);
    return result;
}

static PyObject *py_fill_deltas(PyObject *module, PyObject *arguments) {
    PyObject *array, *result = NULL;
    Py_buffer features = {0};
    int start, width, window;
    if (PyArg_ParseTuple(arguments, "Oiii", &array, &start, &width, &window) &&
        borrow(array, &features, 2, "f", PyBUF_WRITABLE))
        result = fill_deltas(&features, start, width, window);
    PyBuffer_Release(&features);
    return result;
}

static PyObject *py_exponentiate(PyObject *module, PyObject *arguments) {
    PyObject *arrays[2], *result = NULL;
    Py_buffer scores = {0}, peaks = {0};
    const char *name;
    float limit;
    if (PyArg_ParseTuple(arguments, "sOOf", &name, &arrays[0], &arrays[1], &limit) &&
        borrow(arrays[0], &scores, 2, "f", PyBUF_WRITABLE) &&
        borrow(arrays[1], &peaks, 1, "f", PyBUF_WRITABLE))
        result = exponentiate(instructions_named(name), &scores, &peaks, limit);
    PyBuffer_Release(&scores), PyBuffer_Release(&peaks);
    return result;
}

static PyObject *py_forward(PyObject *module, PyObject *arguments) {
    PyObject *arrays[3], *result = NULL;
    Py_buffer emissions = {0}, transitions = {0}, predicted = {0};
    if (PyArg_ParseTuple(arguments, "OOO", &arrays[0], &arrays[1], &arrays[2]) &&
        borrow(arrays[0], &emissions, 2, "f", 0) && borrow(arrays[1], &transitions, 2, "f", 0) &&
        borrow(arrays[2], &predicted, 2, "f", PyBUF_WRITABLE))
        result = forward(&emissions, &transitions, &predicted);
    PyBuffer_Release(&emissions), PyBuffer_Release(&transitions), PyBuffer_Release(&predicted);
    return result;
}

static PyObject *py_invert(PyObject *module, PyObject *arguments) {
    PyObject *arrays[3], *result = NULL;
    Py_buffer matrices = {0}, inverses = {0}, pivots = {0};
    if (PyArg_ParseTuple(arguments, "OOO", &arrays[0], &arrays[1], &arrays[2]) &&
        borrow(arrays[0], &matrices, 3, "f", 0) &&
        borrow(arrays[1], &inverses, 3, "f", PyBUF_WRITABLE) &&
        borrow(arrays[2], &pivots, 2, "f", PyBUF_WRITABLE))
        result = invert(&matrices, &inverses, &pivots);
    PyBuffer_Release(&matrices), PyBuffer_Release(&inverses), PyBuffer_Release(&pivots);
    return result;
}

static PyObject *py_instruction_sets(PyObject *module, PyObject *unused) {
    const char *formats[] = {"[s]", "[ss]", "[sss]"};
    return Py_BuildValue(formats[num_supported - 1], supported[0].name, supported[1].name,
                         supported[2].name);
}

static PyMethodDef functions[] = {
    {"plan", py_plan, METH_VARARGS, NULL},
    {"analyse", py_analyse, METH_VARARGS, NULL},
    {"fill_deltas", py_fill_deltas, METH_VARARGS, NULL},
    {"exponentiate", py_exponentiate, METH_VARARGS, NULL},
    {"forward", py_forward, METH_VARARGS, NULL},
    {"invert", py_invert, METH_VARARGS, NULL},
    {"instruction_sets", py_instruction_sets, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

PyMODINIT_FUNC PyInit__kernel(void) {
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_size = -1,
                                     .m_methods = functions};
    find_instruction_sets();
    PyObject *module = PyModule_Create(&definition);
#ifdef Py_GIL_DISABLED /* A plan never changes, and each call has its own scratch memory. */
    if (module) PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
    return module;
}

#else /* The arithmetic, on vectors of LANES floats. */

#define Vector NAMED(Vector)
#define Complex NAMED(Complex)
typedef float Vector __attribute__((vector_size(LANES * sizeof(float))));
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
    Vector before = raw[0] - mean; /* a frame cannot see the sample before it */
    for (int n = 0; n < length; n++) {
        Vector sample = raw[n] - mean;
        frame[n] = (sample - preemphasis * before) * plan->window[n];
        before = sample;
    }
    memset(frame + length, 0, (plan->fft_size - length) * sizeof(Vector));
    if (plan->settings.energy == RAW_ENERGY) return NAMED(sum)(raw, length, mean, 1);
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

TARGET static inline Vector NAMED(larger)(Vector a, Vector b) {
    __typeof__(a > b) mask = a > b;
    return (Vector)((mask & (__typeof__(mask))a) | (~mask & (__typeof__(mask))b));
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

/* The logarithm of x or of a positive floor. With x = m 2^e, m within a factor of sqrt(2) of 1, and
 * s = (m - 1) / (m + 1), it is e log 2 + 2 (s + s^3 / 3 + s^5 / 5 + ...). */
TARGET static inline Vector NAMED(floored_log)(Vector x, float floor) {
    typedef __typeof__(x > x) Bits;
    const Vector zero = {0};
    Bits bits = (Bits)NAMED(larger)(x, zero + floor), e = (bits - 0x3f3504f3) >> 23;
    Vector m = (Vector)(bits - e * (1 << 23)), s = (m - 1) / (m + 1), q = s * s;
    Vector series = s * (2 + q * (2.f / 3 + q * (2.f / 5 + q * (2.f / 7 + q * (2.f / 9)))));
    return __builtin_convertvector(e, Vector) * 0.69314718f + series + x * 0; /* NaN if x is wild */
}

/* exp(x) = 2^n exp(r), for x from -87 to 0, where r = x - n log 2 is small enough for a series. */
TARGET static inline Vector NAMED(exponential)(Vector x) {
    typedef __typeof__(x > x) Bits;
    Bits n = __builtin_convertvector(x * 1.44269504f - 0.5f, Bits);
    Vector whole = __builtin_convertvector(n, Vector);
    Vector r = x - whole * 0.693359375f + whole * 2.12194440e-4f;
    Vector tail = 1.f / 6 + r * (1.f / 24 + r * (1.f / 120 + r * (1.f / 720)));
    return (1 + r * (1 + r * (0.5f + r * tail))) * (Vector)((n + 127) * (1 << 23));
}

/* Turn a row into exp(max(row - peak, -limit)), and return its peak. */
TARGET static float NAMED(exp)(float *row, Py_ssize_t count, float limit) {
    const Py_ssize_t rest = count % LANES, whole = count - rest;
    const Vector zero = {0};
    Vector x, last = zero - INFINITY;
    memcpy(&last, row + whole, rest * sizeof(float));
    Vector peaks = last;
    for (Py_ssize_t n = 0; n < whole; n += LANES)
        memcpy(&x, row + n, sizeof x), peaks = NAMED(larger)(x, peaks);
    float peak = peaks[0];
    for (int lane = 1; lane < LANES; lane++) peak = fmaxf(peak, peaks[lane]);
    for (Py_ssize_t n = 0; n < whole; n += LANES) {
        memcpy(&x, row + n, sizeof x);
        x = NAMED(exponential)(NAMED(larger)(x - peak, zero - limit));
        memcpy(row + n, &x, sizeof x);
    }
    last = NAMED(exponential)(NAMED(larger)(last - peak, zero - limit));
    memcpy(row + whole, &last, rest * sizeof(float));
    return peak;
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
            Vector value = job->matrix ? NAMED(dot)(bands, job->matrix + d, plan->num_bands, job->dim)
                                       : bands[d];
            for (int lane = 0; lane < LANES; lane++)
                job->outputs[(firsts[lane] + t) * job->dim + d] = value[lane];
        }
        for (int lane = 0; lane < LANES; lane++) job->energies[firsts[lane] + t] = energy[lane];
    }
}

#undef Vector
#undef Complex
#undef LANES
#undef NAMED
#undef TARGET
#endif

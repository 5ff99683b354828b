/* From samples to filter-bank outputs, with a frame in each vector lane.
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
    float *bands, *energies;
    Py_ssize_t num_frames;
} Job;

typedef struct {
    const char *name;
    int lanes;
    void (*analyse)(const Plan *, const Job *, void *scratch);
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
        supported[num_supported++] = (InstructionSet){"avx512", 16, analyse_avx512};
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        supported[num_supported++] = (InstructionSet){"avx2", 8, analyse_avx2};
#endif
    supported[num_supported++] = (InstructionSet){"base", 4, analyse_base};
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
    const InstructionSet *instructions = NULL;
    for (int i = 0; i < num_supported; i++)
        if (!strcmp(name, supported[i].name)) instructions = &supported[i];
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
                     const Py_buffer *bands, const Py_buffer *energies) {
    Py_ssize_t num_samples = samples->shape[0], num_frames = bands->shape[0];
    if (bands->shape[1] != plan->num_bands || energies->shape[0] != num_frames)
        return refuse("the outputs have the wrong shapes");
    if (dither->obj && dither->shape[0] != num_samples)
        return refuse("the dither is not as long as the samples");
    if (!num_frames) Py_RETURN_NONE;
    Py_ssize_t spare = num_samples - plan->length;
    if (spare < 0 || spare / plan->settings.shift < num_frames - 1)
        return refuse("there are too few samples for the frames");

    size_t num_vectors = plan->length + plan->fft_size + plan->fft_size / 2 + 1;
    size_t vector_bytes = plan->instructions->lanes * sizeof(float);
    char *memory = PyMem_Malloc(num_vectors * vector_bytes + ALIGNMENT);
    if (!memory) return PyErr_NoMemory();
    int is_float = samples->format[0] == 'f';
    Job job = {is_float ? NULL : samples->buf, is_float ? samples->buf : NULL, dither->buf,
               bands->buf, energies->buf, num_frames};
    Py_BEGIN_ALLOW_THREADS
    plan->instructions->analyse(plan, &job, memory + -(uintptr_t)memory % ALIGNMENT);
    Py_END_ALLOW_THREADS
    PyMem_Free(memory);
    Py_RETURN_NONE;
}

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
    PyObject *capsule, *arrays[4], *result = NULL;
    Py_buffer samples = {0}, dither = {0}, bands = {0}, energies = {0};
    const Plan *plan;
    if (PyArg_ParseTuple(arguments, "OOOOO", &capsule, &arrays[0], &arrays[1], &arrays[2],
                         &arrays[3]) &&
        (plan = PyCapsule_GetPointer(capsule, "plan")) && borrow(arrays[0], &samples, 1, "hf", 0) &&
        (arrays[1] == Py_None || borrow(arrays[1], &dither, 1, "f", 0)) &&
        borrow(arrays[2], &bands, 2, "f", PyBUF_WRITABLE) &&
        borrow(arrays[3], &energies, 1, "f", PyBUF_WRITABLE))
        result = run(plan, &samples, &dither, &bands, &energies);
    PyBuffer_Release(&samples), PyBuffer_Release(&dither);
    PyBuffer_Release(&bands), PyBuffer_Release(&energies);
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

/* Each lane works through a run of consecutive frames, so that each sample is transposed once.
 * The last runs overlap, rather than reach past the signal. */
TARGET static void NAMED(analyse)(const Plan *plan, const Job *job, void *scratch) {
    const int length = plan->length, shift = plan->settings.shift;
    Vector *raw = scratch, *frame = raw + length, *bins = frame + plan->fft_size;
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
            Vector total = {0};
            for (int k = plan->bins[band].first; k < plan->bins[band].stop; k++)
                total += *weight++ * spectrum[k];
            for (int lane = 0; lane < LANES; lane++)
                job->bands[(firsts[lane] + t) * plan->num_bands + band] = total[lane];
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

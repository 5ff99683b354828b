/* The compiled kernel's interface to Python, which _kernel.pyi describes. It checks all sizes.
 *
 * The arithmetic is included once for each instruction set, so that one build runs on any processor
 * of its family. Each function is the twin of some numpy code, which stays the reference.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "plan.h"

enum { ALIGNMENT = 64, MAX_MATRIX_SIZE = 32, VECTORS_PER_SCORE = 2, GAUSSIANS_AT_ONCE = 6 };

typedef const Py_buffer *Array;

typedef struct InstructionSet {
    const char *name;
    int lanes;
    void (*analyse)(const Plan *, const Job *, void *scratch);
    void (*fill_deltas)(Array features, int start, int width, int window);
    void (*forward)(Array emissions, Array transitions, Array predicted, void *scratch);
    void (*invert)(Array matrices, Array inverses, Array pivots);
    void (*score)(Array features, Array rows, Array sizes, Array scores, void *scratch);
    void (*softmax)(Array scores, Array log_totals, void *scratch);
    void (*softplus)(Array values, Array results);
} InstructionSet;

#define LANES 4
#define NAME "base"
#define NAMED(name) name##_base
#define TARGET
#include "lanes.c"

#ifdef __x86_64__
#include <immintrin.h>

#define LANES 8
#define NAME "avx2"
#define NAMED(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#include "lanes.c"

#define LANES 16
#define NAME "avx512"
#define NAMED(name) name##_avx512
#define TARGET __attribute__((target("avx512f,avx512bw,fma")))
#include "lanes.c"
#endif

static InstructionSet supported[3]; /* by this processor, the best first */
static int num_supported;

static void find_instruction_sets(void) {
    num_supported = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw"))
        supported[num_supported++] = instructions_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        supported[num_supported++] = instructions_avx2;
#endif
    supported[num_supported++] = instructions_base;
}

static PyObject *refuse(const char *cause) {
    PyErr_SetString(PyExc_ValueError, cause);
    return NULL;
}

/* A converter for PyArg_ParseTuple, from a name to its instruction set. */
static int instructions_named(PyObject *name, void *found) {
    for (int i = 0; i < num_supported && PyUnicode_Check(name); i++)
        if (!PyUnicode_CompareWithASCIIString(name, supported[i].name))
            return *(const InstructionSet **)found = &supported[i], 1;
    refuse("this processor has no such instructions");
    return 0;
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

/* Scratch memory for `count` vectors, which start at aligned(memory). */
static char *allocate(const InstructionSet *instructions, size_t count) {
    return PyMem_Malloc(count * instructions->lanes * sizeof(float) + ALIGNMENT);
}

static void *aligned(char *memory) { return memory + -(uintptr_t)memory % ALIGNMENT; }

static void free_plan(PyObject *capsule) { PyMem_Free(PyCapsule_GetPointer(capsule, "plan")); }

static PyObject *new_plan(const InstructionSet *instructions, Array window, Array filters,
                          Array taps, Settings settings) {
    Py_ssize_t length = window->shape[0], num_bands = filters->shape[0];
    Py_ssize_t num_bins = filters->shape[1];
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

static PyObject *analyse(const Plan *plan, Array samples, Array dither, Array matrix,
                         float log_floor, Array outputs, Array energies) {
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
    char *memory = allocate(plan->instructions, num_vectors);
    if (!memory) return PyErr_NoMemory();
    int is_float = samples->format[0] == 'f';
    Job job = {is_float ? NULL : samples->buf, is_float ? samples->buf : NULL, dither->buf,
               matrix->buf, outputs->buf, energies->buf, log_floor, num_frames, dim};
    Py_BEGIN_ALLOW_THREADS
    plan->instructions->analyse(plan, &job, aligned(memory));
    Py_END_ALLOW_THREADS
    PyMem_Free(memory);
    Py_RETURN_NONE;
}

static PyObject *fill_deltas(const InstructionSet *instructions, Array features, int start,
                             int width, int window) {
    if (start < 0 || width < 0 || start + 2 * (Py_ssize_t)width > features->shape[1] || window < 1)
        return refuse("the columns or the window are impossible");
    instructions->fill_deltas(features, start, width, window);
    Py_RETURN_NONE;
}

static PyObject *forward(const InstructionSet *instructions, Array arrays) {
    Array emissions = arrays, transitions = arrays + 1, predicted = arrays + 2;
    const Py_ssize_t count = emissions->shape[0], n = emissions->shape[1];
    if (transitions->shape[0] != n || transitions->shape[1] != n ||
        predicted->shape[0] != count || predicted->shape[1] != n)
        return refuse("the shapes disagree");
    char *memory = allocate(instructions, n + 4);
    if (!memory) return PyErr_NoMemory();
    instructions->forward(emissions, transitions, predicted, aligned(memory));
    PyMem_Free(memory);
    Py_RETURN_NONE;
}

static PyObject *invert(const InstructionSet *instructions, Array arrays) {
    Array matrices = arrays, inverses = arrays + 1, pivots = arrays + 2;
    const Py_ssize_t n = matrices->shape[1];
    if (n > MAX_MATRIX_SIZE || matrices->shape[2] != n || inverses->len != matrices->len ||
        pivots->len * n != matrices->len)
        return refuse("the matrices are too large, or the outputs have the wrong shapes");
    instructions->invert(matrices, inverses, pivots);
    Py_RETURN_NONE;
}

static PyObject *score(const InstructionSet *instructions, Array arrays) {
    Array features = arrays, rows = arrays + 1, sizes = arrays + 2, scores = arrays + 3;
    Py_ssize_t num_gaussians = 0, dim = features->shape[1];
    for (Py_ssize_t state = 0; state < sizes->shape[0]; state++) {
        if (((int *)sizes->buf)[state] < 1) return refuse("a state has no Gaussians");
        num_gaussians += ((int *)sizes->buf)[state];
    }
    if (rows->shape[0] != num_gaussians || rows->shape[1] != 1 + 2 * dim ||
        scores->shape[0] != features->shape[0] || scores->shape[1] != sizes->shape[0])
        return refuse("the shapes disagree");
    char *memory = allocate(instructions, VECTORS_PER_SCORE * rows->shape[1]);
    if (!memory) return PyErr_NoMemory();
    Py_BEGIN_ALLOW_THREADS
    instructions->score(features, rows, sizes, scores, aligned(memory));
    Py_END_ALLOW_THREADS
    PyMem_Free(memory);
    Py_RETURN_NONE;
}

static PyObject *softmax(const InstructionSet *instructions, Array arrays) {
    if (arrays[0].shape[1] != arrays[1].shape[0]) return refuse("the shapes disagree");
    char *memory = allocate(instructions, arrays[0].shape[0]);
    if (!memory) return PyErr_NoMemory();
    instructions->softmax(arrays, arrays + 1, aligned(memory));
    PyMem_Free(memory);
    Py_RETURN_NONE;
}

static PyObject *softplus(const InstructionSet *instructions, Array arrays) {
    if (arrays[0].len != arrays[1].len) return refuse("the shapes disagree");
    instructions->softplus(arrays, arrays + 1);
    Py_RETURN_NONE;
}

/* The functions that Python sees. */

static PyObject *py_plan(PyObject *module, PyObject *arguments) {
    PyObject *arrays[3], *result = NULL;
    Py_buffer window = {0}, filters = {0}, taps = {0};
    const InstructionSet *set;
    Settings s;
    if (PyArg_ParseTuple(arguments, "O&OOifpipOpf", instructions_named, &set, &arrays[0],
                         &arrays[1], &s.shift, &s.preemphasis, &s.remove_dc, &s.energy, &s.power,
                         &arrays[2], &s.linear, &s.floor) &&
        borrow(arrays[0], &window, 1, "f", 0) && borrow(arrays[1], &filters, 2, "f", 0) &&
        borrow(arrays[2], &taps, 1, "f", 0))
        result = new_plan(set, &window, &filters, &taps, s);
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
        result = analyse(plan, &samples, &dither, &matrix, log_floor, &outputs, &energies);
    PyBuffer_Release(&samples), PyBuffer_Release(&dither), PyBuffer_Release(&matrix);
    PyBuffer_Release(&outputs), PyBuffer_Release(&energies);
    return result;
}

static PyObject *py_fill_deltas(PyObject *module, PyObject *arguments) {
    PyObject *array, *result = NULL;
    Py_buffer features = {0};
    int start, width, window;
    const InstructionSet *set;
    if (PyArg_ParseTuple(arguments, "O&Oiii", instructions_named, &set, &array, &start, &width,
                         &window) &&
        borrow(array, &features, 2, "f", PyBUF_WRITABLE))
        result = fill_deltas(set, &features, start, width, window);
    PyBuffer_Release(&features);
    return result;
}

/* Call a function of an instruction set and up to four arrays. For each, `kinds` has a letter for
 * its type, which is a capital if it is written to, and its number of axes. */
static PyObject *call(PyObject *(*function)(const InstructionSet *, Array), const char *kinds,
                      PyObject *arguments) {
    const int count = strlen(kinds) / 2;
    PyObject *name, *objects[4], *result = NULL;
    Py_buffer arrays[4] = {{0}};
    const InstructionSet *set;
    int is_valid = PyArg_UnpackTuple(arguments, "the function", 1 + count, 1 + count, &name,
                                     objects, objects + 1, objects + 2, objects + 3) &&
                   instructions_named(name, &set);
    for (int i = 0; i < count && is_valid; i++, kinds += 2)
        is_valid = borrow(objects[i], arrays + i, kinds[1] - '0', kinds[0] == 'i' ? "i" : "f",
                          kinds[0] == 'F' ? PyBUF_WRITABLE : 0);
    if (is_valid) result = function(set, arrays);
    for (int i = 0; i < count; i++) PyBuffer_Release(arrays + i);
    return result;
}

#define ON_ARRAYS(name, kinds)                                          \
    static PyObject *py_##name(PyObject *module, PyObject *arguments) { \
        return call(name, kinds, arguments);                            \
    }
ON_ARRAYS(forward, "f2f2F2")
ON_ARRAYS(invert, "f3F3F2")
ON_ARRAYS(score, "f2f2i1F2")
ON_ARRAYS(softmax, "F2F1")
ON_ARRAYS(softplus, "f1F1")

static PyObject *py_instruction_sets(PyObject *module, PyObject *unused) {
    const char *formats[] = {"[s]", "[ss]", "[sss]"};
    return Py_BuildValue(formats[num_supported - 1], supported[0].name, supported[1].name,
                         supported[2].name);
}

static PyMethodDef functions[] = {
    {"plan", py_plan, METH_VARARGS, NULL},
    {"analyse", py_analyse, METH_VARARGS, NULL},
    {"fill_deltas", py_fill_deltas, METH_VARARGS, NULL},
    {"forward", py_forward, METH_VARARGS, NULL},
    {"invert", py_invert, METH_VARARGS, NULL},
    {"score", py_score, METH_VARARGS, NULL},
    {"softmax", py_softmax, METH_VARARGS, NULL},
    {"softplus", py_softplus, METH_VARARGS, NULL},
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

"""The compiled kernel against the definition and against numpy, and how one of them is chosen."""

import pickle
import shutil
import sys
import sysconfig
from itertools import chain
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp, softmax
from support import ROOT, assert_close_by_column, refusal, run, speech_like

import fetools
from fetools.dsp.bands import BandAnalyser
from fetools.dsp.compiled import LogStage, kernel_function
from fetools.dsp.deltas import fill_deltas
from fetools.dsp.dither import add_dither
from fetools.dsp.exponentials import posteriors_of_products, softplus
from fetools.dsp.forward import predictions
from fetools.dsp.framing import Framing
from fetools.dsp.inverses import inverses
from fetools.models.gaussians import Mixtures
from fetools.models.quick_scorer import QuickScorer

pytestmark = pytest.mark.usefixtures("compiled_kernel")

SPEECH = speech_like(3, 16000)
SOURCE = ROOT / "fetools/dsp/kernel/module.c"
FLAGS = ["-shared", "-fPIC", "-Wall", "-Werror", f"-I{sysconfig.get_path('include')}", SOURCE]


def on_each_path(function):
    from fetools.dsp import _kernel

    with pytest.MonkeyPatch.context() as patch:
        for name in [*_kernel.instruction_sets(), "numpy"]:
            patch.setenv("FETOOLS_KERNEL", name)
            yield function()


@given(level=st.integers(-30, 12), dim=st.integers(1, 30))
def test_every_path_takes_the_logarithm_and_applies_the_matrix(level, dim):
    random = np.random.default_rng(dim)
    signal, filters = random.normal(0, 10.0**level, 2000), random.random((129, 7))
    stage = LogStage(random.normal(size=(7, dim)).astype(np.float32), 1e-7)
    settings = {"preemphasis": 0, "remove_dc": False, "energy": None, "power": True}

    def analyse():
        analyser = BandAnalyser(Framing(200, 80), np.ones(200), filters, **settings)
        return [analyser(signal, slice(0, 20), stage=each)[0] for each in (None, stage)]

    for bands, found in on_each_path(analyse):
        logs = np.log(np.maximum(bands, 1e-7), dtype=np.float64)
        np.testing.assert_allclose(found, logs @ stage.matrix, atol=2e-6 * np.abs(logs).max())


@given(count=st.integers(1, 30), width=st.integers(1, 14), window=st.integers(1, 12))
def test_the_compiled_deltas_are_those_of_numpy(count, width, window):
    ours = np.random.default_rng(count).normal(size=(count, 3 * width + 1)).astype(np.float32)
    fill_deltas(expected := ours.copy(), width, width, window)
    for compiled in filter(None, on_each_path(lambda: kernel_function("fill_deltas"))):
        compiled(found := ours.copy(), width, width, window)
        np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("size", [3, 21])
def test_every_path_predicts_the_states_of_an_hmm_as_the_sum_over_its_paths_does(size):
    random = np.random.default_rng(0)
    first, emissions = random.dirichlet(np.ones(size)), random.random((4, size))
    transitions = random.dirichlet(np.ones(size), size)
    paths = np.einsum(
        "a,a,ab,b,bc,c,cd->d", first, *chain(*((e, transitions) for e in emissions[:3]))
    )
    for found in on_each_path(lambda: predictions(first, emissions, transitions)):
        np.testing.assert_allclose(found[3], paths / paths.sum(), rtol=1e-5)


@given(count=st.integers(1, 40), size=st.integers(1, 70))
def test_every_path_sums_a_states_gaussians(count, size):
    random = np.random.default_rng(size)
    gaussians = fetools.Gaussians(random.normal(0, 2, (size, 3)), random.uniform(1, 2, (size, 3)))
    sizes = np.unique(random.integers(0, 9, size), return_counts=True)[1]
    model, frames = Mixtures(gaussians, random.random(size), sizes), random.normal(size=(count, 3))
    for found in on_each_path(lambda: QuickScorer(model)(frames)):
        np.testing.assert_allclose(found, model.log_likelihoods(frames), atol=1e-4)


@given(count=st.integers(1, 40), size=st.integers(1, 9), scale=st.sampled_from([0.1, 3, 300]))
def test_every_path_sums_exponentials_as_scipy_does(count, size, scale):
    scores = np.random.default_rng(count).normal(0, scale, (count, size)).astype(np.float32)
    for found in on_each_path(lambda: softplus(scores[:, ::-1])):
        np.testing.assert_allclose(found, np.logaddexp(0, scores[:, ::-1]), 1e-6, 3e-6)
    identity = np.eye(size, dtype=np.float32)
    for weights, totals in on_each_path(lambda: posteriors_of_products(scores, identity)):
        np.testing.assert_allclose(weights, softmax(scores, axis=1), 2e-5, 1e-20)
        np.testing.assert_allclose(totals, logsumexp(scores, axis=1), 1e-6, 5e-6)


@given(count=st.integers(1, 20), size=st.integers(1, 34))
def test_every_path_inverts_matrices_as_lapack_does(count, size):
    rows = np.random.default_rng(size).normal(size=(count, size, 3 * size))
    matrices = rows @ rows.transpose(0, 2, 1) + np.eye(size)
    for found, log_determinants in on_each_path(lambda: inverses(matrices)):
        np.testing.assert_allclose(found, np.linalg.inv(matrices), atol=1e-5)
        np.testing.assert_allclose(log_determinants, np.linalg.slogdet(matrices)[1], atol=1e-3)


@given(
    size=st.sampled_from([4, 8, 16, 32, 128, 200, 256, 512, 2048, 8192, 16384]),
    share=st.floats(0.3, 1),
    shift=st.integers(1, 600),
    count=st.integers(1, 40),
    preemphasis=st.sampled_from([0, 0.97, 1]),
    remove_dc=st.booleans(),
    energy=st.sampled_from(["raw", "windowed"]),
    power=st.booleans(),
    dither=st.sampled_from([0, 100]),
    dtype=st.sampled_from(["<i2", ">i2", "<f4", "<f8"]),
)
def test_every_path_follows_the_definition(size, share, shift, count, dither, dtype, **settings):
    random, length = np.random.default_rng(size + shift), max(2, int(size * share))
    signal = random.normal(300, 1000, (count - 1) * shift + length).astype(dtype)
    window, filters = random.uniform(0.5, 1, length), random.random((size // 2 + 1, 5))
    dithered = signal.astype(np.float32)
    add_dither(dithered, 0, dither, "key")
    frames = np.array([dithered[n * shift :][:length] for n in range(count)], np.float64)
    frames -= frames.mean(axis=1, keepdims=True) * settings["remove_dc"]
    shaped = (frames - settings["preemphasis"] * np.c_[frames[:, 0], frames[:, :-1]]) * window
    bands = np.abs(np.fft.rfft(shaped, size)) ** (2 if settings["power"] else 1) @ filters
    energies = np.square(frames if settings["energy"] == "raw" else shaped).sum(axis=1)

    def analyse():
        analyser = BandAnalyser(Framing(length, shift), window, filters, **settings)
        return analyser(signal, slice(0, count), dither, "key")

    for found in on_each_path(analyse):
        assert_close_by_column(found[0], bands, 1e-4)
        assert_close_by_column(found[1], energies, 1e-4)


@pytest.mark.parametrize("kind", [fetools.Mfcc, fetools.Fbank, fetools.Mfdwc, fetools.Subband])
@pytest.mark.parametrize("offset", [0, 20000])
def test_front_ends_agree_on_every_path(kind, offset):
    samples = (SPEECH // 4 + offset).astype(np.int16)
    edges = {"whole_frames" if kind is fetools.Subband else "snip_edges": False}
    *compiled, reference = on_each_path(lambda: kind(16000, **edges)(samples, "key"))
    for features in compiled:
        assert_close_by_column(features, reference, 1e-3)
        assert not np.array_equal(features, reference)  # or the kernel was not used


@pytest.mark.parametrize("use_power", [True, False])
@pytest.mark.parametrize("envelope", ["nonlinear", "linear", "none"])
def test_envelopes_agree_on_every_path(envelope, use_power):
    options = {"envelope": envelope, "use_power": use_power}
    *compiled, reference = on_each_path(lambda: fetools.Hdmfcc(16000, **options)(SPEECH))
    for features in compiled:
        assert_close_by_column(features, reference, 1e-4)


def test_a_frame_does_not_depend_on_its_lane():
    def analyse():
        fbank = fetools.Fbank(16000, dither=0, use_log_fbank=False)
        return fbank(SPEECH)[7:30], fbank(SPEECH[7 * 160 :][: 22 * 160 + 400])

    for among_many, among_few in list(on_each_path(analyse))[:-1]:
        assert np.array_equal(among_many, among_few)


def test_strided_and_unaligned_samples_and_a_pickled_front_end():
    mfcc = fetools.Mfcc(16000)
    unaligned = np.frombuffer(b"\0" + SPEECH.tobytes(), np.int16, offset=1)
    for samples in (np.c_[SPEECH, SPEECH][:, 0], unaligned):
        assert np.array_equal(pickle.loads(pickle.dumps(mfcc))(samples), mfcc(SPEECH))


def test_arrays_of_the_wrong_kind_are_refused():
    from fetools.dsp import _kernel

    settings = 4, 0, False, 0, True, np.empty(0, "f"), False, 0
    plan = _kernel.plan("base", np.ones(8, "f"), np.ones((2, 5), "f"), *settings)
    good = [np.ones(12, "f"), None, None, 0, np.empty((2, 2), "f"), np.empty(2, "f")]
    _kernel.analyse(plan, *good)
    read_only = np.frombuffer(bytes(16), "f").reshape(2, 2)
    wrong = [(0, np.ones(12)), (0, np.ones(24, "f")[::2]), (0, np.ones(11, "f")), (4, read_only)]
    for place, array in [
        *wrong,
        (1, np.ones(12, "h")),
        (2, np.ones((2, 2))),
        (4, np.empty(4, "f")),
    ]:
        with pytest.raises(ValueError):
            _kernel.analyse(plan, *good[:place], array, *good[place + 1 :])


@pytest.mark.parametrize("program", ["compute-mfcc", "hcopy", "fetools"])
def test_the_version_names_the_path_in_use(program):
    def kernel(name):
        return run(program, "--version", env={"FETOOLS_KERNEL": name}).stdout.decode()

    assert "\nKernel: compiled, " in kernel("") and "compiled, base\n" in kernel("base")
    assert "\nKernel: numpy, as FETOOLS_KERNEL asks\n" in kernel("numpy")


def test_an_unknown_path_is_refused(wav_scp):
    words = "compute-mfcc", f"scp,p:{wav_scp}", "ark:-"
    assert "base, numpy or unset" in refusal(*words, env={"FETOOLS_KERNEL": "off"})
    assert run("fetools", "--version", env={"FETOOLS_KERNEL": "off"}, status=1).stderr


def test_random_sizes_under_the_sanitisers(tmp_path):
    if not shutil.which("gcc") or sys.platform != "linux":
        pytest.skip("the sanitisers are run with gcc on Linux")
    sanitisers = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    run("gcc", "-O1", *sanitisers, *FLAGS, "-o", tmp_path / "kernel.so")
    runtime = run("gcc", "-print-file-name=libasan.so").stdout.decode().strip()
    env = {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
    run(sys.executable, Path(__file__).parent / "random_calls.py", tmp_path / "kernel.so", env=env)


def test_it_compiles_for_arm(tmp_path):
    if not shutil.which("aarch64-linux-gnu-gcc"):
        pytest.skip("there is no compiler for Arm")
    run("aarch64-linux-gnu-gcc", "-O3", *FLAGS, "-o", tmp_path / "kernel.so")
    assert (tmp_path / "kernel.so").read_bytes()[18] == 183  # ELF's number for AArch64

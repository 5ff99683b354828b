"""What holds for every front end as a library call."""

import copy
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import assert_close_by_column, load_ark, speech_like

import fetools
from fetools.dsp import framing
from fetools.frontends import finishing
from fetools.frontends.subband import front_end as subband
from fetools.registry import FRONT_ENDS, front_end_type
from htk_io import parse_config

FIRST, SECOND = speech_like(3, seed=1), speech_like(2.7, seed=2)


def htk(settings):
    config = parse_config(f"TARGETRATE = 100000 TARGETKIND = {settings}".encode())
    return lambda: fetools.HtkCoder(config, 8000).front_end


MAKERS = {name: lambda name=name: front_end_type(name)(8000) for name in FRONT_ENDS} | {
    "mirrored": lambda: fetools.Mfcc(8000, snip_edges=False, delta_order=2, delta_window=30),
    "centred": lambda: fetools.Fbank(8000, subtract_mean=True, use_energy=True, delta_order=1),
    "causal-hdmfcc": lambda: fetools.Hdmfcc(8000, flatten=False, delta_order=2),
    "paper-hdmfcc": lambda: fetools.Hdmfcc(8000, recipe="paper"),
    "one-band": lambda: fetools.Subband(8000, band=2, whole_frames=False, delta_order=2),
    "htk-mfcc": htk("MFCC_E"),
    "htk-dithered": htk("PLP_0 USEPOWER = T ADDDITHER = 50"),
    "htk-lpc": htk("LPCEPSTRA_E ENORMALISE = F ADDDITHER = 50"),
}


@pytest.fixture(params=MAKERS)
def make(request):
    return MAKERS[request.param]


class Tape:
    """A signal that is no array, and notes the longest stretch that was read."""

    def __init__(self, samples, length=None):
        self._samples, self._length, self.longest = samples, length or len(samples), 0

    def __len__(self):
        return self._length

    def __getitem__(self, stretch):
        positions = np.arange(*stretch.indices(self._length))
        self.longest = max(self.longest, len(positions))
        return self._samples.take(positions, mode="wrap")


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
@pytest.mark.parametrize("is_used", [False, True])
def test_a_copy_gives_the_same(clone, is_used, make):
    front_end = make()
    if is_used:
        front_end(FIRST)
    np.testing.assert_array_equal(clone(front_end)(SECOND, "a"), make()(SECOND, "a"))


def test_threads_may_share_one(make):
    front_end, signals = make(), [FIRST, SECOND] * 8
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(front_end, signals))
    for signal, features in zip(signals[-2:], results[-2:], strict=True):
        np.testing.assert_array_equal(features, make()(signal))
    assert len({features.tobytes() for features in results}) == 2


@pytest.mark.parametrize("odd", [np.nan, np.inf, -1e38])
def test_a_bad_call_is_refused_and_leaves_no_trace(odd, make):
    front_end, spoilt = make(), FIRST.astype(np.float32)
    before = front_end(SECOND)
    spoilt[len(SECOND) - 100 :] = odd
    for call in (front_end, lambda samples: list(front_end.blocks(samples))):
        with pytest.raises(fetools.FetoolsError, match="NaN, infinity or absurdly large"):
            call(spoilt)
    np.testing.assert_array_equal(front_end(SECOND), before)


def test_a_result_is_the_callers_own(make):
    front_end = make()
    features = front_end(FIRST)
    kept = features.copy()
    front_end(SECOND)
    np.testing.assert_array_equal(features, kept)
    assert features.flags.writeable and features.dtype == np.float32


@pytest.mark.parametrize("count", [0, 1, 8000])
def test_dim_is_the_width(count, make):
    assert make()(FIRST[:count]).shape[1] == make().dim


def test_a_column_of_samples_is_mono_and_two_are_not(make):
    np.testing.assert_array_equal(make()(FIRST[:, None]), make()(FIRST))
    for wrong in (np.column_stack([FIRST, FIRST]), FIRST[None], "speech.wav", FIRST + 0j, None):
        with pytest.raises(fetools.FetoolsError):
            make()(wrong)


def test_another_scale_is_refused_unless_it_changes_nothing(make):
    front_end = make()
    for samples in (FIRST.astype(float), np.zeros(4000), np.ones(4000)):
        assert np.isfinite(front_end(samples)).all()
    for samples in (FIRST / 32768, FIRST.astype(np.int32) << 16):
        try:
            np.testing.assert_allclose(front_end(samples), front_end(FIRST), atol=1e-2)
        except fetools.FetoolsError as error:
            assert "the 16-bit scale is expected" in str(error)


def test_the_block_sizes_change_nothing_not_even_the_dither(make, monkeypatch):
    quiet = np.tile(FIRST // 200, 2)  # so that the dither is much of it
    whole = make()(quiet, "a")
    monkeypatch.setattr(framing, "_BLOCK_SAMPLES", 7000)
    monkeypatch.setattr(subband, "_BLOCK_SAMPLES", 4000)
    monkeypatch.setattr(finishing, "BLOCK_FRAMES", 37)
    assert_close_by_column(np.concatenate(list(make().blocks(Tape(quiet), "a"))), whole, 2e-4)


def test_dither_follows_the_key_and_is_white():
    fbank, silence = fetools.Fbank(8000, use_energy=True, dither=3), np.zeros(400_000)
    first, second = fbank(silence, "a")[:, 0], fbank(silence, "b")[:, 0]
    np.testing.assert_array_equal(first[:500], fbank(silence[:50_000], "a")[:500, 0])
    assert np.exp(first).mean() == pytest.approx(199 * 3**2, rel=0.02)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.1


@pytest.mark.parametrize("name", ["mirrored", "causal-hdmfcc", "mfdwc"])
def test_a_long_signal_goes_to_a_table_in_bounded_memory(name, tmp_path):
    peaks, front_end = [], MAKERS[name]()
    for minutes in (3, 12):
        tape = Tape(FIRST, minutes * 60 * 8000)
        tracemalloc.start()
        fetools.write_table(f"ark:{tmp_path}/out", {"a": front_end.blocks(tape)})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0] and tape.longest < 100_000
    np.testing.assert_array_equal(load_ark(tmp_path / "out")["a"], front_end(tape[:]))


def test_options_come_as_keywords_as_an_object_or_both():
    both = fetools.Mfdwc(16000, fetools.MfdwcOptions(num_ceps=9), delta_order=1)
    assert both.options == fetools.Mfdwc(16000, num_ceps=9, delta_order=1).options
    assert both.options == fetools.MfdwcOptions(num_ceps=9, delta_order=1).with_defaults()
    with pytest.raises(fetools.FetoolsError, match="did you mean delta_order"):
        fetools.Mfdwc(16000, deltas_order=1)
    with pytest.raises(fetools.FetoolsError, match="must be MfdwcOptions"):
        fetools.Mfdwc(16000, fetools.MfccOptions())

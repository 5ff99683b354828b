"""Audio in chunks gives the frames of one call."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close_by_column, speech_like

import fetools
import htk_io

SPEECH = speech_like(0.6)


def coder(settings):
    return fetools.HtkCoder(htk_io.parse_config(b"TARGETRATE = 100000 " + settings), 8000)


CAUSAL = {
    "mfcc": fetools.Mfcc(8000, delta_order=2),
    "mirrored": fetools.Mfcc(8000, snip_edges=False, delta_order=1, delta_window=5),
    "gaps": fetools.Fbank(8000, frame_shift=45, snip_edges=False),
    "mfdwc": fetools.Mfdwc(8000),
    "hdmfcc": fetools.Hdmfcc(8000, flatten=False, delta_order=2),
    "htk": coder(b"TARGETKIND = MFCC_0_D_A_T  ADDDITHER = 1"),
    "htk-v1": coder(b"TARGETKIND = PLP_E_D_A  ENORMALISE = F  V1COMPAT = T  USEPOWER = T"),
    "htk-own": coder(b"TARGETKIND = MFDWC_D"),
}


@pytest.mark.parametrize("name", CAUSAL)
@given(
    count=st.integers(0, 400) | st.integers(0, len(SPEECH)),
    cuts=st.lists(st.integers(0, len(SPEECH)), max_size=25).map(sorted),
)
def test_chunks_give_the_frames_of_the_whole(name, count, cuts):
    whole, online, parts = CAUSAL[name](SPEECH[:count], "key"), CAUSAL[name].online("key"), []
    for chunk in np.split(SPEECH[:count].copy(), cuts):
        parts.append(online.accept(chunk))
        chunk[:] = 0  # as a recorder reuses its buffer
    found = np.concatenate([*parts, online.finish()])
    assert found.shape == whole.shape and found.dtype == np.float32
    if len(whole):
        assert np.abs(found - whole).max() < 1e-3


def test_a_frame_comes_with_its_last_sample():
    online = fetools.Mfcc(8000).online()
    counts = [len(online.accept(SPEECH[n : n + 1])) for n in range(400)]
    assert np.flatnonzero(counts).tolist() == [199, 279, 359]


def test_changing_a_result_changes_no_later_one():
    mfcc = CAUSAL["mfcc"]
    online, parts = mfcc.online(), []
    for chunk in np.split(SPEECH, 12):
        parts.append((frames := online.accept(chunk)).copy())
        frames[:] = 0
    assert_close_by_column(np.concatenate([*parts, online.finish()]), mfcc(SPEECH), 1e-4)


@pytest.mark.parametrize(
    ("front_end", "cause"),
    [
        (fetools.Mfcc(8000, subtract_mean=True), "subtract_mean"),
        (fetools.Hdmfcc(8000), "flatten"),
        (fetools.Wpdam(8000), "Wpdam"),
        (fetools.Subband(8000), "Subband"),
        (coder(b"TARGETKIND = MFCC_0_Z"), "_Z"),
        (coder(b"TARGETKIND = MFCC_E"), "ENORMALISE"),
        (coder(b"TARGETKIND = MFCC  REMOVENOISE = T"), "REMOVENOISE"),
    ],
)
def test_what_needs_the_whole_utterance_is_refused(front_end, cause):
    with pytest.raises(fetools.FetoolsError, match=f"{cause}.* needs the whole utterance"):
        front_end.online()


def test_bad_chunks_are_refused_and_change_nothing():
    online = fetools.Mfcc(8000).online()
    for chunk in (np.full(10, np.nan), np.zeros((10, 2)), b"bytes", None):
        with pytest.raises(fetools.FetoolsError):
            online.accept(chunk)
    assert len(online.accept(SPEECH)) == 58 and not len(online.finish())
    with pytest.raises(fetools.FetoolsError, match="16-bit scale"):
        fetools.Mfcc(8000).online().accept(np.tile(SPEECH, 4) / 32768)
    with pytest.raises(fetools.FetoolsError, match="finished"):
        online.accept(SPEECH)

import random
import zlib
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from wpdam_corpus import VERSION_1, VERSION_2, spoken

from fetools.errors import FetoolsError
from fetools.frontends.wpdam import Wpdam, WpdamModel, WpdamSettings
from fetools.frontends.wpdam.statics import num_statics
from fetools.options import choices, value_type

DATA = VERSION_1.read_bytes()


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


def values_of(declared):
    if declared.name == "bandwidth":
        return st.sampled_from(["narrow", "wide"])
    if choices(declared) or value_type(declared) is bool:
        return st.sampled_from(choices(declared) or [True, False])
    low, high = declared.metadata["range"]
    if declared.name == "breakpoint":
        return st.just(0.0) | st.floats(16, high)
    return st.integers(low, high) if value_type(declared) is int else st.floats(low, high)


def test_a_file_of_version_1_still_opens(tmp_path):
    model = WpdamModel.read(VERSION_1)
    assert model.settings == WpdamSettings(recipe="paper").with_defaults() and model.lda.shape == (
        6,
        129,
    )
    assert [len(mixture.weights) for mixture in model.mixtures.values()] == [4] * 4
    model.write(tmp_path / "copy.mdl")
    copy = WpdamModel.read(tmp_path / "copy.mdl")
    assert copy.settings == model.settings and np.array_equal(copy.lda, model.lda)


@given(
    st.fixed_dictionaries({each.name: values_of(each) for each in fields(WpdamSettings)})
    .filter(lambda values: values["energies"] or values["lpcc"] != "none")
    .map(lambda values: WpdamSettings(**values).with_defaults()),
    st.integers(1, 99),
)
def test_a_model_survives_the_round_trip(settings, dim):
    rows = np.random.default_rng(dim).normal(0, 100, (dim + 4, 3 * num_statics(settings)))
    rows = rows.astype(np.float32)
    stored = WpdamModel.decode(DATA).mixtures
    mixtures = {name: stored[name] for name in settings.detector_classes}
    breakpoint = 1024.0 if settings.learns_breakpoint else settings.breakpoint
    copy = WpdamModel.decode(
        WpdamModel(settings, rows[4:], *rows[:4], breakpoint, mixtures).encode()
    )
    assert (copy.settings, copy.breakpoint) == (settings, breakpoint)
    assert (np.vstack([copy.beta, copy.alpha, copy.mean, copy.fill, copy.lda]) == rows).all()
    assert copy.mixtures.keys() == mixtures.keys()
    for name, mixture in mixtures.items():
        assert (copy.mixtures[name].gaussians.variances == mixture.gaussians.variances).all()


BAD_FILES = {
    "it is empty": b"",
    "not a model from train-wpdam": b"\0B<TransitionModel>",
    "version 4, newer": DATA.replace(b"version 1", b"version 4"),
    "does not set --bandwidth": sealed(DATA[:-4].replace(b"version 1", b"version 2")),
    "does not state its bandwidth": sealed(VERSION_2.read_bytes()[:-4].replace(b"=wide", b"=auto")),
    "cut short": DATA[:-100],
    "checksum": DATA.replace(b"\n", b"\r\n"),
    "does not set --margin": sealed(DATA[:-4].replace(b"--margin=5\n", b"")),
    "--tree=oak": sealed(DATA[:-4].replace(b"=adaptive", b"=oak")),
    "no array 'fill'": sealed(DATA[:-4].replace(b"fill ", b"full ")),
    "'lda' cannot have the shape": sealed(DATA[:-4].replace(b"=waveform", b"=none")),
    "absurdly large": replace(WpdamModel.decode(DATA), mean=np.full(129, 1e30)).encode(),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_refused_by_name(tmp_path, cause):
    (tmp_path / "bad.mdl").write_bytes(BAD_FILES[cause])
    with pytest.raises(FetoolsError, match=f"bad.mdl: .*{cause}"):
        WpdamModel.read(tmp_path / "bad.mdl")


def test_mutated_files_are_refused_or_give_finite_features():
    """The checksum is mended after each mutation, or nothing would get past it."""
    generator, samples, opened = random.Random(0), spoken(1)[2000:3000], 0
    heads = [place for place in range(len(DATA)) if DATA.startswith(b"\0BF", place)]
    for _ in range(1000):
        body = bytearray(DATA[:-4])
        near_head = generator.choice(heads) + generator.randrange(-4, 16)
        place = generator.choice(
            [generator.randrange(400), near_head, generator.randrange(len(body))]
        )
        length = generator.choice([0, 1, 1, 1, 4, 4, len(body)])
        body[place : place + length] = generator.choice(
            [
                b"",
                b"\xff\xff\xff\x7f",
                b"[ 1 ]",
                b"\0B\4",
                b"CM ",
                generator.randbytes(min(length, 4)),
            ]
        )
        try:
            model = WpdamModel.decode(sealed(bytes(body)))
        except FetoolsError as error:
            assert len(str(error).splitlines()) == 1
        else:
            opened += 1
            assert np.isfinite(Wpdam(8000, model=model)(samples)).all()
    assert 20 < opened < 500

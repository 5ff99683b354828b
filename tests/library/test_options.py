"""Options as Python objects, and from config files."""

from __future__ import annotations

import copy
import pickle
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import fetools
from fetools.files.option_files import parse_option
from fetools.options import Options, declarations, option

WITH_RECIPES = [
    fetools.HdmfccOptions,
    fetools.SubbandOptions,
    fetools.SubbandWeightOptions,
    fetools.WpdamSettings,
    fetools.WpdamOptions,
    fetools.WpdamTrainerOptions,
]


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
@pytest.mark.parametrize("group", WITH_RECIPES)
def test_another_recipe_brings_its_own_defaults(group, clone):
    paper = replace(clone(group()), recipe="paper")
    assert paper == group(recipe="paper") == group(**asdict(paper)) == group(**vars(paper))
    assert replace(paper, recipe=group().recipe) == group(recipe=group().recipe)


def test_what_was_given_outlives_a_change_of_recipe():
    expected = fetools.HdmfccOptions(recipe="paper", flatten=True)
    assert replace(fetools.HdmfccOptions(flatten=True), recipe="paper") == expected
    assert replace(fetools.HdmfccOptions(), recipe="paper", flatten=True) == expected
    assert (
        fetools.Hdmfcc(8000, fetools.HdmfccOptions(flatten=True), recipe="paper").options
        == expected
    )


@pytest.mark.parametrize(
    "wrong",
    [{"use_energy": "false"}, {"use_energy": 2}, {"num_ceps": 12.5}, {"num_ceps": "13"},
     {"dither": "0"}, {"window_type": 1}, {"num_ceps": None}, {"dither": [1]}],
)  # fmt: skip
def test_a_value_of_another_type_is_refused(wrong):
    with pytest.raises(fetools.FetoolsError):
        fetools.MfccOptions(**wrong)


def test_a_value_that_keeps_its_meaning_is_taken():
    loose = fetools.MfccOptions(use_energy=0, num_ceps=np.int64(9), delta_order=1.0, dither=None)
    assert loose == fetools.MfccOptions(use_energy=False, num_ceps=9, delta_order=1, dither=0.0)
    assert type(loose.delta_order) is int
    assert fetools.WpdamOptions(model=Path("a.mdl")).model == "a.mdl"


def test_annotations_may_be_text():
    @dataclass(frozen=True, kw_only=True)
    class Group(Options):
        size: int | None = option(None, "A size", low=1)

    assert parse_option("--size=3", declarations([Group])) == ("size", 3)
    with pytest.raises(fetools.FetoolsError, match="at least 1"):
        Group(size=0)


def test_a_kaldi_config_gives_each_of_its_groups(tmp_path):
    path = tmp_path / "conf"
    path.write_bytes(b"\xef\xbb\xbf# low\r\n--sample-frequency=8000\r\n--num-ceps=9 # few\r\n")
    assert fetools.read_options(path, fetools.MfccOptions) == fetools.MfccOptions(num_ceps=9)
    assert fetools.read_options(path, fetools.AudioOptions).sample_frequency == 8000
    with pytest.raises(fetools.FetoolsError, match="line 3: unknown option --num-ceps"):
        fetools.read_options(path, fetools.FbankOptions)
    with pytest.raises(fetools.FetoolsError, match="is Kaldi's"):
        fetools.read_options(path)


def test_an_hcopy_config_gives_our_front_ends_options(tmp_path):
    (tmp_path / "bank").write_text("NUMCHANS = 24\n")
    (tmp_path / "cfg").write_text('#include "bank"\nTARGETKIND = MFDWC\nWINDOWSIZE = 250000\n')
    expected = fetools.MfdwcOptions(num_mel_bins=24, frame_length=25, dither=0)
    assert fetools.read_options(tmp_path / "cfg", fetools.MfdwcOptions) == expected
    assert fetools.read_options(tmp_path / "cfg").get("NUMCHANS", 0) == 24
    with pytest.raises(fetools.FetoolsError, match="HtkCoder"):
        fetools.read_options(tmp_path / "cfg", fetools.MfccOptions)

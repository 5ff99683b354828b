"""Options as Python objects, and from config files."""

from __future__ import annotations

import copy
import json
import pickle
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from support import run

import fetools
from fetools.files.option_files import parse_option
from fetools.options import Options, declarations, option

PUBLIC = [getattr(fetools, name) for name in fetools.__all__]
GROUPS = [each for each in PUBLIC if isinstance(each, type) and issubclass(each, Options)]
GROUPS.remove(fetools.WpdamSources)  # which has no defaults
CLONES = [
    replace,
    copy.deepcopy,
    lambda group: pickle.loads(pickle.dumps(group)),
    lambda group: type(group)(**json.loads(json.dumps(asdict(group)))),
]


@pytest.mark.parametrize("group", GROUPS)
def test_a_group_survives_every_kind_of_copy(group):
    assert group(**dict.fromkeys(vars(group()))) == group()
    for clone in CLONES:
        assert clone(group()) == group()
        assert vars(clone(group()).with_defaults()) == vars(group().with_defaults())


@pytest.mark.parametrize("clone", CLONES)
def test_a_default_that_is_given_differs_from_one_that_is_not(clone):
    found, given = fetools.AdaptiveOptions(), fetools.AdaptiveOptions(gain=1.0)
    assert found != given
    assert (clone(found).finds_channel, clone(given).finds_channel) == (True, False)
    blurs = [clone(fetools.WpdamSettings(blur=each)).for_rate(8000).blur for each in (None, 0.25)]
    assert blurs == [0, 0.25]


def test_another_recipe_brings_its_defaults_and_keeps_what_was_given():
    paper = replace(fetools.HdmfccOptions(flatten=True), recipe="paper").with_defaults()
    assert (paper.flatten, paper.speech_detector, paper.use_power) == (True, True, False)
    assert (
        fetools.Hdmfcc(8000, fetools.HdmfccOptions(flatten=True), recipe="paper").options == paper
    )


def test_the_papers_switches_come_last_in_the_help():
    usual, switches = run("apply-pmc", "--help").stderr.split("papers' experiments:")
    assert "--verbose " in usual and "--contraction " in switches and "--contraction " not in usual


@pytest.mark.parametrize(
    "wrong",
    [{"use_energy": "false"}, {"use_energy": 2}, {"num_ceps": 12.5}, {"num_ceps": "13"},
     {"dither": "0"}, {"window_type": 1}, {"dither": [1]}],
)  # fmt: skip
def test_a_value_of_another_type_is_refused(wrong):
    with pytest.raises(fetools.FetoolsError):
        fetools.MfccOptions(**wrong)


def test_a_value_that_keeps_its_meaning_is_taken():
    loose = fetools.MfccOptions(use_energy=0, num_ceps=np.int64(9), delta_order=1.0, dither=0)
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

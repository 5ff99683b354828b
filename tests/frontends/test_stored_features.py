"""compute-mfcc and compute-fbank against what Kaldi wrote, for machines that lack Kaldi."""

import pytest
from support import DATA, assert_close_by_column, load_ark, run

KALDI = DATA / "kaldi"
CASES = [line.split() for line in (KALDI / "features/commands").read_text().splitlines()]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
def test_features_are_kaldis(case, tmp_path):
    name, program, *options = case
    audio = KALDI / f"wav/{name.partition('-')[0]}.wav"
    run(program.removesuffix("-feats"), "--dither=0", *options, audio, f"ark:{tmp_path}/out")
    theirs = load_ark(KALDI / f"features/{name}.ark")["utt"]
    assert_close_by_column(load_ark(tmp_path / "out")[audio.stem], theirs, 1e-3)

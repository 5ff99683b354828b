"""egs/subband on a cut-down digit task, at the frame level with real Kaldi."""

from support import FEW_TAKES, ROOT, run, shell

# The manual's pipe, on the clean test files.
KALDI_PIPE = """
grep ^clean/ ../../test/wav.scp > wav.scp
compute-subband-feats --delta-order=2 scp:wav.scp 'ark:{band}/clean.ark'
fuse-subband-scores --weights=ark:minimax.weights \
  'ark:gmm-compute-likes {band}/final.mdl ark:{band}/clean.ark ark:- |' ark:- |
  latgen-faster-mapped --beam=1000 0/final.mdl 0/HCLG.fst ark:- ark:/dev/null ark,t:-
"""


def read_table(path):
    lines = path.read_text().splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {name: dict(zip(header[1:], map(float, row), strict=True)) for name, *row in rows}


def read_pairs(text):
    return dict(map(str.split, text.splitlines()))


def test_fusion_beats_the_full_band_at_both_levels(kaldi, few_sources, tmp_path):
    options = ["--systems=default", "--weightings=full-band minimax", "--nj=1", f"--out={tmp_path}"]
    run(ROOT / "egs/subband/run.sh", *options, *FEW_TAKES, *few_sources)
    rows = read_table(tmp_path / "results.md")
    for level in ("utterance", "frame"):
        alone, fused = rows[f"{level}, default, full-band"], rows[f"{level}, default, minimax"]
        assert fused["clean"] >= 98
        # In broad-band noise the frame level only ties, so there the dither would decide.
        assert level == "frame" or fused["0 dB"] >= alone["0 dB"]
        assert fused["inside"] >= alone["inside"] + 15
        assert fused["across"] >= alone["across"] + 15

    folder = tmp_path / "frame/default"
    piped = read_pairs(shell(KALDI_PIPE, cwd=folder).stdout.decode())
    numbers = read_pairs((folder / "0/words.txt").read_text())
    heard = read_pairs((folder / "minimax.txt").read_text())
    assert len(piped) == 60 and piped == {key: numbers[heard[key]] for key in piped}

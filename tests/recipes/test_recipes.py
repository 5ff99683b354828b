"""The recipes, cut down, from recordings to their tables."""

import os
import shutil
from pathlib import Path
from statistics import fmean

import pytest
from support import FEW_TAKES, ROOT, environment, prepare_digits, run

import fetools


@pytest.fixture
def sources(test_data):
    return test_data / "data/fsdd", test_data / "data/noise"


def score(out, row, condition="*_0"):
    return fmean(float(path.read_text()) for path in (out / "scores" / row).glob(condition))


def test_digits_with_real_kaldi(kaldi, few_sources, tmp_path):
    out = tmp_path / "a folder"
    options = (
        "--gaussians=4",
        "--systems=mfdwc",
        "--methods=lognormal sampling likes",
        f"--out={out}",
    )
    assert (
        b"| mfdwc + sampling "
        in run(ROOT / "egs/fsdd/run.sh", *FEW_TAKES, *options, *few_sources).stdout
    )
    assert min(score(out, row, "clean") for row in ("mfdwc", "mfdwc + likes")) >= 96
    assert score(out, "mfdwc") < 50
    assert (
        min(score(out, f"mfdwc + {method}") for method in ("lognormal", "sampling", "likes")) > 83
    )


def test_digits_with_the_builtin_recogniser_from_a_later_stage(digits, sources, tmp_path):
    (tmp_path / "data").symlink_to(digits)
    options = (
        "--stage=1",
        "--back-end=builtin",
        "--gaussians=2",
        "--systems=mfcc",
        "--methods=weighted",
    )
    run(ROOT / "egs/fsdd/run.sh", *options, "--out", tmp_path, *sources)
    assert score(tmp_path, "mfcc", "clean") >= 96
    assert score(tmp_path, "mfcc") < 50 < 80 < score(tmp_path, "mfcc + weighted")


def test_contraction_widens_the_discriminative_margin(digits):
    table = run(
        "python",
        ROOT / "egs/fsdd/discriminate.py",
        digits,
        "white_0",
        env={"PYTHONPATH": str(ROOT)},
    ).stdout
    scores = [float(cell) for cell in table.decode().splitlines()[-1].split("|")[2:-1]]
    assert 0 < scores[0] < scores[2]


def test_the_demo_fails_in_noise_and_recovers(tmp_path):
    printed = run(ROOT / "egs/demo/run.sh", "--out", tmp_path).stdout.decode()
    assert "$ apply-pmc" in printed and "Synthetic speech in synthetic noise" in printed
    assert score(tmp_path, "as is") < 50 < 90 < score(tmp_path, "apply-pmc")
    assert min(score(tmp_path, row) for row in ("remove-noise", "both")) > 75
    for picture in ("accuracy.png", "features.png"):
        assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")
    clean, noisy, cleaned = (
        fetools.read_audio(tmp_path / f"listen/{name}.wav").samples.astype(float)
        for name in ("clean", "noisy", "cleaned")
    )
    assert (cleaned - clean).std() < 0.5 * (noisy - clean).std()


def test_a_recipe_names_what_is_wrong(tmp_path):
    (tmp_path / "recording.wav").touch()
    demo = ROOT / "egs/demo/run.sh", "--out", tmp_path / "out"
    assert "expected a name such as" in run(*demo, tmp_path, tmp_path, status=1).stderr
    assert "no such folder" in run(*demo, tmp_path / "missing", status=1).stderr
    assert "unknown option --stag" in run(*demo, "--stag", "1", status=1).stderr


def paper_tables(paper, sources, folder):
    """By title and row, for one speaker in white noise."""
    for name in ("speech", "noise"):
        (folder / name).mkdir()
    for path in sources[0].rglob("*_jackson_*"):
        (folder / "speech" / path.name).symlink_to(path)
    (folder / "noise/white.wav").symlink_to(sources[1] / "white.wav")
    options = "--train-takes=5-14", "--test-takes=0-1", f"--noise-train={sources[1]}-train"
    printed = run(ROOT / "egs/papers/run.sh", *options, paper, "speech", "noise", cwd=folder).stdout
    tables = [
        [line.split("|")[1:-1] for line in text.splitlines()]
        for text in printed.decode().strip().split("\n\n")
    ]
    return {
        head[0].strip(): {row[0].strip(): list(map(float, row[1:])) for row in rows}
        for head, _, *rows in tables
    }


@pytest.mark.parametrize(
    ("paper", "title", "row", "num_tables"),
    [
        ("zhu_alwan", "Table 1, percent correct", "Isolation, locking", 2),
        ("tufekci", "Tables 1 and 4: PMC", "bior4.4", 3),
        ("nasersharif_akbari", "Figure 2, power spectrum, percent correct", "Fused, minimax", 3),
        pytest.param(
            "kotnik_kacic",
            "Table 6 and section 10.1: clean training",
            "WPDAM",
            2,
            marks=pytest.mark.external,
        ),
    ],
)
def test_a_papers_recogniser_works_and_noise_hurts_it(
    paper, title, row, num_tables, sources, tmp_path
):
    tables = paper_tables(paper, sources, tmp_path)
    easiest, *_, last = tables[title][row]
    assert len(tables) == num_tables and easiest >= 80 and easiest > last


def test_hwang_and_wangs_set_up_gains_from_compensation(sources, tmp_path):
    errors = paper_tables("hwang_wang", sources, tmp_path)["Table 2, percent wrong"]
    assert errors["Factor 5"][-1] < 0.5 * errors["No adaptation"][-1]


def compared(out):
    rows = (line.split(",") for line in (out / "results.csv").read_text().splitlines()[1:])
    return {(method, condition): float(rate) for method, condition, rate in rows}


def test_comparing_methods_on_isolated_words_needs_no_kaldi(few_sources, tmp_path):
    digits = prepare_digits(few_sources, tmp_path / "digits")
    compare = ROOT / "egs/compare/run.sh", "--out", "out", "--prior=built-in"
    data = digits / "train", digits / "clean", few_sources[1] / "pink.wav"
    assert b"| mfcc + apply-pmc " in run(*compare, "--snrs=0", *data, cwd=tmp_path).stdout
    rates = compared(tmp_path / "out")
    assert len({method for method, _ in rates}) == 7 and rates["mfcc", "clean"] < 5
    better = [rate for (m, c), rate in rates.items() if c == "pink_0" and m.startswith("mfcc +")]
    assert len(better) == 3 and max(better) < 0.7 * rates["mfcc", "pink_0"]
    assert (tmp_path / "out/results.png").read_bytes().startswith(b"\x89PNG")

    shutil.move(tmp_path / "out/models/mfcc", tmp_path / "mine")
    shutil.copytree(tmp_path / "out/data/pink_0", tmp_path / "noisy")
    shutil.move(tmp_path / "out", tmp_path / "first")
    listing = (tmp_path / "noisy/wav.scp").read_text()
    (tmp_path / "noisy/wav.scp").write_text(listing.replace("out/data/pink_0", "noisy"))
    mine = "--model=mine/mmf", "--feature-config=mine/features.conf"
    run(*compare, *mine, data[0], "noisy", cwd=tmp_path)
    for method in ("", " + remove-noise", " + compute-pmc-likes"):
        assert (
            compared(tmp_path / "out")[f"yours{method}", "given"]
            == rates[f"mfcc{method}", "pink_0"]
        )


@pytest.fixture
def an4_sources(kaldi, test_data):
    if not os.environ.get("KALDI_ROOT"):
        pytest.skip("KALDI_ROOT does not name a Kaldi checkout")
    return Path(os.environ["KALDI_ROOT"]), test_data / "data/an4", test_data / "data/noise"


@pytest.mark.external
def test_the_straight_recipe_and_comparing_methods_on_its_model(an4_sources, tmp_path):
    noise, here = an4_sources[2] / "factory1.wav", {"cwd": tmp_path, "timeout": 3600}
    lines = run(ROOT / "egs/straight/run.sh", *an4_sources[:2], noise, **here).stdout.splitlines()
    cleaned, noisy, compensated, clean = (float(line.split()[1]) for line in lines[-4:])
    assert clean < 11 and compensated < cleaned < 0.6 * noisy
    data = "data/train", "data/noisy"
    run(ROOT / "egs/compare/run.sh", "--model=exp/tri", *data, **here)
    rates = compared(tmp_path / "exp/compare")
    assert rates["yours", "given"] == pytest.approx(noisy, abs=2)
    assert rates["yours + compute-pmc-likes-twice", "given"] == pytest.approx(compensated, abs=2)


@pytest.mark.external
@pytest.mark.parametrize(
    ("aligner", "program"), [("htk", "HVite"), ("kaldi", "sh"), ("mfa", "mfa")]
)
def test_each_route_of_alignment(aligner, program, an4_sources, test_data, tmp_path):
    if not shutil.which(program, path=environment()["PATH"]):
        pytest.skip(f"{program} is not on PATH")
    names = "an4", "an4-models", "fluent", "real", "noise", "formats/htk-prosodylab-eng"
    sources = [test_data / "data" / name for name in (*names, "an4/etc/an4.dic")]
    options = "--out", tmp_path, "--aligners", aligner, "--conditions", "an4/(clean|.*_5)"
    lines = run(ROOT / "egs/align/run.sh", *options, *sources, timeout=3600).stdout.splitlines()
    names, _, *rows = ([cell.strip() for cell in row.split(b"|")] for row in lines[2:7])
    as_is, cleaned, compensated = (float(row[names.index(b"an4 steady")]) for row in rows)
    assert as_is + 20 < cleaned < compensated
    assert float(rows[2][names.index(b"an4 clean")]) >= 96
    assert lines[-1].endswith(b": 0")


@pytest.mark.external
@pytest.mark.parametrize("kind", ["PLP_E_D_A_Z", "MFCC_E_N_D_A"])
def test_any_htk_model_gains_under_real_htk(kind, sources, tmp_path):
    if not shutil.which("HVite", path=environment()["PATH"]):
        pytest.skip("HTK is not on PATH")
    config = (ROOT / "egs/htk/hcopy.cfg").read_text().replace("MFCC_0_D_A", kind)
    (tmp_path / "given.cfg").write_text(config + "USEPOWER = T\n")
    options = "--methods=from-speech", "--config", tmp_path / "given.cfg", "--out", tmp_path
    run(ROOT / "egs/htk/run.sh", *FEW_TAKES, *options, *sources, timeout=3600)
    assert score(tmp_path, f"{kind} + from-speech") > score(tmp_path, kind) + 10
    assert score(tmp_path, f"{kind} + from-speech", "clean") > score(tmp_path, kind, "clean") - 2


@pytest.mark.external
def test_digits_with_real_htk_and_our_decoder_beside_hvite(sources, tmp_path):
    if not shutil.which("HVite", path=environment()["PATH"]):
        pytest.skip("HTK is not on PATH")
    run(ROOT / "egs/htk/run.sh", *FEW_TAKES, "--methods=sampling", "--out", tmp_path, *sources)
    assert score(tmp_path, "MFCC_0_D_A") < 50 < 80 < score(tmp_path, "MFCC_0_D_A + sampling")
    model, features = "decode/white_0/sampling.mmf", "htk:features/white_0.scp"
    ours = run("decode-hmm", "--optional-silence=false", model, features, "ark,t:-", cwd=tmp_path)
    assert ours.stdout.split() == (tmp_path / "decode/white_0/sampling.txt").read_bytes().split()


@pytest.mark.external
@pytest.mark.parametrize(
    ("system", "clean", "noisy"),
    [("hdmfcc", 14.5, 36.5), ("wpdam-untrained", 12.5, 27), ("wpdam", 13, 29.5)],
)
def test_the_front_ends_on_continuous_speech(system, clean, noisy, an4_sources, tmp_path):
    """The clean limits leave a standard error over the published figures."""
    run(
        ROOT / "egs/an4/run.sh",
        f"--systems={system}",
        "--out",
        tmp_path,
        *an4_sources,
        timeout=3600,
    )
    assert score(tmp_path, system, "clean") < clean and score(tmp_path, system, "*_10") < noisy


@pytest.mark.external
def test_continuous_speech_with_kaldis_scripts(an4_sources, tmp_path):
    options = "--methods=sampling", "--out", tmp_path
    run(ROOT / "egs/an4/run.sh", *options, *an4_sources, timeout=3600)
    assert score(tmp_path, "mfcc + sampling", "*_10") < 0.6 * score(tmp_path, "mfcc", "*_10")

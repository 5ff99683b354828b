"""The manual's examples run, its links lead somewhere, and its lists are whole."""

import re
import shutil

import pytest
from generate import generated
from support import DATA, ROOT, messages, run, shell

import fetools
from fetools.commands import COMMANDS

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("egs/**/README.md")])
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
KALDI_PROGRAM = re.compile(r"gmm-|latgen-|add-deltas|-feats ark:- |final.txt")
FROM_CHECKOUT = {"PYTHONPATH": str(ROOT)}


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.fixture(scope="module")
def users_files(tmp_path_factory):
    """What the examples take for granted, made from synthetic speech with only Python."""
    folder = tmp_path_factory.mktemp("manual")
    shell(
        f"""
        PYTHONPATH={ROOT}:{ROOT}/egs/common python {ROOT}/egs/demo/synthesise.py --takes=3 .
        python {ROOT}/egs/common/prepare_digits.py --snrs=5 --test-takes=0-0 recordings noise data
        ln -s hiss_5 data/test
        ln -s data/train train
        ln -s data/test test
        cp data/clean/{{wav.scp,text}} test/noise.wav {ROOT}/egs/htk/hcopy.cfg .
        echo SOURCERATE = 1250 >> hcopy.cfg
        cp data/clean/wav/low-sai-0.wav speech.wav
        awk '{{ print $1 "-a", $1, 0.1, 0.6 }}' wav.scp > segments
        echo speech.wav speech.mfc > code.scp
        compute-mfdwc --delta-order=1 scp:wav.scp ark:train.ark

        mkdir -p conf exp/tri1 mfcc
        echo --sample-frequency=8000 > conf/mfcc.conf
        cp {DATA}/kaldi/model/final.mdl exp/tri1
        echo all {DATA}/kaldi/model/train.cmvn | tee train/cmvn.scp > test/cmvn.scp

        awk '{{ print $2, "mfcc/" $1 ".htk" }}' wav.scp | xargs hcopy -C hcopy.cfg
        train-hmm --num-gaussians=1 --num-iters=1 'htk:ls mfcc/* |' text models
        sed '/^~h/,$d' models > macros
        sed -n '/^~h/,$p' models > hmmdefs
        """,
        cwd=folder,
        env=FROM_CHECKOUT,
    )
    return folder


@pytest.fixture(scope="module")
def kaldi_users_files(kaldi, users_files, tmp_path_factory):
    """The same, with a stock recipe's features and model in exp/tri1, and one on MFDWC."""
    folder = shutil.copytree(users_files, tmp_path_factory.mktemp("kaldi") / "work", symlinks=True)
    shell(
        f"""
        . {ROOT}/egs/common/kaldi_words.sh
        kaldi_train . ark:train.ark text 1
        for set in data/train data/test; do
          compute-mfcc-feats --config=conf/mfcc.conf scp:$set/wav.scp \\
            ark,scp:$set/raw.ark,$set/feats.scp
          compute-cmvn-stats --spk2utt=ark:$set/spk2utt scp:$set/feats.scp \\
            ark,scp:$set/cmvn.ark,$set/cmvn.scp
        done
        apply-cmvn --utt2spk=ark:train/utt2spk scp:train/cmvn.scp scp:train/feats.scp ark:- |
          add-deltas ark:- ark:normalised.ark
        kaldi_train exp/tri1 ark:normalised.ark train/text 1
        mkdir exp/tri1/graph
        mv exp/tri1/{{HCLG.fst,words.txt}} exp/tri1/graph
        """,
        cwd=folder,
    )
    return folder


def run_examples(page, request, tmp_path):
    """In a folder of their own, which is returned. None of our commands may warn."""
    examples = EXAMPLE.findall(page.read_text())
    needs_kaldi = any(KALDI_PROGRAM.search(code) for _, code in examples)
    files = request.getfixturevalue("kaldi_users_files" if needs_kaldi else "users_files")
    folder = shutil.copytree(files, tmp_path / "work", symlinks=True)
    for language, code in examples:
        if language == "sh":
            warnings = messages(shell(code, cwd=folder), "WARNING")
            assert [line for line in warnings if line.split()[1].strip("()") in COMMANDS] == []
        else:
            assert "assert " in code, "an example in Python states what it gives"
            assert run("python", "-c", code, cwd=folder, env=FROM_CHECKOUT).stderr == ""
    return folder


@pytest.mark.xdist_group("manual")
@pytest.mark.parametrize("page", [p for p in PAGES if EXAMPLE.search(p.read_text())], ids=name_of)
def test_examples_run(page, request, tmp_path):
    run_examples(page, request, tmp_path)


@pytest.mark.xdist_group("manual")
def test_the_manuals_kaldi_example_hears_the_words(request, tmp_path):
    folder = run_examples(ROOT / "docs/methods/mfdwc-pmc.md", request, tmp_path)
    numbers = fetools.read_transcripts(folder / "exp/tri1/graph/words.txt")
    heard, said = (fetools.read_transcripts(folder / name) for name in ("words.int", "test/text"))
    assert sum(heard[key] == numbers[word] for key, (word,) in said.items()) >= 0.9 * len(said)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("path", generated())
def test_generated_files_are_current(path):
    assert (ROOT / path).read_text() == generated()[path], "run make docs"


@pytest.mark.parametrize(
    "script", sorted(set(ROOT.glob("egs/**/*.py")) - set(ROOT.glob("egs/network/*"))), ids=name_of
)
def test_a_recipe_uses_only_public_names(script):
    """The recipe of the built-in network is the exception, since it trains a part of fetools."""
    used = re.findall(r"\bfetools\.(\w+)", script.read_text())
    assert set(used) <= set(fetools.__all__)

"""convert-labels, against praatio's own reader, files typed by hand, and round trips."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from praatio import textgrid
from support import refusal, run, write_wav

import fetools

pytestmark = pytest.mark.usefixtures("in_own_folder")

# As HVite -a -m writes it.
MLF = """#!MLF!#
"features/take.rec"
0 1000000 sil -512.5 sil
1000000 2500000 w -900.1 ONE
2500000 4000000 n -700.0
4000000 4500000 sp -90.0
4500000 6000000 t -800.2 TWO
6000000 8000000 uw -950.3
8000000 8000000 sp -0.1
.
"""
WORDS = [(0, 0.1, "sil"), (0.1, 0.4, "ONE"), (0.4, 0.45, ""), (0.45, 0.8, "TWO")]


def tiers(path):
    grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=True)
    return {name: list(map(tuple, grid.getTier(name).entries)) for name in grid.tierNames}


def convert(source, target, **options):
    fetools.convert_labels(source, target, fetools.LabelOptions(**options))


def test_an_alignment_by_hvite_becomes_words_and_phones_as_long_as_the_recording():
    Path("corpus/anna b").mkdir(parents=True)
    Path("aligned.mlf").write_text(MLF.replace("features/", "features/anna_b-"))
    write_wav("corpus/anna b/take.wav", np.ones(8000))
    Path("corpus/ben").mkdir()
    write_wav("corpus/ben/first.wav", np.ones(8000))  # so that Kaldi's keys need the speakers
    run("convert-labels", "--audio=corpus", "aligned.mlf", "grids/")
    found = tiers("grids/anna b/take.TextGrid")
    assert found["words"] == [*WORDS, (0.8, 1, "")]
    assert [text for _, _, text in found["phones"]] == ["sil", "w", "n", "sp", "t", "uw", ""]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("layout", ["long_textgrid", "short_textgrid"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_textgrid_is_read_as_praat_may_have_saved_it(encoding, layout, newline):
    grid = textgrid.Textgrid()
    grid.addTier(textgrid.IntervalTier("Wort", [(0.25, 0.5, "schön"), (1, 1.125, 'a"b')], 0, 2))
    grid.save("take.TextGrid", layout, includeBlankSpaces=True)
    path = Path("take.TextGrid")
    path.write_text(path.read_text("utf-8"), encoding, newline=newline)
    convert(path, "words.ctm")
    assert Path("words.ctm").read_text() == 'take 1 0.25 0.25 schön\ntake 1 1.00 0.125 a"b\n'


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1, 625, 10**5, 36 * 10**9]),
            st.integers(1, 10**7),
            st.text("aé日'\"\\.1", min_size=1, max_size=4),
        ),
        min_size=1,
        max_size=6,
    )
)
def test_times_and_words_survive_a_trip_through_every_format(words):
    lines, end = [], 0
    for gap, length, text in words:
        lines.append(["take", "1", (end + gap) / 1e7, length / 1e7, text])
        end += gap + length
    Path("first.ctm").write_text(
        "".join("{} {} {:.7f} {:.7f} {}\n".format(*each) for each in lines)
    )
    names = "first.ctm", "take.TextGrid", "all.mlf", "take.lab", "last.ctm"
    for source, target in pairwise(names):
        convert(source, target, overwrite=True)
    rows = map(str.split, Path("last.ctm").read_text().splitlines())
    assert [[key, one, float(a), float(b), text] for key, one, a, b, text in rows] == lines


def test_the_segments_of_a_ctm_go_back_to_their_recording():
    Path("segments").write_text("late talk 10 12\nearly talk 1.5 3\n")
    Path("words.ctm").write_text("early 1 0.5 0.5 one\nlate 1 0.25 1 two 0.9\n")
    Path("phones.ctm").write_text("early 1 0.5 0.5 w\nlate 1 0.25 1 t\n")
    convert("words.ctm", "grids/", segments="segments", phones="phones.ctm")
    found = tiers("grids/talk.TextGrid")
    assert [each for each in found["words"] if each[2]] == [(2, 2.5, "one"), (10.25, 11.25, "two")]
    assert [each[:2] for each in found["phones"]] == [each[:2] for each in found["words"]]
    assert found["words"][-1] == (11.25, 12, "")
    Path("segments").write_text("")
    assert "has none of" in refusal("convert-labels", "--segments=segments", "words.ctm", "a.mlf")


def test_labels_stay_utf_8_in_an_ascii_locale():
    Path("aligned.mlf").write_text(MLF.replace("TWO", "ZWÖ"), "utf-8")
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    for form in ("ctm", "text"):
        result = run("convert-labels", f"--format={form}", "aligned.mlf", "-", env=locale)
        assert "ZWÖ" in result.stdout.decode()


def test_the_transcripts_of_a_corpus_get_the_keys_of_its_recordings():
    for speaker, suffix in (("anna", "lab"), ("ben", "txt")):
        Path("corpus", speaker).mkdir(parents=True)
        write_wav(f"corpus/{speaker}/take 1.wav", np.ones(800))
        Path(f"corpus/{speaker}/take 1.{suffix}").write_text(f"\ufeffI am\r\n{speaker}\r\n")
    run("convert-audio", "corpus", "data/")
    convert("data", "data/text")
    said = fetools.read_transcripts("data/text")
    assert list(said) == [line.split()[0] for line in Path("data/wav.scp").read_text().splitlines()]
    assert list(said.values()) == [["I", "am", "anna"], ["I", "am", "ben"]]


def test_a_textgrid_that_was_corrected_by_hand_is_kept():
    Path("aligned.mlf").write_text(MLF)
    for _ in range(2):
        convert("aligned.mlf", "grids/")
    path = Path("grids/take.TextGrid")
    path.write_text(corrected := path.read_text().replace("TWO", "TOO"))
    for target in ("grids/", path):
        assert "--overwrite" in refusal("convert-labels", "aligned.mlf", target)
    assert path.read_text() == corrected


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.ctm", "take 1 0,5 0,5 one", "decimal points"),
        ("a.ctm", "../take 1 0.5 0.5 one", "cannot name a file"),
        ("a.txt", "one two", "align it first"),
        ("a.lab", "500 100 one", "ends before it starts"),
        ("a.TextGrid", 'File type = "ooTextFile"\nObject class = "TextGrid"\nxmin = 0', "damaged"),
    ],
)
def test_bad_labels_are_refused_by_cause(name, content, cause):
    Path(name).write_text(content)
    with pytest.raises(fetools.FetoolsError, match=cause):
        convert(name, "grids/")
    assert not list(Path().rglob("take*"))

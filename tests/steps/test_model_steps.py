"""The steps that decode, align and train, on AN4, beside the commands that they wrap."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from support import run, shell

import fetools

MODEL = "--feature-type=mfcc --feature-config=conf/mfcc.conf"
SEARCH = "--max-active=7000 --beam=13 --lattice-beam=6 --acoustic-scale=0.083333 --allow-partial"
DECODE = "--nj", 2, "--skip-scoring", "true", "exp/tri/graph", "data/noisy", "exp/tri/decode"
ALIGN = "--nj", 2, "--beam", 100, "--retry-beam", 200, "data/noisy", "lang", "exp/tri", "exp/ali"


@pytest.fixture
def an4(kaldi, test_data, tmp_path):
    """A stock model, and two speakers in noise: a piped recording each, with segments."""
    source = test_data / "data"
    shutil.copytree(source / "an4-models/tri", tmp_path / "exp/tri")
    (tmp_path / "lang").symlink_to(source / "an4-models/lang")
    (tmp_path / "conf").mkdir()
    shutil.copy(source / "an4-models/mfcc.conf", tmp_path / "conf")
    (tmp_path / "data/train").mkdir(parents=True)
    (tmp_path / "data/train/cmvn.scp").write_text(f"all {source}/an4-models/train.cmvn\n")
    (tmp_path / "exp/tri/log").mkdir()
    (tmp_path / "exp/tri/log/acc.1.1.log").write_text(
        "# Running on node7\n"
        '# gmm-acc-stats-ali 1.mdl "ark:apply-cmvn scp:data/train/split4/1/cmvn.scp ark:- |"\n'
    )
    pink = fetools.read_audio(source / "noise/pink.wav")
    noise = fetools.resample(pink.samples[:, 0], pink.rate, 16000)
    fetools.write_audio(tmp_path / "noise.wav", noise[:48000] * 300 / noise.std(), 16000)
    write_data(tmp_path / "data/noisy", source, 5, noise)
    return source


def write_data(folder, source, count, noise=None, speakers=("fcaw", "mdms2")):
    folder.mkdir()
    texts = {}
    for line in (source / "an4/etc/an4_test.transcription").read_text().splitlines():
        *words, name = line.split()
        texts[name.strip("()")] = " ".join(word for word in words if "<" not in word)
    lists = {name: [] for name in ("wav.scp", "segments", "text", "utt2spk", "spk2utt")}
    for speaker in speakers:
        paths = sorted((source / "an4/audio/an4test_clstk" / speaker).iterdir())[:count]
        takes = [fetools.read_audio(path).samples[:, 0] for path in paths]
        samples = np.concatenate([take * (1000 / take.std()) for take in takes])
        samples = samples if noise is None else fetools.add_noise(samples, noise, 10.5)
        fetools.write_audio(folder / f"{speaker}.wav", samples, 16000)
        times = np.cumsum([0, *map(len, takes)]) / 16000
        keys = [f"{speaker}-{path.stem}" for path in paths]
        for n, key in enumerate(keys):
            lists["segments"].append(f"{key} {speaker} {times[n]} {times[n + 1]}")
            lists["text"].append(f"{key} {texts[paths[n].stem]}")
            lists["utt2spk"].append(f"{key} {speaker}")
        lists["wav.scp"].append(f"{speaker} cat {folder}/{speaker}.wav |")
        lists["spk2utt"].append(" ".join([speaker, *keys]))
    for name, lines in lists.items():
        (folder / name).write_text("".join(line + "\n" for line in lines))


def make_features(recipe, data):
    recipe("make_features.sh", "--nj", 1, data)
    statistics = f"ark,scp:{data}/cmvn.ark,{data}/cmvn.scp"
    run("compute-cmvn-stats", f"--spk2utt=ark:{data}/spk2utt", f"scp:{data}/feats.scp", statistics)


def heard(lattices):
    script = f"cat {lattices} | gunzip -f | lattice-best-path --lm-scale=12 ark:- ark,t:-"
    return {
        key: words for key, *words in map(str.split, shell(script).stdout.decode().splitlines())
    }


def error_rate(found, data):
    numbers, said = (fetools.read_transcripts(n) for n in ("lang/words.txt", f"{data}/text"))
    truth = {key: [numbers[word][0] for word in words] for key, words in said.items()}
    errors = sum(fetools.count_errors(words, found[key]) for key, words in truth.items())
    return errors / sum(map(len, truth.values()))


def by_commands(more="--for-cleaned-audio=true"):
    shell(f"""compute-pmc-likes {MODEL} {more} \\
                --utt2spk=ark:data/noisy/utt2spk --segments=data/noisy/segments \\
                exp/tri/final.mdl scp:data/noisy/wav.scp ark:likes
              latgen-faster-mapped {SEARCH} exp/tri/final.mdl exp/tri/graph/HCLG.fst ark:likes \\
                ark:lattices ark:/dev/null ark:alignments""")
    return heard("lattices")


def by_stock_decoder(model):
    shell(f"""apply-cmvn --utt2spk=ark:data/noisy/utt2spk scp:data/noisy/cmvn.scp \\
                scp:data/noisy/feats.scp ark:- | add-deltas ark:- ark:- |
              gmm-latgen-faster {SEARCH} {model} exp/tri/graph/HCLG.fst ark:- ark:lattices""")
    return heard("lattices")


def test_decoding_in_one_pass_and_two(recipe, an4):
    assert b"speakers: 2 cleaned and compensated" in recipe("decode_pmc.sh", *DECODE).stdout
    assert heard("exp/tri/decode/lat.*.gz") == by_commands()
    exact = "--train-cmvn=scp:data/train/cmvn.scp --method=extended"
    by_commands(exact)
    Path("alignments").rename("first")
    result = recipe("decode_pmc.sh", "--passes", 2, "--pmc-opts", "--method=extended", *DECODE)
    assert b"data/train/cmvn.scp" in result.stdout
    assert heard("exp/tri/decode/lat.*.gz") == by_commands(f"{exact} --alignments=ark:first")
    assert error_rate(heard("exp/tri/decode/lat.*.gz"), "data/noisy") < 0.3
    if recipe.has_kaldis_scripts:
        Path("local/score.sh").symlink_to("../steps/score_kaldi.sh")
        recipe("decode_pmc.sh", "--stage", 2, *DECODE[4:])
        assert float(Path("exp/tri/decode/scoring_kaldi/best_wer").read_text().split()[1]) < 30


def test_decoding_with_a_noise_sample(recipe, an4):
    options = "--noise", "noise.wav", *DECODE
    assert "needs features" in recipe("decode_pmc.sh", *options, status=1).stderr
    make_features(recipe, "data/noisy")
    recipe("decode_pmc.sh", *options)
    means = "--train-cmvn=scp:data/train/cmvn.scp --test-cmvn=scp:data/noisy/cmvn.scp"
    shell(f"apply-pmc {MODEL} {means} exp/tri/final.mdl noise.wav noisy.mdl")
    ours = heard("exp/tri/decode/lat.*.gz")
    assert ours == by_stock_decoder("noisy.mdl")
    as_is = by_stock_decoder("exp/tri/final.mdl")
    assert error_rate(ours, "data/noisy") < 0.7 * error_rate(as_is, "data/noisy")


def test_a_failed_decoding_spares_the_older_lattices_and_a_new_one_leaves_none(recipe, an4):
    recipe("decode_pmc.sh", *DECODE)
    older = {path: path.read_bytes() for path in Path("exp/tri/decode").glob("[ln][au]*")}
    Path("data/noisy/mdms2.wav").rename("aside.wav")
    result = recipe("decode_pmc.sh", "--beam", 8, *DECODE, status=1)
    assert "job 2 failed; see exp/tri/decode/log/decode.2.log" in result.stderr
    assert len(older) == 3 and all(path.read_bytes() == data for path, data in older.items())
    Path("aside.wav").rename("data/noisy/mdms2.wav")
    recipe("decode_pmc.sh", "--nj", 1, *DECODE[2:])
    assert [path.name for path in Path("exp/tri/decode").glob("lat*")] == ["lat.1.gz"]


def test_what_cannot_be_found_or_served_is_named(plain_recipe, an4):
    def complaint(*words):
        return plain_recipe("decode_pmc.sh", *words, *DECODE, status=1).stderr

    assert "more than the 2 speakers" in plain_recipe("decode_pmc.sh", *DECODE[2:], status=1).stderr
    assert "unknown option --transform-dir" in complaint("--transform-dir", "x")
    Path("settings").write_bytes(b"\xef\xbb\xbfpasses=3\r\n")
    assert "--passes is 1 or 2" in complaint("--config", "settings")
    assert "true or false" in complaint("--per-speaker", "no")
    Path("data/noisy/spk2warp").touch()
    assert "use remove_noise.sh" in complaint()
    Path("data/noisy/spk2warp").unlink()
    Path("conf/mfcc.conf").unlink()
    assert "--feature-config" in complaint()


def test_alignment(recipe, an4):
    by_commands("--for-cleaned-audio=true --task=align")
    shell("""utils/sym2int.pl --map-oov 1 -f 2- lang/words.txt data/noisy/text |
      compile-train-graphs exp/tri/tree exp/tri/final.mdl lang/L.fst ark:- ark:graphs
      align-compiled-mapped --beam=100 --acoustic-scale=0.1 --self-loop-scale=0.1 \\
        exp/tri/final.mdl ark:graphs ark:likes ark,t:direct""")
    recipe("align_pmc.sh", *ALIGN)
    assert shell("gunzip -c exp/ali/ali.*.gz").stdout == Path("direct").read_bytes()
    assert Path("exp/ali/final.mdl").read_bytes() == Path("exp/tri/final.mdl").read_bytes()
    phones = [line.split() for line in Path("exp/ali/phones.ctm").read_text().splitlines()]
    assert {"SIL", "IY"} < {row[4] for row in phones}
    num_frames = sum(len(each) for _, each in fetools.read_table("ark:direct"))
    assert sum(float(row[3]) for row in phones) == pytest.approx(num_frames / 100)
    if recipe.has_kaldis_scripts:
        run("steps/get_train_ctm.sh", "--use-segments", "false", "data/noisy", "lang", "exp/ali")
        words = [line.split()[4] for line in Path("exp/ali/ctm").read_text().splitlines()]
        assert words == [
            w for ws in fetools.read_transcripts("data/noisy/text").values() for w in ws
        ]

    make_features(recipe, "data/noisy")
    recipe("align_pmc.sh", "--noise", "noise.wav", "--passes", 2, "--boost-silence", 1.25, *ALIGN)
    ours, direct = (
        dict(fetools.read_table(f"ark:{n}")) for n in ("gunzip -c exp/ali/ali.*.gz |", "direct")
    )
    assert 0.6 < np.concatenate([ours[key] == direct[key] for key in direct]).mean() < 1


def test_an_utterance_that_cannot_be_aligned_is_named(plain_recipe, an4):
    first, *rest = Path("data/noisy/text").read_text().splitlines(keepends=True)
    Path("data/noisy/text").write_text("".join([first.strip(), " SEVEN" * 99, "\n", *rest]))
    assert "1 of 10 utterances were not aligned" in plain_recipe("align_pmc.sh", *ALIGN).stderr
    assert Path("exp/ali/log/missing").read_text().split() == first.split()[:1]


def test_sub_bands(recipe, an4):
    speakers = sorted(path.name for path in (an4 / "an4/audio/an4test_clstk").iterdir())
    write_data(Path("data/clean"), an4, 13, speakers=speakers)
    write_data(Path("data/few"), an4, 5)
    recipe("align_pmc.sh", "--nj", 2, "data/clean", "lang", "exp/tri", "exp/ali")
    passes = "--num-iters", 4, "--max-iter-inc", 2, "--realign-iters", 3, "--band-iters", 2
    recipe("train_subbands.sh", *passes, 250, 500, "data/clean", "lang", "exp/ali", "exp/sub")
    graph = "exp/tri/graph"  # the stand-in keeps the tree
    if recipe.has_kaldis_scripts:
        shutil.copytree("lang", "lang_copy")
        shell(". ./path.sh; utils/mkgraph.sh lang_copy exp/sub exp/sub/graph")
        graph = "exp/sub/graph"
    recipe("decode_subbands.sh", *DECODE[:4], graph, "data/few", "exp/sub/decode")
    shell(f"""audio='--segments=data/few/segments scp:data/few/wav.scp'
      compute-subband-feats --delta-order=2 $audio 'ark:feats{{band}}'
      compute-subband-weights --full-band-weight=0.5 $audio ark:weights
      cp exp/sub/final.mdl exp/sub/band0.mdl
      fuse-subband-scores --scale=3 --weights=ark:weights \\
        'ark:gmm-compute-likes exp/sub/band{{band}}.mdl ark:feats{{band}} ark:- |' ark:- |
        latgen-faster-mapped {SEARCH} exp/sub/final.mdl {graph}/HCLG.fst ark:- ark:lattices""")
    assert heard("exp/sub/decode/lat.*.gz") == heard("lattices")
    assert error_rate(heard("lattices"), "data/few") < 0.3

    older = Path("exp/sub/band1.mdl").read_bytes()
    Path("data/clean/mdms2.wav").unlink()
    result = recipe(
        "train_subbands.sh", 250, 500, "data/clean", "lang", "exp/ali", "exp/sub", status=1
    )
    assert "failed; see exp/sub/log/features." in result.stderr
    assert Path("exp/sub/band1.mdl").read_bytes() == older


@pytest.mark.parametrize(("model", "graph"), [("tri3b", "tri3b"), ("tdnn", "tri3b")])
def test_the_same_line_decodes_with_any_model(model, graph, an4, plain_recipe):
    shutil.copytree(an4 / "an4-models", "exp", dirs_exist_ok=True)
    words = f"exp/{graph}/graph", "data/noisy", f"exp/{model}/decode"
    result = plain_recipe("decode_pmc.sh", "--nj", 1, "--skip-scoring", "true", *words)
    assert b"speakers: 2 cleaned" in result.stdout
    assert error_rate(heard(f"exp/{model}/decode/lat.*.gz"), "data/noisy") < 0.3

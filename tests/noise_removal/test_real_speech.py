"""Real Kaldi models decode better after remove-noise, and clean fluent speech is left alone."""

import numpy as np
import pytest
from noisy_takes import decibels
from support import ROOT, run, shell

import fetools

DECODERS = {
    "tri2b": """splice-feats $(< "$models/tri2b/splice_opts") ark:feats ark:- |
        transform-feats "$models/tri2b/final.mat" ark:- ark:- |
        gmm-decode-faster --max-active=400 --acoustic-scale=0.06667 "$models/tri2b/final.mdl" \\
          "$models/tri2b/graph/HCLG.fst" ark:- ark,t:-""",
    "tdnn": """nnet3-compute --use-gpu=no --use-priors=true "$models/tdnn/final.mdl" \\
          ark:feats ark:- |
        decode-faster-mapped --max-active=400 --acoustic-scale=0.1 "$models/tdnn/final.mdl" \\
          "$models/tri3b/graph/HCLG.fst" ark:- ark,t:-""",
}


def table(text):
    return {key: values for key, *values in map(str.split, text.splitlines())}


def word_error_rates(models, folder, audio):
    """By model. `audio` is a command that writes a wave archive."""
    options = {"cwd": folder, "env": {"models": str(models)}}
    shell(
        f"""{audio} | compute-mfcc-feats --config="$models/mfcc.conf" ark:- ark:raw
        compute-cmvn-stats --spk2utt=ark:spk2utt ark:raw ark:cmvn
        apply-cmvn --utt2spk=ark:utt2spk ark:cmvn ark:raw ark:feats""",
        **options,
    )
    numbers, truth = (
        table((models / "lang/words.txt").read_text()),
        table((folder / "text").read_text()),
    )
    rates = {}
    for name, script in DECODERS.items():
        heard = table(shell(script, **options).stdout.decode())
        errors = sum(
            fetools.count_errors([numbers.get(word, "?")[0] for word in words], heard.get(key, []))
            for key, words in truth.items()
        )
        rates[name] = 100 * errors / sum(map(len, truth.values()))
    return rates


@pytest.fixture(scope="module")
def an4(test_data, tmp_path_factory):
    data = tmp_path_factory.mktemp("an4")
    sources = test_data / "data/an4", test_data / "data/noise"
    paths = {"PYTHONPATH": f"{ROOT}:{ROOT}/egs/common"}
    run("python", ROOT / "egs/an4/local/prepare_an4.py", *sources, data, env=paths)
    return data


@pytest.mark.parametrize(
    ("prior", "conditions", "share_left"),
    [
        ("built-in", ["factory1_10"], 0.85),
        pytest.param("built-in", ["clean", "pink_10"], 0.85, marks=pytest.mark.external),
        pytest.param("own", ["clean", "pink_10", "factory1_10"], 0.65, marks=pytest.mark.external),
    ],
)
def test_clean_models_in_noise(prior, conditions, share_left, kaldi, an4, test_data):
    def rates(condition, command):
        audio = f"{command} scp:wav.scp ark:-"
        return word_error_rates(test_data / "data/an4-models", an4 / condition, audio)

    remover = "remove-noise"
    if prior == "own":
        run("train-speech-prior", f"scp:{an4}/train/wav.scp", an4 / "speech.prior", timeout=600)
        remover += " --prior=../speech.prior"
    for condition in conditions:
        cleaned = rates(condition, remover)
        for model, before in rates(condition, "wav-copy").items():
            assert cleaned[model] < (before + 1 if condition == "clean" else share_left * before)


def test_clean_fluent_speech_is_hardly_touched(test_data):
    remover = fetools.NoiseRemover(16000)
    takes = [
        fetools.read_audio(path).samples[:, 0] for path in test_data.glob("data/fluent/*.flac")
    ]
    assert np.quantile([decibels(remover(take) - take, take) for take in takes], 0.9) < -20

"""The weightings, as calls and through compute-subband-weights."""

import kaldiio
import numpy as np
import pytest
import pywt
from scipy.special import softmax
from scipy.stats import entropy
from support import load_ark, refusal, run, speech_like

from fetools.fusion.weights import (
    SubbandWeightOptions,
    band_snr,
    subband_weights,
    thresholding_rate,
)

METHODS = ["minimax", "donoho", "snr", "equal"]
PADDED = np.pad(speech_like(0.5), 2400) + np.random.default_rng(0).normal(0, 3, 8800)
PADDED.flags.writeable = False


def weights(samples=PADDED, **options):
    return subband_weights(samples, 8000, SubbandWeightOptions(**options))


def save_streams(folder, name, make):
    """Tables <name>0 to <name>4 for the three utterances of `wav_scp`, in another order."""
    for band in range(5):
        entries = {f"utt{n}": np.float32(make(band, n)) for n in (2, 0, 1)}
        kaldiio.save_ark(str(folder / f"{name}{band}"), entries)
    return f"--scores=ark:{folder}/{name}{{band}}"


def computed(wav_scp, *options):
    target = wav_scp.with_name("weights.ark")
    run("compute-subband-weights", *options, f"scp:{wav_scp}", f"ark:{target}")
    return load_ark(target)


@pytest.mark.parametrize("method", ["minimax", "donoho"])
def test_thresholding_agrees_with_the_formulas(method):
    rates = []
    for band in pywt.wavedec(PADDED - PADDED.mean(), "db20", "periodization", 3):
        count, sigma = len(band), np.median(np.abs(band)) / 0.6745
        factors = {
            "donoho": np.sqrt(2 * np.log(count)),
            "minimax": 0.3936 + 0.1829 * np.log2(count),
        }
        rates.append(np.mean(np.abs(band) > sigma * factors[method]))
    expected = np.append(1, rates / np.mean(rates)) / 5
    np.testing.assert_allclose(weights(method=method), expected, atol=1e-3)


def test_thresholding_rates_of_gaussian_noise():
    noises = np.random.default_rng(0).standard_normal((200, 1024), np.float32)
    minimax, donoho = (
        np.array([thresholding_rate(noise.copy(), rule) for noise in noises])
        for rule in ("minimax", "donoho")
    )
    assert (minimax >= donoho).all()
    assert minimax.mean() == pytest.approx(0.027, abs=0.002)
    assert donoho.mean() == pytest.approx(0.0002, abs=0.0002)


@pytest.mark.parametrize(("loud", "snr"), [(1, 0), (21**0.5, 10), (1e4, 30)])
def test_snr_takes_the_quiet_frames_for_noise(loud, snr):
    assert band_snr(np.repeat([1.0, loud], 20000), 1000) == pytest.approx(snr, abs=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_gain_and_offset_change_nothing(method):
    moved = weights(PADDED / 4 + 3000, method=method)
    np.testing.assert_allclose(moved, weights(method=method), atol=2e-3)


@pytest.mark.parametrize("method", METHODS[:3])
def test_noise_in_a_band_takes_its_weight_away(method):
    bins = np.fft.rfft(np.random.default_rng(1).standard_normal(len(PADDED)))
    noise = np.fft.irfft(bins * (np.abs(np.fft.rfftfreq(len(PADDED), 1 / 8000) - 750) < 200))
    noisy = weights(PADDED + 2000 * noise / noise.std(), method=method, recipe="paper")
    assert weights(method=method, recipe="paper")[2] > 0.2 and noisy[2] < 0.1
    assert noisy[0] == 0 and noisy.sum() == pytest.approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_silence_and_short_clips_get_equal_weights(method):
    for samples in (np.zeros(4000), np.full(4000, 32767), PADDED[4000:4256], PADDED[:0]):
        np.testing.assert_allclose(weights(samples, method=method), 0.2)
    mostly_zeros = weights(np.pad(speech_like(0.2), 4000), method=method)
    assert mostly_zeros.min() > 0 and mostly_zeros.sum() == pytest.approx(1)


def test_the_command_takes_a_kaldi_config(wav_scp, tmp_path):
    (tmp_path / "conf").write_text("--dither=0\n--sample-frequency=8000\n")
    found = computed(wav_scp, f"--config={tmp_path}/conf", "--num-jobs=2")
    np.testing.assert_allclose(found["utt0"], weights(speech_like(0.5)), rtol=1e-6)


def test_entropy_weights(wav_scp, tmp_path):
    def likelihoods(band, utterance):
        return np.random.default_rng(utterance).standard_normal((30, 9)) * (1 + band)

    found = computed(wav_scp, "--method=entropy", save_streams(tmp_path, "likes", likelihoods))
    merits = [1 / entropy(softmax(likelihoods(b, 1), 1), axis=1).mean() for b in range(1, 5)]
    np.testing.assert_allclose(found["utt1"], np.append(1, merits / np.mean(merits)) / 5, rtol=1e-4)


@pytest.mark.parametrize("level", ["words", "frames"])
def test_a_stream_that_fits_badly_is_turned_down(wav_scp, tmp_path, level):
    def scores_of(fits):
        def scores(band, utterance):
            frames = np.tile([fits[band] - 9, fits[band]], ([48, 55, 62][utterance], 1))
            return frames if level == "frames" else frames.sum(axis=0)

        return scores

    train = save_streams(tmp_path, "train", scores_of([-90, -30, -30, -30, -30]))
    test = save_streams(tmp_path, "test", scores_of([-109, -25, -30, -44, -30]))
    computed(wav_scp, train, f"--write-fits=ark,t:{tmp_path}/fits")
    found = computed(wav_scp, "--method=equal", test, f"--training-fits=ark:{tmp_path}/fits")
    expected = np.array([1 / 4, 1, 1, 1 / 9, 1])
    np.testing.assert_allclose(found["utt2"], expected / expected.sum(), rtol=1e-5)


def test_entropy_needs_every_bands_likelihoods(wav_scp, tmp_path):
    command = ["compute-subband-weights", "--method=entropy"]
    tables = [f"scp:{wav_scp}", "ark:/dev/null"]
    assert "--scores" in refusal(*command, *tables)
    scores = save_streams(tmp_path, "words", lambda band, utterance: np.ones(4))
    assert "not word scores" in refusal(*command, scores, *tables)
    (tmp_path / "words3").write_bytes(b"")
    assert "key utt0: missing from stream 3" in refusal(*command, scores, *tables)


def test_an_utterance_that_no_stream_could_decode_has_no_fit(wav_scp, tmp_path):
    for band in range(5):
        (tmp_path / f"scores{band}").write_text("utt0 [ -480 -96 ]\nutt2 [ -62 -99 ]\n")
    scores, fits = f"--scores=ark:{tmp_path}/scores{{band}}", f"--write-fits=ark:{tmp_path}/fits"
    assert list(computed(wav_scp, scores, fits)) == ["utt0", "utt1", "utt2"]
    found = {key: vector.tolist() for key, vector in load_ark(tmp_path / "fits").items()}
    assert found == {"utt0": [-2] * 5, "utt2": [-1] * 5}

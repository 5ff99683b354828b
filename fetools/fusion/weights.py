"""Weights that express how reliable each stream of an utterance is.

Nasersharif and Akbari (2010) weigh a band by its wavelet thresholding rate, their equation 12: the
fraction of its N coefficients w that exceed a threshold T.

    WTR = count(|w| > T) / N,  with the noise's deviation sigma = median(|w|) / 0.6745
    donoho, equation 11    T = sigma sqrt(2 log N)
    minimax                T = sigma (0.3936 + 0.1829 log2 N), the usual fit to the minimax risk

The weights are proportional to these reliabilities. Weighting by model fit is not in the paper.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fetools.arrays import Floats, Samples, numbers, row_ranges
from fetools.dsp.exponentials import posteriors
from fetools.dsp.framing import Framing
from fetools.dsp.signal import mono
from fetools.dsp.silence import without_silence
from fetools.errors import FetoolsError
from fetools.frontends.subband.octave_bands import MAX_DECIMATION, num_bands_option, octave_band
from fetools.options import Options, option, resolved_options

_TOO_FEW_COEFFICIENTS = 32  # for the minimax rule to give a threshold
_MEDIAN_OVER_DEVIATION = 0.6745  # of a Gaussian's magnitude
_QUIET_FRACTION = 0.2
_MAX_SNR = 30.0
_MIN_ENTROPY = 1e-3
_BLOCK_VALUES = 1 << 18


@dataclass(frozen=True, kw_only=True)
class SubbandWeightOptions(Options, paper_switches="num_bands"):
    """The options of `compute-subband-weights` that decide the weights.

    >>> fetools.SubbandWeightOptions(recipe="paper").with_defaults().full_band_weight
    0.0
    """

    method: Literal["minimax", "donoho", "snr", "entropy", "equal"] = option(
        "minimax", "How a band's weight is found; minimax and donoho use wavelet thresholds"
    )
    recipe: Literal["recommended", "paper"] = option(
        "recommended", "A set of defaults; any option that you give overrides it"
    )
    full_band_weight: float = option(
        1.0, "The full band's weight, over the mean sub-band's", low=0, high=1e6, paper=0.0
    )
    num_bands: int = num_bands_option()
    wavelet: str = option("db20", "Wavelet that splits the bands, by its name in PyWavelets")


def subband_weights(
    samples: Samples, rate: float, options: SubbandWeightOptions | None = None
) -> Floats:
    """Return the stream weights for mono audio. They sum to 1, and the full band's is first.

    If nothing tells the sub-bands apart, as in silence or a very short clip, they weigh the same.

    >>> weights = fetools.subband_weights(speech + noise, 8000)
    >>> weights.shape, round(float(weights.sum()), 6)
    ((5,), 1.0)
    """
    options, samples = resolved_options(SubbandWeightOptions, options), mono(samples)
    samples = without_silence(samples, rate)  # silence would be taken for the noise
    if options.method == "entropy":
        raise FetoolsError("entropy is measured on likelihoods, by entropy_weights")
    is_short = len(samples) <= MAX_DECIMATION * _TOO_FEW_COEFFICIENTS
    if options.method == "equal" or is_short or samples.min() == samples.max():
        return _weights_from([0.0] * options.num_bands, options)
    bands = range(1, options.num_bands + 1)
    return _weights_from([_reliability(samples, rate, band, options) for band in bands], options)


def entropy_weights(
    likelihoods: Sequence[Floats], options: SubbandWeightOptions | None = None
) -> Floats:
    """Return weights that sum to 1, from each stream's log-likelihoods (frames, states).

    >>> fetools.entropy_weights([np.zeros((10, 4))] * 5)
    array([0.2, 0.2, 0.2, 0.2, 0.2])
    """
    options = resolved_options(SubbandWeightOptions, options)
    has_word_scores = any(each.ndim < 2 and each.size for each in likelihoods)
    if len(likelihoods) != options.num_bands + 1 or has_word_scores:
        count = "five" if options.num_bands == 4 else "four"
        raise FetoolsError(f"entropy needs {count} matrices of frame likelihoods, not word scores")
    reliabilities = [1 / max(mean_entropy(each), _MIN_ENTROPY) for each in likelihoods[1:]]
    return _weights_from(reliabilities, options)


def best_score_per_frame(scores: Floats, num_frames: int | None = None) -> float:
    """Return a stream's best log score per frame, a measure of how well its models fit.

    `scores` are log-likelihoods (frames, states), or else word scores over `num_frames` frames.

    >>> fetools.best_score_per_frame(np.array([-900.0, -500.0]), num_frames=100)
    -5.0
    """
    if not numbers(scores, "the scores").size:
        raise FetoolsError("there are no scores to measure")
    if scores.ndim == 2:
        return float(scores.max(axis=1).mean(dtype=np.float64))
    if not num_frames:
        raise FetoolsError("word scores need the number of frames that they cover")
    return float(scores.max()) / num_frames


def weigh_by_fit(
    weights: Floats, fits: Floats, training_fits: Floats, feature_dims: Sequence[int]
) -> Floats:
    """Lower the weights of streams whose `best_score_per_frame` is below its training mean.

    Each argument has one value per stream. So has the result, which sums to 1.

    >>> fetools.weigh_by_fit(np.ones(2), np.array([-50, -57]), np.array([-50, -50]), [14, 14])
    array([0.8, 0.2])
    """
    if len({len(weights), len(fits), len(training_fits), len(feature_dims)}) > 1:
        raise FetoolsError("the weights, both fits and the sizes must be equally many")
    # Squared errors of r times the variances cost dim (r - 1) / 2 per frame. Solve for r.
    inflation = np.maximum(1, 1 + 2 * np.subtract(training_fits, fits) / np.array(feature_dims))
    lowered = weights / inflation**2
    return np.asarray(lowered / lowered.sum())


def thresholding_rate(coefficients: Floats, rule: str) -> float:
    """The fraction of a band's coefficients above its noise threshold. It overwrites them."""
    count = len(coefficients)
    magnitudes = np.abs(coefficients, out=coefficients)
    middle = [(count - 1) // 2, count // 2]
    magnitudes.partition(middle)  # np.median would load numpy.ma, which is slow to import
    deviation = magnitudes[middle].mean() / _MEDIAN_OVER_DEVIATION
    factor = np.sqrt(2 * np.log(count)) if rule == "donoho" else 0.3936 + 0.1829 * np.log2(count)
    return int(np.count_nonzero(magnitudes[count // 2 :] > np.float32(deviation * factor))) / count


def band_snr(coefficients: Floats, rate: float) -> float:
    """Estimate a band's SNR in dB, from 0 to 30, taking the quietest frames as the noise."""
    framing = Framing(max(1, round(0.025 * rate)), max(1, round(0.01 * rate)))
    frames = framing.view(coefficients)
    powers = np.sort(np.vecdot(frames, frames))
    if not powers.any():
        return 0.0
    noise = float(powers[: max(1, round(_QUIET_FRACTION * len(powers)))].mean())
    if not noise:
        return _MAX_SNR
    return min(_MAX_SNR, 10 * float(np.log10(max(float(powers.mean()) / noise - 1, 1))))


def mean_entropy(likelihoods: Floats) -> float:
    """The entropy of the state posteriors in nats, averaged over the frames."""
    if not likelihoods.size:
        return 0.0
    total, step = 0.0, max(1, _BLOCK_VALUES // likelihoods.shape[1])
    for rows in row_ranges(len(likelihoods), step):
        probabilities, _ = posteriors(likelihoods[rows])
        total -= float(np.vdot(probabilities, np.log(probabilities)))
    return total / len(likelihoods)


def _weights_from(reliabilities: list[float], options: SubbandWeightOptions) -> Floats:
    bands = np.array(reliabilities)
    bands = bands / bands.mean() if bands.any() else np.ones(len(bands))
    weights = np.append(options.full_band_weight, bands)
    return np.asarray(weights / weights.sum())


def _reliability(samples: Samples, rate: float, band: int, options: SubbandWeightOptions) -> float:
    transform = octave_band(options.wavelet, band, options.num_bands)
    coefficients = transform(samples)
    if band == 1:  # a DC offset would be taken for noise
        coefficients -= np.float32(coefficients.mean(dtype=np.float64))
    if options.method == "snr":
        return band_snr(coefficients, rate / transform.decimation)
    return thresholding_rate(coefficients, options.method)

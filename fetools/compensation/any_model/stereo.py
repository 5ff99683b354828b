"""Stereo data: the same speech with and without the noise, made from the noisy audio alone."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.compensation.any_model.takes import Take
from fetools.dsp.seeding import generator_for
from fetools.dsp.signal import periodic_span
from fetools.noise_removal.analysis import FRAMES_PER_SECOND, NUM_BANDS, Analysis, band_centres
from fetools.noise_removal.prior import SpeechPrior
from fetools.noise_removal.synthesis import Synthesis

_SMOOTHING_FRAMES, _MIN_PAUSE_FRAMES, _QUIET_SHARE = 15, 10, 0.25
_FADE_SECONDS = 0.005
_MIN_SPEECH_TO_NOISE = 0.1
_MAX_GAIN = 2.0
_DEVIATION_MEMORY = 0.7


def _noise_in_pauses(noisy: Samples, cleaned: Floats, rate: float) -> Floats:
    """What cleaning took from the quietest stretches, joined by cross-fades.

    It is all zeros if cleaning left the audio alone, and is empty if there is no pause.
    """
    size = round(rate / FRAMES_PER_SECOND)
    powers = noisy[: len(noisy) // size * size].reshape(-1, size).var(axis=1)
    if np.count_nonzero(powers) < _SMOOTHING_FRAMES:
        return np.empty(0, np.float32)
    padded = np.pad(powers, _SMOOTHING_FRAMES // 2, "reflect")
    smooth = np.convolve(padded, np.ones(_SMOOTHING_FRAMES), "valid")
    is_sound = powers > 0
    is_quiet = is_sound & (smooth <= np.quantile(smooth[is_sound], _QUIET_SHARE))
    runs = np.flatnonzero(np.diff(is_quiet, prepend=False, append=False)).reshape(-1, 2)
    runs = size * runs[runs[:, 1] - runs[:, 0] >= _MIN_PAUSE_FRAMES]
    return _joined([noisy[start:stop] - cleaned[start:stop] for start, stop in runs], rate)


def _joined(pieces: list[Floats], rate: float) -> Floats:
    """Join pieces of noise in a ring, with cross-fades that keep the power."""
    overlap = round(_FADE_SECONDS * rate)
    fade = np.sin(np.linspace(0, np.pi / 2, overlap, dtype=np.float32))
    pieces = [piece for piece in pieces if len(piece) > 2 * overlap]
    parts: list[Floats] = [np.empty(0, np.float32)]
    for number, piece in enumerate(pieces):
        parts += [piece[:overlap] * fade + pieces[number - 1][-overlap:] * fade[::-1]]
        parts += [piece[overlap:-overlap]]
    return np.concatenate(parts)


def stereo_pairs(
    takes: Sequence[Take], cleaned: Sequence[Floats], rate: float, sample: Floats | None = None
) -> Iterator[tuple[Floats, Floats]]:
    """Yield each take's cleaned speech, and the same with noise: the `sample`, or else its own.

    The takes are sorted by speaker. Each gets all its speaker's pauses, at the level of its own.
    """
    for _, group in groupby(zip(takes, cleaned, strict=True), lambda pair: pair[0].speaker):
        pairs = list(group)
        pauses = [_noise_in_pauses(take.samples, speech, rate) for take, speech in pairs]
        levels = [float(each.std()) if len(each) else None for each in pauses]
        usual = float(np.median([level for level in levels if level is not None] or [0]))
        noise = _joined(
            [each / level for each, level in zip(pauses, levels, strict=True) if level], rate
        )
        for (take, speech), own in zip(pairs, levels, strict=True):
            if (level := usual if own is None else own) and speech.var():
                # Cleaning takes some of the speech too.
                power = max(take.samples.var() - level**2, _MIN_SPEECH_TO_NOISE * level**2)
                speech = speech * np.float32(min(np.sqrt(power / speech.var()), _MAX_GAIN))
            added = (
                with_noise(speech, noise, take.key, level)
                if sample is None
                else with_noise(speech, sample, take.key)
            )
            yield speech, added


def with_noise(speech: Floats, noise: Floats, key: str, gain: float = 1.0) -> Floats:
    if not (len(noise) and gain):
        return speech
    start = int(generator_for(key).integers(len(noise)))
    return speech + np.float32(gain) * periodic_span(noise, start, len(speech))


def drawn_speech(rate: float, seconds: float, key: str) -> Floats:
    """A whisper without words: noise under log bands that are drawn from the built-in prior."""
    prior, random = SpeechPrior.built_in(rate), generator_for(key)
    analysis, count = Analysis(rate, prior.rate), round(seconds * FRAMES_PER_SECOND)
    factors, bands = np.linalg.cholesky(prior.fine.covariances), np.empty((count, NUM_BANDS))
    state, deviation = int(prior.fine.weights.argmax()), np.zeros(NUM_BANDS)
    for frame, (draw, step) in enumerate(
        zip(random.random(count), random.normal(size=bands.shape), strict=True)
    ):
        state = int(np.searchsorted(np.cumsum(prior.transitions[state])[:-1], draw))
        deviation = _DEVIATION_MEMORY * deviation + np.sqrt(1 - _DEVIATION_MEMORY**2) * step
        bands[frame] = prior.fine.means[state] + factors[state] @ deviation
    gains = np.exp((bands - np.log(analysis.floor)) / 2).astype(np.float32)
    white = random.standard_normal(count * analysis.framing.shift, np.float32)
    speech = np.concatenate(list(Synthesis(analysis, band_centres(prior.rate))(white, [gains])))
    return np.asarray(speech * (1000 / speech.std()))

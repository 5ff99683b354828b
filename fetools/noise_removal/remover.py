"""The noise remover, which runs every stage from noisy samples to cleaned samples."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from fetools.arrays import Floats, Samples, row_ranges
from fetools.dsp.lazy import stretches
from fetools.dsp.signal import CheckedSignal, Signal, checked_rate, mono
from fetools.errors import FetoolsError, log
from fetools.noise_removal.analysis import LOGS_PER_DB, NUM_BANDS, Analysis, frame_levels
from fetools.noise_removal.environment import Noise, NoiseEstimator, blocks_of
from fetools.noise_removal.estimate import estimate_speech
from fetools.noise_removal.guard import least_gains
from fetools.noise_removal.prior import MAX_RATE, SpeechPrior
from fetools.noise_removal.refiner import refined
from fetools.noise_removal.synthesis import Synthesis
from fetools.options import Options, option, resolved_options
from fetools.paths import FileName

SNR_RANGE = (-20.0, 60.0)

_BUILT_IN_MIX, _BUILT_IN_FAINT_DB = 0.1, 35.0
_FADE_DB = 10.0  # removal fades out over this range as a noise approaches --faint-noise
_MIN_FRAMES = 10
_CONTEXT_FRAMES = 20  # on each side of a block
_GUARD_FRAMES = 400  # on each side of a block's centre
_FRAMES_AT_ONCE = 1000


@dataclass(frozen=True, kw_only=True)
class NoiseRemovalOptions(Options):
    """The options of `remove-noise` that affect the output audio.

    >>> fetools.NoiseRemover(8000, options=fetools.NoiseRemovalOptions(mix=0.3)).mix
    0.3
    """

    mix: float | None = option(
        None,
        f"Fraction of the input to keep (default: {_BUILT_IN_MIX} with the built-in prior, else 0)",
        low=0,
        high=1,
    )
    faint_noise: float | None = option(
        None,
        "Leave a noise alone that lies this many dB under loud speech, after pre-emphasis "
        f"(default: {_BUILT_IN_FAINT_DB:g} with the built-in prior, else no limit)",
        low=0,
    )


class NoiseRemover:
    """Removes additive noise from mono audio at one rate. Make it once, and call it many times.

    `prior` is a `SpeechPrior` or its file, by default the built-in one. The rate may be above the
    prior's. Options come as one object, as keywords, or both.

    >>> remover = fetools.NoiseRemover(8000)
    >>> remover(speech + noise).shape
    (8000,)
    """

    def __init__(
        self,
        rate: float,
        prior: SpeechPrior | FileName | None = None,
        options: NoiseRemovalOptions | None = None,
        **keywords: Any,
    ) -> None:
        self.rate = checked_rate(rate)
        options = resolved_options(NoiseRemovalOptions, options, keywords)
        if prior is None:
            self.prior, mix, faint = SpeechPrior.built_in(rate), _BUILT_IN_MIX, _BUILT_IN_FAINT_DB
            _note_built_in_prior()
        else:
            self.prior = prior if isinstance(prior, SpeechPrior) else SpeechPrior.read(prior)
            mix, faint = 0.0, np.inf
        self.mix = mix if options.mix is None else options.mix
        self._faint_db = faint if options.faint_noise is None else options.faint_noise
        if rate < self.prior.rate:
            raise FetoolsError(
                f"audio at {rate:g} Hz lacks the top bands of a prior for {self.prior.rate:g} Hz; "
                f"train one with --sample-frequency={rate:g} --allow-downsample=true"
            )
        if rate > MAX_RATE:
            raise FetoolsError(f"noise is removed at up to {MAX_RATE} Hz, not {rate:g} Hz")
        self._analysis = Analysis(rate, self.prior.rate)
        self._synthesis = Synthesis(self._analysis)
        self._estimator = NoiseEstimator(self.prior)

    def __call__(self, samples: Samples) -> Floats:
        """Return the cleaned samples as float32 (count,), with the input's length and scale."""
        signal = mono(samples)
        cleaned, done = np.empty(len(signal), np.float32), 0
        for stretch in Cleaning(self, signal):
            cleaned[done : done + len(stretch)] = stretch
            done += len(stretch)
        return cleaned

    def analyse(self, signal: Signal) -> "Cleaning":
        """Estimate the noise in audio that is read in chunks and never held in memory whole."""
        return Cleaning(self, CheckedSignal(signal))


class Cleaning:
    """A recording whose noise has been estimated. Iterating yields its cleaned samples in chunks.

    `snr` is the estimated ratio of speech power to noise power over the whole recording, in dB from
    -20 to 60. Only the log bands are kept in memory, which take 9 kB per second of audio.

    >>> cleaning = fetools.NoiseRemover(8000).analyse(np.pad(speech, 4000) + np.tile(noise, 2))
    >>> round(cleaning.snr, -1), sum(len(stretch) for stretch in cleaning)
    (20.0, 16000)
    """

    def __init__(self, remover: NoiseRemover, signal: Signal) -> None:
        self._remover, self._signal = remover, signal
        bands, is_sound = remover._analysis(signal)
        self._num_frames = len(bands)
        self._sound = np.flatnonzero(is_sound)
        self._bands = bands if len(self._sound) == len(bands) else bands[self._sound]
        self._blocks: list[tuple[slice, Noise]] = []
        self.snr = SNR_RANGE[1]
        if len(self._sound) >= _MIN_FRAMES:
            ranges = blocks_of(len(self._sound))
            self._channel, noises = remover._estimator([self._bands[rows] for rows in ranges])
            self._blocks = list(zip(ranges, noises, strict=True))
            self.snr = self._estimated_snr()

    def __iter__(self) -> Iterator[Floats]:
        if self._blocks:
            gains = self._with_silence(self._amplitude_gains())
            return self._remover._synthesis(self._signal, gains)
        return (stretch.astype(np.float32) for stretch in stretches(self._signal))

    def _estimated_snr(self) -> float:
        weights = self._remover._analysis.power_weights
        total = noise_total = 0.0
        for rows, noise in self._blocks:
            powers = np.exp(self._bands[rows], dtype=np.float64).mean(axis=0)
            noise_powers = np.exp(noise.mean + np.diag(noise.covariance) / 2)
            total += powers @ weights
            noise_total += np.minimum(noise_powers, powers) @ weights
        ratio = max(total / noise_total - 1, 1e-9)
        return float(np.clip(np.log(ratio) / LOGS_PER_DB, *SNR_RANGE))

    def _amplitude_gains(self) -> Iterator[tuple[slice, Floats]]:
        """Each block's rows among the non-silent frames, and their gains (frames, bands)."""
        remover = self._remover
        for rows, noise in self._blocks:
            depth_db = -frame_levels((noise.mean - self._channel)[None])[0] / LOGS_PER_DB
            strength = (1 - remover.mix) * np.clip((remover._faint_db - depth_db) / _FADE_DB, 0, 1)
            gains = self._power_gains(rows, noise) if strength else np.ones_like(self._bands[rows])
            yield rows, 1 - strength * (1 - np.sqrt(gains, dtype=np.float64))

    def _power_gains(self, rows: slice, noise: Noise) -> Floats:
        prior, start = self._remover.prior, max(0, rows.start - _CONTEXT_FRAMES)
        bands = self._bands[start : rows.stop + _CONTEXT_FRAMES]
        estimate = estimate_speech(prior, bands, self._channel, noise)
        log_gains = refined(prior.refiner, estimate) if prior.refiner else estimate.log_gains
        centre = (rows.start + rows.stop) // 2
        surroundings = self._bands[max(0, centre - _GUARD_FRAMES) : centre + _GUARD_FRAMES]
        gains = np.maximum(np.exp(np.maximum(log_gains, -30)), least_gains(bands, surroundings))
        return np.asarray(gains[rows.start - start : rows.stop - start].clip(max=1))

    def _with_silence(self, blocks: Iterable[tuple[slice, Floats]]) -> Iterator[Floats]:
        """Yield gains for all frames, in runs of bounded length, with 1 for digital silence."""
        done = 0
        for rows, gains in blocks:
            frames = self._sound[rows]
            stop = self._num_frames if rows.stop == len(self._sound) else int(frames[-1]) + 1
            for part in row_ranges(stop - done, _FRAMES_AT_ONCE):
                run = np.ones((part.stop - part.start, NUM_BANDS), np.float32)
                offsets = frames - done - part.start
                is_inside = (offsets >= 0) & (offsets < len(run))
                run[offsets[is_inside]] = gains[is_inside]
                yield run
            done = stop


def remove_noise(
    samples: Samples, rate: float, prior: SpeechPrior | FileName | None = None, **options: Any
) -> Floats:
    """Remove the noise from mono samples (count,) or (count, 1), and return float32 (count,).

    Keywords are the fields of `NoiseRemovalOptions`. For many recordings, make a `NoiseRemover`.

    >>> cleaned = fetools.remove_noise(np.pad(speech, 4000) + np.tile(noise, 2), 8000)
    >>> bool(cleaned[:3000].std() < noise.std() / 2)
    True
    """
    return NoiseRemover(rate, prior, **options)(samples)


@cache
def _note_built_in_prior() -> None:
    log.info(
        "Using the built-in prior; one from your recogniser's own training audio does better "
        "(train-speech-prior)"
    )

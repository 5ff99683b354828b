"""The noise remover, which runs every stage from noisy samples to cleaned samples."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, cast

import numpy as np

from fetools.arrays import Floats, Samples, row_ranges
from fetools.dsp.lazy import stretches
from fetools.dsp.signal import CheckedSignal, Signal, as_channels, checked_rate, rounded_to
from fetools.errors import FetoolsError
from fetools.noise_removal.analysis import (
    LOGS_PER_DB,
    NUM_BANDS,
    Analysis,
    band_centres,
    frame_levels,
    interpolation,
)
from fetools.noise_removal.environment import NoiseEstimator
from fetools.noise_removal.network import built_in_network
from fetools.noise_removal.prior import BUILT_IN_RATES, MAX_RATE, SpeechPrior
from fetools.noise_removal.recording import NoisyRecording
from fetools.noise_removal.synthesis import Synthesis
from fetools.options import Options, option, resolved_options
from fetools.paths import FileName

SNR_RANGE = (-20.0, 60.0)

_FADE_DB = 10.0  # removal fades out over this range as a noise approaches --faint-noise
_MIN_FRAMES = 10
_MIN_LOG_GAIN = -30.0
_GATE_FRAMES = 250  # on each side
_GATE_RANGE = (
    float(os.environ.get("A", 0.3)),
    float(os.environ.get("B", 0.6)),
)  # the mean removal, in log bands, at which the gate starts and ends opening
_BLOCKS_AT_ONCE = 24
_FRAMES_AT_ONCE = 1000


@dataclass(frozen=True, kw_only=True)
class NoiseRemovalOptions(Options):
    """The options of `remove-noise` that affect the output audio.

    >>> fetools.NoiseRemover(8000, options=fetools.NoiseRemovalOptions(mix=0.3)).mix
    0.3
    """

    mix: float = option(0.0, "Fraction of the input to keep", low=0, high=1)
    faint_noise: float | None = option(
        None,
        "Leave audio alone whose steady noise lies this many dB under loud speech, after "
        "pre-emphasis (default: the network decides)",
        low=0,
    )


class NoiseRemover:
    """Removes noise and reverberation from audio at one rate.

    Make it once, and call it many times.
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
        prior = SpeechPrior.built_in(rate) if prior is None else prior
        self.prior = prior if isinstance(prior, SpeechPrior) else SpeechPrior.read(prior)
        self.mix, self._faint_db = options.mix, options.faint_noise
        if rate < self.prior.rate:
            raise FetoolsError(
                f"audio at {rate:g} Hz lacks the top bands of a prior for {self.prior.rate:g} Hz; "
                f"train one with --sample-frequency={rate:g} --allow-downsample=true"
            )
        if rate > MAX_RATE:
            raise FetoolsError(f"noise is removed at up to {MAX_RATE} Hz, not {rate:g} Hz")
        self._analysis = Analysis(rate, self.prior.rate)
        # The network knows the bands of the built-in priors. Those of others are interpolated.
        self._network_rate = next((r for r in BUILT_IN_RATES if r <= self.prior.rate), 8000)
        centres = band_centres(self._network_rate)
        self._to_network_bands = interpolation(band_centres(self.prior.rate), centres)
        self._synthesis = Synthesis(self._analysis, centres)
        self._estimator = NoiseEstimator(self.prior)

    def __call__(self, samples: Samples) -> Samples:
        """Return the cleaned samples, with the input's type, shape and scale.

        They are integers or floats: (count,), (count, channels) or (channels, count).
        """
        channels, join = as_channels(samples)
        cleaned = join([self._cleaned(channel) for channel in channels])
        is_tensor = hasattr(samples, "new_tensor")
        return cast(Any, samples).new_tensor(cleaned) if is_tensor else cleaned

    def analyse(self, signal: Signal) -> "Cleaning":
        """Estimate the noise in audio that is read in chunks and never held in memory whole."""
        return Cleaning(self, CheckedSignal(signal))

    def _cleaned(self, signal: Samples) -> Samples:
        cleaned, done = np.empty(len(signal), signal.dtype), 0
        for stretch in Cleaning(self, signal):
            rows = slice(done, done := done + len(stretch))
            if signal.itemsize > 2 and signal.dtype != np.float32:  # keep what float32 cannot hold
                stretch = signal[rows] + (stretch - signal[rows].astype(np.float32))
            is_integer = signal.dtype.kind in "iu"
            cleaned[rows] = rounded_to(stretch, signal.dtype)[0] if is_integer else stretch
        return cleaned

    def _faintness_factor(self, recording: NoisyRecording, block: int) -> float:
        """1, unless the block's noise is near or under the limit that --faint-noise sets."""
        if self._faint_db is None:
            return 1.0
        depth = -frame_levels((recording.noises[block].mean - recording.channel)[None])[0]
        return float(np.clip((self._faint_db - depth / LOGS_PER_DB) / _FADE_DB, 0, 1))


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
        self._recording: NoisyRecording | None = None
        self.snr, self.speech_power = SNR_RANGE[1], 0.0
        if len(self._sound) >= _MIN_FRAMES:
            sound = bands if len(self._sound) == len(bands) else bands[self._sound]
            self._recording = NoisyRecording(sound, remover.prior, remover._estimator)
            self.speech_power, noise_power = self._powers(self._recording)
            decibels = np.log(max(self.speech_power / noise_power, 1e-9)) / LOGS_PER_DB
            self.snr = float(np.clip(decibels, *SNR_RANGE))

    def __iter__(self) -> Iterator[Floats]:
        if self._recording:
            gains = self._with_silence(self._amplitude_gains(self._recording))
            return self._remover._synthesis(self._signal, gains)
        return (stretch.astype(np.float32) for stretch in stretches(self._signal))

    def _powers(self, recording: NoisyRecording) -> tuple[float, float]:
        """The speech's power and the noise's, each summed over the blocks."""
        weights = self._remover._analysis.power_weights
        total = noise_total = 0.0
        for rows, noise in zip(recording.blocks, recording.noises, strict=True):
            powers = np.exp(recording.bands[rows], dtype=np.float64).mean(axis=0)
            noise_powers = np.exp(noise.mean + np.diag(noise.covariance) / 2)
            total += powers @ weights
            noise_total += np.minimum(noise_powers, powers) @ weights
        return float(total - noise_total), float(noise_total)

    def _amplitude_gains(self, recording: NoisyRecording) -> Iterator[tuple[slice, Floats]]:
        """Yield runs of rows among the non-silent frames, with their gains (frames, bands)."""
        remover, blocks = self._remover, recording.blocks
        views_of = lru_cache(2)(lambda block: recording.views(block) @ remover._to_network_bands)
        for run in row_ranges(len(blocks), _BLOCKS_AT_ONCE):
            # One more block on each side gives the network and the gate their context.
            first, stop = max(run.start - 1, 0), min(run.stop + 1, len(blocks))
            views = np.concatenate([views_of(block) for block in range(first, stop)])
            log_gains = built_in_network()(views, remover._network_rate == min(BUILT_IN_RATES))
            strengths = (1 - remover.mix) * _gate(log_gains)
            for block in range(run.start, run.stop):
                rows, offset = blocks[block], blocks[first].start
                own = slice(rows.start - offset, rows.stop - offset)
                strength = strengths[own, None] * remover._faintness_factor(recording, block)
                yield rows, 1 + strength * np.expm1(np.maximum(log_gains[own], _MIN_LOG_GAIN) / 2)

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


def _gate(log_gains: Floats) -> Floats:
    """How much of each frame's gains to apply, from 0 to 1.

    Where the network would remove only a little in the seconds around, the speech is clean and
    dry. It then stays exactly as it is.
    """
    totals = np.concatenate([[0], np.cumsum(-log_gains.mean(axis=1), dtype=np.float64)])
    frames = np.arange(len(log_gains))
    starts, stops = (
        np.maximum(frames - _GATE_FRAMES, 0),
        np.minimum(frames + _GATE_FRAMES, len(frames)),
    )
    removed = (totals[stops] - totals[starts]) / (stops - starts)
    return np.asarray(np.interp(removed, _GATE_RANGE, [0, 1]))


def remove_noise(
    samples: Samples, rate: float, prior: SpeechPrior | FileName | None = None, **options: Any
) -> Samples:
    """Remove the noise from samples, and return them with the same type, shape and scale.

    Keywords are the fields of `NoiseRemovalOptions`. For many recordings, make a `NoiseRemover`.

    >>> cleaned = fetools.remove_noise(np.pad(speech, 4000) + np.tile(noise, 2), 8000)
    >>> bool(cleaned[:3000].std() < noise.std() / 2)
    True
    """
    return NoiseRemover(rate, prior, **options)(samples)

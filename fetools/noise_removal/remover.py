"""The noise remover, which runs every stage from noisy samples to cleaned samples."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, cast

import numpy as np

from fetools.arrays import Floats, Samples, row_ranges
from fetools.dsp.lazy import stretches
from fetools.dsp.signal import CheckedSignal, Signal, as_channels, checked_rate, in_type_of
from fetools.dsp.silence import around_silence
from fetools.errors import FetoolsError
from fetools.noise_removal.analysis import LOGS_PER_DB, NUM_BANDS
from fetools.noise_removal.gains import amplitude_gains, gate, losses
from fetools.noise_removal.online import OnlineCleaning
from fetools.noise_removal.prior import MAX_RATE, SpeechPrior
from fetools.noise_removal.recording import NoisyRecording
from fetools.noise_removal.stages import Stages
from fetools.options import Options, option, resolved_options
from fetools.paths import FileName

SNR_RANGE = (-20.0, 60.0)

_MIN_FRAMES = 10
_BLOCKS_AT_ONCE = 24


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
        self.mix = options.mix
        if rate < self.prior.rate:
            raise FetoolsError(
                f"audio at {rate:g} Hz lacks the top bands of a prior for {self.prior.rate:g} Hz; "
                f"train one with --sample-frequency={rate:g} --allow-downsample=true"
            )
        if rate > MAX_RATE:
            raise FetoolsError(f"noise is removed at up to {MAX_RATE} Hz, not {rate:g} Hz")
        self._stages = Stages(rate, self.prior, options.mix, options.faint_noise)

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
        return Cleaning(self._stages, CheckedSignal(signal))

    def online(self) -> OnlineCleaning:
        """Clean audio that arrives in chunks, as from a microphone."""
        return OnlineCleaning(self._stages)

    def _cleaned(self, signal: Samples) -> Samples:
        cleaned, done = np.empty(len(signal), signal.dtype), 0
        for stretch in Cleaning(self._stages, signal):
            rows = slice(done, done := done + len(stretch))
            cleaned[rows] = in_type_of(signal[rows], stretch)
        return cleaned


class Cleaning:
    """A recording whose noise has been estimated. Iterating yields its cleaned samples in chunks.

    `snr` is the estimated ratio of speech power to noise power over the whole recording, in dB from
    -20 to 60. Only the log bands are kept in memory, which take 9 kB per second of audio.

    >>> cleaning = fetools.NoiseRemover(8000).analyse(np.pad(speech, 4000) + np.tile(noise, 2))
    >>> round(cleaning.snr, -1), sum(len(stretch) for stretch in cleaning)
    (20.0, 16000)
    """

    def __init__(self, stages: Stages, signal: Signal) -> None:
        self._stages, self._signal = stages, signal
        bands, self._is_sound = stages.analysis(signal)
        self._recording: NoisyRecording | None = None
        if self._is_sound.sum() >= _MIN_FRAMES:
            sound = bands if self._is_sound.all() else bands[self._is_sound]
            self._recording = NoisyRecording(sound, stages.prior, stages.estimator)

    @property
    def snr(self) -> float:
        decibels = np.log(max(self.speech_power / self._powers[1], 1e-9)) / LOGS_PER_DB
        return float(np.clip(decibels, *SNR_RANGE)) if self._recording else SNR_RANGE[1]

    @property
    def speech_power(self) -> float:
        return self._powers[0]

    def __iter__(self) -> Iterator[Floats]:
        if self._recording:
            blocks = self._amplitude_gains(self._recording)
            gains = around_silence(blocks, self._is_sound, np.ones(NUM_BANDS))
            return self._stages.synthesis(self._signal, gains)
        return (stretch.astype(np.float32) for stretch in stretches(self._signal))

    @cached_property
    def _powers(self) -> tuple[float, float]:
        """The speech's power and the noise's, each summed over the blocks."""
        if not (recording := self._recording):
            return 0.0, 1.0
        weights = self._stages.analysis.power_weights
        total = noise_total = 0.0
        for rows, noise in zip(recording.blocks, recording.noises, strict=True):
            powers = np.exp(recording.bands[rows]).mean(axis=0, dtype=np.float64)
            noise_powers = np.exp(noise.mean + np.diag(noise.covariance) / 2)
            total += powers @ weights
            noise_total += np.minimum(noise_powers, powers) @ weights
        return float(total - noise_total), float(noise_total)

    def _amplitude_gains(self, recording: NoisyRecording) -> Iterator[Floats]:
        """Yield the gains (frames, bands) of the frames that are not digital silence."""
        stages, blocks = self._stages, recording.blocks
        views_of = lru_cache(2)(recording.views)
        for run in row_ranges(len(blocks), _BLOCKS_AT_ONCE):
            # One more block on each side gives the network and the gate their context.
            first, stop = max(run.start - 1, 0), min(run.stop + 1, len(blocks))
            log_gains = stages.log_gains(np.concatenate(list(map(views_of, range(first, stop)))))
            strengths = gate(losses(log_gains))
            for block in range(run.start, run.stop):
                rows, offset = blocks[block], blocks[first].start
                own = slice(rows.start - offset, rows.stop - offset)
                factor = stages.strength(recording.channel, recording.noises[block])
                yield amplitude_gains(log_gains[own], factor * strengths[own])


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

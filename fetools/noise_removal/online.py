"""Removing noise from audio that is still arriving.

The stages are those for a whole recording. They run at fixed places in the signal, so that how it
is cut into chunks does not matter, and they estimate the noise and the level from the past alone.
"""

import numpy as np

from fetools.arrays import Floats, Samples, numbers
from fetools.dsp.signal import MAX_CHANNELS, RecentSamples, in_type_of, mono
from fetools.errors import FetoolsError
from fetools.noise_removal.analysis import NUM_BANDS, scale_of
from fetools.noise_removal.gains import GATE_FRAMES, amplitude_gains, gate, losses
from fetools.noise_removal.network import FRAMES_AHEAD
from fetools.noise_removal.recording import CONTEXT_FRAMES, QUANTILE_FRAMES, Viewer
from fetools.noise_removal.stages import Stages
from fetools.noise_removal.synthesis import Filtering

_HOP_FRAMES = 16  # which are cleaned at a time
_WAITING_FRAMES = 12  # which must follow a frame before it is cleaned
_FRAMES_PER_ESTIMATE, _NUM_PASSES = 48, 2
_NOISE_FRAMES = 250
_REMEMBERED_FRAMES = 3000  # for so long, the loudest speech sets the level
_MIN_FRAMES = 10


class OnlineCleaning:
    """Cleans one stream chunk by chunk. Get it from `NoiseRemover.online`.

    Together, `accept` and `finish` return as many samples as they were given, with no shift and in
    the same type. A sample comes back at most `delay` seconds after it came in.

    >>> online = fetools.NoiseRemover(8000).online()
    >>> [len(online.accept(chunk)) for chunk in np.split(speech + noise, 4)], len(online.finish())
    ([340, 2560, 1280, 2560], 1260)
    """

    def __init__(self, stages: Stages) -> None:
        framing = stages.analysis.framing
        self.delay = (
            (_HOP_FRAMES + _WAITING_FRAMES) * framing.shift + framing.length
        ) / stages.rate
        self._stages, self._channels = stages, list[_Channel]()
        self._waiting: Samples = np.empty(0, np.float32)
        self._is_finished = False

    def accept(self, samples: Samples) -> Samples:
        """Take samples (count,) or (count, channels), and return those that are now cleaned."""
        self._refuse_if_finished()
        samples = numbers(samples, "the samples")
        if not len(samples):
            self._waiting = self._waiting if self._channels else samples
            return self._waiting[:0]
        if not self._channels:
            if samples.ndim > 2 or not 0 < samples[0].size <= MAX_CHANNELS:
                raise FetoolsError(f"expected samples (count, channels), not {samples.shape}")
            self._channels = [
                _Channel(self._stages, samples.dtype.kind == "f") for _ in range(samples[0].size)
            ]
            self._waiting = samples[:0]
        if (samples.dtype, samples.shape[1:]) != (self._waiting.dtype, self._waiting.shape[1:]):
            raise FetoolsError("every chunk needs the type and the channels of the first")
        columns = [mono(each) for each in samples.reshape(len(samples), -1).T]
        self._waiting = np.concatenate([self._waiting, samples])
        return self._release(
            [each.accept(new) for each, new in zip(self._channels, columns, strict=True)]
        )

    def finish(self) -> Samples:
        """End the stream, and return its remaining samples."""
        self._refuse_if_finished()
        self._is_finished = True
        return (
            self._release([each.finish() for each in self._channels])
            if self._channels
            else self._waiting
        )

    def _release(self, channels: list[Floats]) -> Samples:
        done, self._waiting = np.split(self._waiting, [len(channels[0])])
        return in_type_of(done, np.stack(channels, axis=1).reshape(done.shape))

    def _refuse_if_finished(self) -> None:
        if self._is_finished:
            raise FetoolsError("this stream is finished; call online() for the next")


class _Channel:
    def __init__(self, stages: Stages, is_float: bool) -> None:
        self._stages, self._analysis, self._is_float = stages, stages.analysis, is_float
        self._samples, self._filtering = RecentSamples(), Filtering(stages.synthesis)
        self._tracker, self._past, self._peak = _NoiseTracker(stages), list[Floats](), 0.0
        # The counts of the frames that have come, have had all their context, and are cleaned.
        self._num_frames = self._num_settled = self._num_cleaned = 0
        self._powers = np.empty((0, NUM_BANDS), np.float32)  # of the latest frames
        self._removed: Floats = np.empty(0, np.float32)  # from the latest settled frames

    def accept(self, samples: Samples) -> Floats:
        self._samples.append(samples)
        parts: list[Floats] = [np.empty(0, np.float32)]
        while self._analysis.framing.count(len(self._samples)) >= self._num_frames + _HOP_FRAMES:
            parts.append(self._advance(self._num_frames + _HOP_FRAMES, _WAITING_FRAMES))
        self._samples.forget(self._filtering.position)
        return np.concatenate(parts)

    def finish(self) -> Floats:
        count = self._analysis.framing.count(len(self._samples))
        parts = [self._advance(count, 0)] if count > self._num_cleaned else []
        return np.concatenate([*parts, self._filtering.finish(self._samples)])

    def _advance(self, num_frames: int, num_waiting: int) -> Floats:
        """Take in the frames up to `num_frames`, and clean all but the last `num_waiting`."""
        if num_frames > self._num_frames:
            self._take(num_frames - self._num_frames)
        count = num_frames - self._num_settled
        newly_settled = max(count - FRAMES_AHEAD, 0) // 2 * 2
        log_gains = np.zeros((count, NUM_BANDS), np.float32)
        if viewer := self._tracker.viewer:
            bands = self._analysis.logs(self._powers.copy(), scale_of(self._peak))
            views = viewer(bands, slice(len(bands) - count, len(bands)))
            log_gains = self._stages.log_gains(views, self._past, newly_settled)
        removed = np.append(self._removed, losses(log_gains))
        strengths = self._tracker.strength * gate(removed)[-count:]
        due = slice(self._num_cleaned - self._num_settled, count - num_waiting)
        self._removed = removed[: len(self._removed) + newly_settled][-GATE_FRAMES:]
        self._num_settled += newly_settled
        self._num_cleaned = num_frames - num_waiting
        return self._filtering.push(self._samples, amplitude_gains(log_gains[due], strengths[due]))

    def _take(self, count: int) -> None:
        framing, rows = self._analysis.framing, slice(0, count)
        start = self._num_frames * framing.shift
        span = self._samples[start : start + (count - 1) * framing.shift + framing.length]
        self._peak = max(self._peak, float(np.abs(span).max())) if self._is_float else 0
        powers, gain = self._analysis.powers(span, rows), scale_of(self._peak)
        self._tracker.add(powers[self._analysis.is_sound(span, rows, gain)], gain)
        self._powers = np.concatenate([self._powers[-FRAMES_AHEAD - CONTEXT_FRAMES :], powers])
        self._num_frames += count


class _NoiseTracker:
    """The noise of the last seconds, and the channel of those and of the loudest recent speech.

    `viewer` is None until there has been enough sound.
    """

    def __init__(self, stages: Stages) -> None:
        self._stages, self._gain = stages, 0.0
        self._powers = self._loudest = np.empty((0, NUM_BANDS), np.float32)
        self._loudest_level, self._loudest_age, self._num_new = -np.inf, 0, 0
        self.viewer: Viewer | None = None
        self.strength = 0.0

    def add(self, powers: Floats, gain: float) -> None:
        self._powers = np.concatenate([self._powers, powers])[-2 * QUANTILE_FRAMES :]
        self._num_new += len(powers)
        is_early = len(self._powers) < _NOISE_FRAMES
        is_due = self._num_new >= (1 if is_early else _FRAMES_PER_ESTIMATE) or gain != self._gain
        if is_due and len(self._powers) >= _MIN_FRAMES:
            self._estimate(gain)

    def _estimate(self, gain: float) -> None:
        stages, estimator = self._stages, self._stages.estimator
        around = stages.analysis.logs(self._powers.copy(), gain)
        blocks, self._loudest_age = [around[-_NOISE_FRAMES:]], self._loudest_age + self._num_new
        level = estimator.speech_level(blocks[0]) - 2 * np.log(gain)
        if level >= self._loudest_level or self._loudest_age > _REMEMBERED_FRAMES:
            self._loudest, self._loudest_level, self._loudest_age = (
                self._powers[-_NOISE_FRAMES:],
                level,
                0,
            )
        else:
            blocks.append(stages.analysis.logs(self._loudest.copy(), gain))
        channel, (noise, *_) = estimator(blocks, _NUM_PASSES)
        self.viewer = Viewer(stages.prior, channel, noise, around, blocks[-1])
        self.strength = stages.strength(channel, noise)
        self._gain, self._num_new = gain, 0

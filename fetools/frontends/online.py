"""Features of audio that is still arriving."""

from collections.abc import Callable

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.dsp.framing import Framing
from fetools.dsp.signal import Signal, mono, require_16_bit_scale
from fetools.errors import FetoolsError
from fetools.frontends.finishing import Sliding, frame_ranges

_SAMPLES_TO_JUDGE_SCALE = 1 << 14


class OnlineFeatures:
    """One utterance, taken chunk by chunk. A front end's `online` makes it.

    Together, the results of `accept` and `finish` are the frames of one call on all the samples,
    up to rounding. A frame comes as soon as its samples, and those of its deltas, have.

    >>> online = fetools.Mfcc(8000, delta_order=2).online()
    >>> [len(online.accept(chunk)) for chunk in np.split(speech, 4)], len(online.finish())
    ([19, 25, 25, 25], 4)
    """

    def __init__(
        self,
        framing: Framing,
        statics: Callable[[Signal, slice], Floats],
        stage: Sliding,
        checks_scale: bool,
    ) -> None:
        self._framing, self._statics, self._stages = framing, statics, [stage]
        self._received = _RecentSamples()
        self._num_frames = 0
        self._opening = _RecentSamples() if checks_scale else None  # until the scale is judged
        self._is_finished = False

    def accept(self, samples: Samples) -> Floats:
        """The float32 frames (n, dim) that these samples complete, which may be none.

        The samples are (count,) or (count, 1), on the 16-bit scale. They are copied.
        """
        self._refuse_if_finished()
        self._received.append(samples := mono(samples))
        if self._opening is not None:
            self._opening.append(samples)
        framing, count = self._framing, len(self._received)
        whole = (count - framing.start(0) - framing.length) // framing.shift + 1
        return self._frames_up_to(min(whole, framing.count(count)))

    def finish(self) -> Floats:
        """The last frames (n, dim), which had to wait for the end."""
        self._refuse_if_finished()
        self._is_finished = True
        return self._frames_up_to(self._framing.count(len(self._received)))

    def _refuse_if_finished(self) -> None:
        if self._is_finished:
            raise FetoolsError("this utterance is finished; call online() for the next")

    def _frames_up_to(self, stop: int) -> Floats:
        is_due = self._is_finished or len(self._received) >= _SAMPLES_TO_JUDGE_SCALE
        if is_due and self._opening is not None:
            require_16_bit_scale(self._opening)
            self._opening = None
        first, self._num_frames = self._num_frames, max(self._num_frames, stop)
        blocks = [
            self._statics(self._received, slice(first + rows.start, first + rows.stop))
            for rows in frame_ranges(self._num_frames - first)
        ]
        # A frame that is mirrored at the end looks back by up to its own length.
        self._received.forget(self._framing.start(self._num_frames) - self._framing.length)
        for stage in self._stages:
            blocks = [stage.push(blocks, is_last=self._is_finished)]
        return blocks[0]


def followed_by(online: OnlineFeatures, stage: Sliding) -> OnlineFeatures:
    online._stages.append(stage)
    return online


class _RecentSamples:
    """A signal that grows, of which only the end is held."""

    def __init__(self) -> None:
        self._start, self._held = 0, np.empty(0, np.float32)

    def __len__(self) -> int:
        return self._start + len(self._held)

    def __getitem__(self, stretch: slice, /) -> Samples:
        return self._held[stretch.start - self._start : stretch.stop - self._start]

    def append(self, samples: Samples) -> None:
        self._held = np.concatenate([self._held, samples], dtype=np.float32)

    def forget(self, before: int) -> None:
        count = min(max(before - self._start, 0), len(self._held))
        self._start, self._held = self._start + count, self._held[count:]

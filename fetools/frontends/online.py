"""Features of audio that is still arriving."""

from collections.abc import Callable

from fetools.arrays import Floats, Samples
from fetools.dsp.framing import Framing
from fetools.dsp.signal import RecentSamples, Signal, mono, require_16_bit_scale
from fetools.errors import FetoolsError
from fetools.frontends.finishing import Sliding, frame_ranges

_SCALE_CHECK_SAMPLES = 1 << 14


class OnlineFeatures:
    """Computes the features of one utterance chunk by chunk. Get it from `FrontEnd.online`.

    Up to rounding, `accept` and `finish` together return the same frames as one call on all the
    samples. A frame is returned as soon as its samples, and those that its deltas need, arrive.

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
        self._received = RecentSamples()
        self._num_frames = 0
        self._unchecked = RecentSamples() if checks_scale else None  # until the scale is checked
        self._is_finished = False

    def accept(self, samples: Samples) -> Floats:
        """Return the float32 frames (n, dim) that these samples complete; there may be none.

        The samples are (count,) or (count, 1), on the 16-bit scale. They are copied.
        """
        self._refuse_if_finished()
        self._received.append(samples := mono(samples))
        if self._unchecked is not None:
            self._unchecked.append(samples)
        framing, count = self._framing, len(self._received)
        whole = (count - framing.start(0) - framing.length) // framing.shift + 1
        return self._frames_up_to(min(whole, framing.count(count)))

    def finish(self) -> Floats:
        """End the utterance, and return its remaining frames (n, dim)."""
        self._refuse_if_finished()
        self._is_finished = True
        return self._frames_up_to(self._framing.count(len(self._received)))

    def _refuse_if_finished(self) -> None:
        if self._is_finished:
            raise FetoolsError("this utterance is finished; call online() for the next")

    def _frames_up_to(self, stop: int) -> Floats:
        can_check = self._is_finished or len(self._received) >= _SCALE_CHECK_SAMPLES
        if can_check and self._unchecked is not None:
            require_16_bit_scale(self._unchecked)
            self._unchecked = None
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

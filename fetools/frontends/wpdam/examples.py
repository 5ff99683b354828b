"""Utterances to train on, and a sample of them that fits in memory."""

import heapq
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fetools.arrays import Alignment, Floats, Samples
from fetools.dsp.resample import SHARP_ZEROS, resample
from fetools.dsp.seeding import generator_for
from fetools.dsp.signal import checked_rate
from fetools.errors import SkipUtterance, about
from fetools.frontends.wpdam.front_end import note_rate, working_rate
from fetools.frontends.wpdam.options import WpdamSettings

_MAX_WORDS_COVERED = 200


class WpdamExample(NamedTuple):
    """An utterance to train on, with its `words` or its `alignment` (one class per 10 ms).

    >>> fetools.WpdamExample("utt1", speech, 8000, words=["one"]).alignment is None
    True
    """

    key: str
    samples: Samples
    rate: float
    words: Sequence[str] = ()
    alignment: Alignment | None = None


def at_working_rate(samples: Samples, rate: float, settings: WpdamSettings) -> Floats:
    note_rate(checked_rate(rate), settings)
    return resample(samples, rate, working_rate(settings), zeros=SHARP_ZEROS)


def usable(example: WpdamExample, settings: WpdamSettings) -> WpdamExample:
    """Resample the example to the working rate. Skip it if it is silent or has no labels."""
    if example.alignment is None and not example.words:
        raise SkipUtterance("its transcript has no words")
    samples = at_working_rate(example.samples, example.rate, settings.for_rate(example.rate))
    if not len(samples) or samples.min() == samples.max():
        raise SkipUtterance("the audio is silent")
    return example._replace(samples=samples, rate=working_rate(settings))


def draw_sample(
    examples: Iterable[WpdamExample], settings: WpdamSettings, minutes: float, seed: int
) -> list[WpdamExample]:
    """Draw about `minutes` of usable examples at random, seeded by their keys.

    Examples that contain a new word have priority, so that a small vocabulary is fully covered.
    """
    heap: list[tuple[float, int, WpdamExample]] = []
    seen_words: set[str] = set()
    room = minutes * 60 * working_rate(settings)
    for number, example in enumerate(examples):
        is_new = len(seen_words) < _MAX_WORDS_COVERED and not seen_words.issuperset(example.words)
        priority = is_new + generator_for(f"sample {example.key}", seed).random()
        if room < 0 and priority < heap[0][0]:
            continue
        try:
            with about(f"key {example.key}"):
                example = usable(example, settings)
        except SkipUtterance:
            continue  # the second pass reports it
        seen_words.update(example.words if is_new else ())
        heapq.heappush(heap, (priority, number, example))
        room -= len(example.samples)
        while room + len(heap[0][2].samples) < 0:
            room += len(heapq.heappop(heap)[2].samples)
    return sorted((example for *_, example in heap), key=lambda example: example.key)

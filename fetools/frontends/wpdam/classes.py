"""The LDA class of each frame, from an alignment that is given or made from a transcript."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from fetools.arrays import Alignment, Bools, Floats, Samples
from fetools.errors import SkipUtterance
from fetools.frontends.base import for_decoded_audio
from fetools.frontends.mfcc import Mfcc
from fetools.frontends.wpdam.preprocessing import RATE
from fetools.recognizer.decoder import Decoder, DecoderOptions
from fetools.recognizer.trainer import SILENCE, TrainerOptions, check_trainable, train_hmms

_MAX_EXTRA, _MAX_MISSING = 8, 2  # frames of an alignment, compared with WPDAM's 48 ms frames


def centred(alignment: Alignment, count: int) -> list[str | None]:
    """The class at the centre of each WPDAM frame. These frames are longer than usual, so fewer."""
    extra = len(alignment) - count
    if not (len(alignment) and -_MAX_MISSING <= extra <= _MAX_EXTRA):
        raise SkipUtterance(
            f"its alignment has {len(alignment)} frames, and its audio {count}; "
            "alignments need a frame every 10 ms, with none dropped"
        )
    rows = np.clip(np.arange(count) + extra // 2, 0, len(alignment) - 1)
    return [None if alignment[row] is None else str(alignment[row]) for row in rows]


def uniform_cut(words: Sequence[str], speech: Bools, num_states: int) -> list[str | None]:
    """Share the frames of speech equally among the states of the words."""
    states = [f"{word}[{state}]" for word in words for state in range(num_states)]
    count = np.count_nonzero(speech)
    if not 0 < len(states) <= count:
        raise SkipUtterance(f"{count} frames of speech cannot hold its {len(states)} states")
    indices = (np.cumsum(speech) - 1) * len(states) // count
    return [states[index] if speech[row] else SILENCE for row, index in enumerate(indices)]


class Aligner:
    """Aligns transcripts with whole-word MFCC models, trained on some utterances at 8 kHz."""

    def __init__(self, num_states: int) -> None:
        self._options = TrainerOptions(num_states=num_states, num_gaussians=2)
        self._mfcc = for_decoded_audio(Mfcc(RATE, subtract_mean=True, delta_order=2))
        self._decoder: Decoder | None = None

    def train(self, audio: Mapping[str, Samples], transcripts: Mapping[str, Sequence[str]]) -> None:
        features = {}
        for key, samples in audio.items():
            with suppress(SkipUtterance):  # it is reported later, when the utterance is aligned
                features[key] = self._features(samples, transcripts[key])
        if features:
            hmms = train_hmms(features, transcripts, self._options)
            self._decoder = Decoder(hmms, DecoderOptions(silence=SILENCE))

    def __call__(self, samples: Samples, words: Sequence[str]) -> Alignment:
        features = self._features(samples, words)
        models = self._decoder.hmms.hmms if self._decoder else {}
        if unknown := [word for word in words if word not in models]:
            raise SkipUtterance(
                f"the aligner never heard '{unknown[0]}'; raise --sample-minutes, "
                "or give --alignments"
            )
        assert self._decoder is not None
        likelihoods = self._decoder.hmms.mixtures.log_likelihoods(features)
        states = self._decoder.align(likelihoods, words).states
        return [SILENCE if state < self._options.silence_states else state for state in states]

    def _features(self, samples: Samples, words: Sequence[str]) -> Floats:
        features = self._mfcc(samples)
        check_trainable(features, words, self._options)
        return features

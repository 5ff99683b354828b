"""Reading noise and noisy speech as a model's front end would."""

import os
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from fetools.arrays import Floats
from fetools.audio.samples import Audio
from fetools.compensation.clean_model.feature_spec import FeatureSpec
from fetools.dsp.resample import SHARP_ZEROS, resample
from fetools.dsp.signal import mono, require_16_bit_scale
from fetools.errors import FetoolsError, WrongType, about
from fetools.paths import FileName, extended_name
from fetools.tables.corpus import AudioOptions, Corpus, Utterance

Noise: TypeAlias = FileName | Audio | Iterable[Audio | Utterance]


class AudioReader:
    """Reads noise and noisy speech at the model's rate."""

    def __init__(self, spec: FeatureSpec, rate: float, channel: int) -> None:
        self._rate, self._spec = rate, spec.at_rate(rate)
        self._may_upsample, self._raw = spec.audio.allow_upsample, spec.raw_format
        self._channel = channel

    def read(
        self, source: Noise, segments: str = "", *, is_speech: bool = False
    ) -> Iterator[Utterance]:
        is_empty = True
        for utterance in self._utterances(source, segments):
            is_empty = False
            if is_speech:
                self._spec.require_coding_of(utterance.rate)
            yield self._at_model_rate(utterance, name_of(source))
        if is_empty:
            raise FetoolsError(f"{name_of(source)}: no utterances")

    def _utterances(self, source: Noise, segments: str) -> Iterator[Utterance]:
        if isinstance(source, str | os.PathLike):
            options = AudioOptions(channel=self._channel, segments=segments)
            yield from Corpus(source, options, any_rate=True, raw=self._raw)
            return
        if segments:
            raise FetoolsError("segments need a table of recordings")
        for each in [source] if isinstance(source, Audio | Utterance) else source:
            if isinstance(each, Audio):
                samples = self._one_channel(each)
                yield Utterance("noise", samples, each.rate, len(samples) / each.rate)
            elif isinstance(each, Utterance):
                yield each
            else:
                raise WrongType("samples of noise need their rate: give Audio(samples, rate)")

    def _one_channel(self, audio: Audio) -> Floats:
        samples = np.asarray(audio.samples)
        is_chosen = samples.ndim == 2 and 0 <= self._channel < samples.shape[1]
        with about("the noise"):
            require_16_bit_scale(
                chosen := mono(samples[:, self._channel] if is_chosen else samples)
            )
        return chosen

    def _at_model_rate(self, utterance: Utterance, name: str) -> Utterance:
        if utterance.rate < self._rate and not self._may_upsample:
            raise FetoolsError(
                f"{name}: at {utterance.rate:g} Hz, it lacks the upper bands of a model "
                f"for {self._rate:g} Hz; record it at that rate or above"
            )
        if utterance.rate == self._rate:
            return utterance
        samples = resample(utterance.samples, utterance.rate, self._rate, zeros=SHARP_ZEROS)
        return utterance._replace(samples=samples, rate=self._rate)


def name_of(source: Noise) -> str:
    return extended_name(source) if isinstance(source, str | os.PathLike) else "the noise"

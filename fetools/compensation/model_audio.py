"""Noise and noisy speech, brought to the sample rate of a model."""

import os
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from fetools.audio.samples import Audio
from fetools.dsp.resample import SHARP_ZEROS, resample
from fetools.dsp.signal import mono, require_16_bit_scale
from fetools.errors import FetoolsError, WrongType, about
from fetools.paths import FileName, PlainPath, extended_name
from fetools.tables.audio import AudioTable
from fetools.tables.corpus import AudioOptions, Utterance
from fetools.tables.reader import Entry

Noise: TypeAlias = FileName | Audio | Iterable[Audio | Utterance]


def audio_source(noise: Noise, channel: int) -> FileName | AudioTable:
    return noise if isinstance(noise, str | os.PathLike) else _AudioInMemory(noise, channel)


def name_of(noise: Noise) -> str:
    return extended_name(noise) if isinstance(noise, str | os.PathLike) else "the noise"


def at_model_rate(utterance: Utterance, config: AudioOptions, rate: float) -> Utterance:
    if utterance.rate < rate and not config.allow_upsample:
        raise FetoolsError(
            f"at {utterance.rate:g} Hz, the audio lacks the upper bands of a model for {rate:g} "
            "Hz; record it at that rate or above"
        )
    if utterance.rate == rate:
        return utterance
    samples = resample(utterance.samples, utterance.rate, rate, zeros=SHARP_ZEROS)
    return utterance._replace(samples=samples, rate=rate)


class _AudioInMemory(AudioTable):
    """Audio that a library call passed as arrays, wrapped as a table that a job can read."""

    def __init__(self, audio: Audio | Iterable[Audio | Utterance], channel: int) -> None:
        super().__init__(PlainPath("the noise"))
        self._audio = [audio] if isinstance(audio, Audio | Utterance) else audio
        self._channel = channel
        self._listing = ()

    def entries(self) -> Iterator[Entry]:
        for each in self._audio:
            if isinstance(each, Utterance):
                audio = Audio(np.asarray(each.samples)[:, None], int(each.rate))
                yield Entry(each.key, f"key {each.key}", value=audio)
            elif isinstance(each, Audio):
                yield Entry("noise", self.name, value=self._checked(each))
            else:
                raise WrongType("samples of noise need their rate: give Audio(samples, rate)")

    def _checked(self, audio: Audio) -> Audio:
        samples = np.asarray(audio.samples)
        is_chosen = samples.ndim == 2 and 0 <= self._channel < samples.shape[1]
        with about(self.name):
            chosen = mono(samples[:, self._channel] if is_chosen else samples)
            require_16_bit_scale(chosen)
        return Audio(chosen[:, None], audio.rate)

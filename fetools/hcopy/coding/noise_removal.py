"""REMOVENOISE and SPEECHPRIOR, which denoise the audio as remove-noise does before coding."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fetools.arrays import Samples
from fetools.dsp.signal import Signal, mono, rounded_to
from fetools.hcopy.coding import statuses
from fetools.hcopy.coding.settings import MODULES, UncheckedSettings, settings_from
from fetools.paths import PlainPath
from htk_io import Config

if TYPE_CHECKING:
    from fetools.noise_removal.remover import NoiseRemover


@dataclass(frozen=True, kw_only=True)
class NoiseSettings(UncheckedSettings):
    removenoise: bool = False
    speechprior: str = ""

    @classmethod
    def from_config(cls, config: Config) -> "NoiseSettings":
        return settings_from(config, cls, *MODULES)


class NoiseRemoval:
    """Returns exactly the samples that remove-noise writes, so either gives the same features."""

    def __init__(self, config: Config) -> None:
        settings = NoiseSettings.from_config(config)
        self.is_on = settings.removenoise
        self._prior, self._removers = None, dict[int, "NoiseRemover"]()
        if self.is_on and settings.speechprior:
            from fetools.noise_removal.prior import SpeechPrior

            with statuses.failing_as(statuses.BAD_SETTING):
                self._prior = SpeechPrior.read(PlainPath(settings.speechprior))

    def __call__(self, samples: Samples, rate: float) -> Samples:
        if not self.is_on:
            return samples
        samples = mono(samples)
        return np.concatenate(list(self.stretches(samples, rate)) or [samples])

    def stretches(self, signal: Signal, rate: float) -> Iterator[Samples]:
        from fetools.noise_removal.remover import NoiseRemover

        if (rate := round(rate)) not in self._removers:
            self._removers[rate] = NoiseRemover(rate, self._prior)
        cleaning = self._removers[rate].analyse(signal)
        return (rounded_to(stretch, np.dtype(np.int16))[0] for stretch in cleaning)

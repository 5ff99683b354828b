"""The WPDAM front end, which runs the stages from samples to features."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from fetools.arrays import Bools, Floats, Samples
from fetools.dsp.mel import dct_matrix
from fetools.dsp.signal import Signal
from fetools.errors import FetoolsError, log
from fetools.frontends.base import FrontEnd
from fetools.frontends.finishing import joined
from fetools.frontends.wpdam.model import WpdamModel
from fetools.frontends.wpdam.options import WIDE_RATE, WpdamOptions, WpdamSettings
from fetools.frontends.wpdam.postprocessing import frames_to_keep, normalised_blocks
from fetools.frontends.wpdam.preprocessing import FRAMING, RATE, Waveform
from fetools.frontends.wpdam.statics import compress, measure, num_nodes
from fetools.paths import FileName

_NUM_COSINES = 13


class Wpdam(FrontEnd[WpdamOptions]):
    """Denoised wavelet packet energies and LPC cepstra, with derivatives, transformed by LDA.

    The model is `model`, or else the file that the options name. Without a model, a DCT of the
    energies replaces the cepstra and the LDA. The features are (frames, dim).

    >>> fetools.Wpdam(8000)(speech).shape
    (96, 39)
    """

    options_type = WpdamOptions
    native_rate = RATE
    why_not_linear = (
        "WPDAM shrinks wavelet coefficients and compresses by a root, so it is no linear map of "
        "log band energies; it removes noise itself, and its models need no compensation"
    )
    frame_shift = FRAMING.shift / RATE

    def __init__(
        self,
        rate: float,
        options: WpdamOptions | None = None,
        model: WpdamModel | FileName | None = None,
        **keywords: Any,
    ) -> None:
        self.model = model if isinstance(model, WpdamModel | None) else WpdamModel.read(model)
        super().__init__(rate, options, **keywords)

    def _prepare(self) -> None:
        if self.options.model and not self.model:
            self.model = WpdamModel.read(self.options.model)
        stated = self.options.settings(self.model.settings if self.model else None)
        self.settings = stated.for_rate(self.rate)
        self.checks_scale = not self.settings.fix_level
        if self.model:
            weights = self.model.lda * self.model.beta
            self._weights = np.ascontiguousarray(weights.T, np.float32)
            self._offsets = self.model.lda @ (self.model.alpha - self.model.mean)
        else:
            _refuse_if_untrained(self.options, self.settings)
            self.settings = replace(self.settings, lpcc="none")
            cosines = dct_matrix(_NUM_COSINES, num_nodes(self.settings))
            self._cosines = np.ascontiguousarray(cosines.T, np.float32)
        self.dim = len(self.model.lda) if self.model else 3 * _NUM_COSINES

    def analyse(self, samples: Samples) -> tuple[Floats, Bools]:
        """Return the features, and whether each frame of the audio is in or near speech.

        Frame dropping keeps the marked frames. Frame `m` spans 48 ms from `m * 10` ms.
        """
        blocks, kept = self._analysed(self._signal(samples))
        return joined(blocks, len(kept), self.dim), kept

    def analyse_in_blocks(self, signal: Signal) -> tuple[Iterator[Floats], Bools]:
        """Like `analyse`, but the features come in blocks, as from `blocks`."""
        return self._analysed(self._streamed(signal))

    def _blocks(self, signal: Signal, key: str) -> Iterator[Floats]:
        return self._analysed(signal)[0]

    def _analysed(self, signal: Signal) -> tuple[Iterator[Floats], Bools]:
        if not len(signal):
            return iter(()), np.empty(0, bool)
        statics, kept = self._statics(signal)
        return self._transformed(statics, kept), kept

    def _transformed(self, statics: Floats, kept: Bools) -> Iterator[Floats]:
        for rows, block in normalised_blocks(statics, kept, self.settings):
            if self.model and self.settings.non_speech == "fill":
                block[~kept[rows]] = self.model.fill
            # Drop frames last, so that the kept frames round the same way in every mode.
            block = block @ self._weights + self._offsets if self.model else block
            block = block[kept[rows]] if self.settings.non_speech == "drop" else block
            yield block.astype(np.float32, copy=False)

    def _statics(self, signal: Signal) -> tuple[Floats, Bools]:
        settings, model = self.settings, self.model
        note_rate(self.rate, settings)
        waveform = Waveform(signal, self.rate, settings)
        statics = measure(waveform, settings, model.mixtures if model else {})
        compress(statics.energies, settings.compression, (model or settings).breakpoint)
        values = statics.values if model else statics.energies[:, :-1] @ self._cosines
        return values, frames_to_keep(statics.speech, settings.margin)


def working_rate(settings: WpdamSettings) -> int:
    return WIDE_RATE if settings.bandwidth == "wide" else RATE


def note_rate(rate: float, settings: WpdamSettings) -> None:
    """Tell the user once if audio will be resampled."""
    if int(rate) != working_rate(settings):
        _note_resampling(working_rate(settings))


@cache
def _note_resampling(rate: int) -> None:
    log.info(f"WPDAM works at {rate} Hz, so audio at other rates is resampled to that")


def _refuse_if_untrained(options: WpdamOptions, settings: WpdamSettings) -> None:
    needs = {
        "--non-speech=fill": options.non_speech == "fill",
        "--detector=gmm": settings.detector == "gmm",
        "--tree=adaptive": settings.tree == "adaptive",
        "--breakpoint=0": settings.learns_breakpoint,
        "--energies=false": not settings.energies,
        "--reduce-mismatch=true": settings.reduce_mismatch,
        f"--lpcc={options.lpcc}": options.lpcc not in (None, "none"),
    }
    if wanted := [name for name, is_set in needs.items() if is_set]:
        cause = ", ".join(wanted)
        cause = f"--recipe=paper (with {cause})" if settings.recipe == "paper" else cause
        raise FetoolsError(f"{cause} needs a model: make one with train-wpdam, and give --model")

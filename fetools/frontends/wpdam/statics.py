"""The static features: cepstra, and the energies of a tree's nodes, levelled and compressed."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fetools.arrays import Bools, Floats
from fetools.frontends.wpdam.denoising import denoised_powers
from fetools.frontends.wpdam.energy_detector import detect_speech
from fetools.frontends.wpdam.gmm_detectors import is_likelier
from fetools.frontends.wpdam.lpcc import NUM_CEPSTRA, detector_features, packet_cepstra
from fetools.frontends.wpdam.options import WpdamSettings
from fetools.frontends.wpdam.packets import NUM_NODES, UNVOICED_TREE, VOICED_TREE, Packets, pooling
from fetools.frontends.wpdam.preprocessing import Waveform
from fetools.models.gaussians import Mixtures

NUM_ENERGIES = NUM_NODES + 1  # the last is the whole frame's

_SPEECH_LEVEL = 1e6
_MIN_ENERGY = 1e-6
_MIN_LEVEL = 1e-3
_FRAMES_AT_ONCE = 4096


class Statics(NamedTuple):
    values: Floats  # (frames, dim): any cepstra, then the energies
    speech: Bools

    @property
    def energies(self) -> Floats:
        return self.values[:, -NUM_ENERGIES:]


def num_statics(settings: WpdamSettings) -> int:
    return NUM_ENERGIES + (0 if settings.lpcc == "none" else NUM_CEPSTRA)


def measure(
    waveform: Waveform, settings: WpdamSettings, mixtures: Mapping[str, Mixtures]
) -> Statics:
    """An utterance's statics before compression, given the mixtures that its detectors need."""
    packets, silent = Packets(waveform, settings.wavelet), waveform.silent()
    needs_waveform = settings.lpcc == "waveform" or settings.detector_classes
    features = detector_features(waveform, settings) if needs_waveform else np.empty(0)
    if settings.detector == "gmm":
        speech = is_likelier(features, mixtures, "speech", "non-speech") & ~silent
    else:
        speech = detect_speech(packets, silent)
    unvoiced = np.zeros_like(speech)
    if settings.tree == "adaptive":
        unvoiced = speech & is_likelier(features, mixtures, "unvoiced", "voiced")

    statics = Statics(np.empty((waveform.count, num_statics(settings)), np.float32), speech)
    for rows, powers in denoised_powers(packets, speech, silent, settings):
        statics.energies[rows] = _node_energies(powers, unvoiced[rows])
        if settings.lpcc != "none":
            cepstra = packet_cepstra(powers) if settings.lpcc == "packets" else features[rows, :-1]
            statics.values[rows, :NUM_CEPSTRA] = cepstra
    if settings.fix_level:
        _fix_level(statics.energies, speech)
    return statics


def compress(energies: Floats, compression: str, breakpoint: float) -> None:
    """In place, (15) and (16): a root below the breakpoint, and the log above it."""
    for start in range(0, len(energies), _FRAMES_AT_ONCE):
        block = energies[start : start + _FRAMES_AT_ONCE]
        logs = np.log(np.maximum(block, _MIN_ENERGY))
        if compression == "root-log":
            join = float(np.log(breakpoint))
            logs = np.where(logs < join, np.exp(logs * (float(np.log(join)) / join)), logs)
        block[:] = logs


def _node_energies(powers: Floats, unvoiced: Bools) -> Floats:
    energies = powers @ pooling(VOICED_TREE)
    if unvoiced.any():
        energies[unvoiced] = powers[unvoiced] @ pooling(UNVOICED_TREE)
    return energies


def _fix_level(energies: Floats, speech: Bools) -> None:
    whole = energies[:, -1]
    level = whole[speech].mean(dtype=np.float64) if speech.any() else whole.max()
    energies *= _SPEECH_LEVEL / max(float(level), _MIN_LEVEL)

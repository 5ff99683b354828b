"""The static features: LPC cepstra, and a tree's node energies, normalised and compressed."""

from functools import cache
from typing import NamedTuple

import numpy as np

from fetools.arrays import Bools, Floats, row_ranges
from fetools.errors import log
from fetools.frontends.wpdam.denoising import denoised_powers
from fetools.frontends.wpdam.energy_detector import detect_speech
from fetools.frontends.wpdam.gmm_detectors import Gmms, is_likelier
from fetools.frontends.wpdam.lpcc import NUM_CEPSTRA, detector_features, packet_cepstra
from fetools.frontends.wpdam.options import WpdamSettings
from fetools.frontends.wpdam.packets import (
    NUM_NODES,
    NUM_UPPER_NODES,
    UNVOICED_TREE,
    UPPER_TREE,
    VOICED_TREE,
    Packets,
    pooling,
)
from fetools.frontends.wpdam.preprocessing import Waveform

_SPEECH_LEVEL = 1e6
_MIN_ENERGY = 1e-6
_MIN_LEVEL = 1e-3
_EMPTY_BAND = 10**-4.5  # above 5 kHz, speech has -30 dB or more, and upsampled speech -50 or less
_FRAMES_AT_ONCE = 4096


class Statics(NamedTuple):
    values: Floats  # (frames, dim): any cepstra, then any energies
    energies: Floats  # shares memory with values: nodes from low to high, then all of 0 to 4 kHz
    speech: Bools


def num_nodes(settings: WpdamSettings) -> int:
    return NUM_NODES + (NUM_UPPER_NODES if settings.bandwidth == "wide" else 0)


def num_statics(settings: WpdamSettings) -> int:
    return _num_cepstra(settings) + (num_nodes(settings) + 1 if settings.energies else 0)


def measure(waveform: Waveform, settings: WpdamSettings, mixtures: Gmms) -> Statics:
    """Compute an utterance's uncompressed statics. `mixtures` are the GMMs of its detectors."""
    packets, silent = Packets(waveform, settings.wavelet), waveform.silent()
    needs_waveform = settings.lpcc == "waveform" or settings.detector_classes
    features = detector_features(waveform, settings) if needs_waveform else np.empty(0)
    if settings.detector == "gmm":
        speech = is_likelier(features, mixtures, "speech", "non-speech") & ~silent
    else:
        speech = detect_speech(packets, silent)
    unvoiced = np.full_like(speech, settings.tree == "unvoiced")
    if settings.tree == "adaptive":
        unvoiced = speech & is_likelier(features, mixtures, "unvoiced", "voiced")

    num_cepstra = _num_cepstra(settings)
    values = np.empty((waveform.count, num_cepstra + num_nodes(settings) + 1), np.float32)
    cepstra, energies = values[:, :num_cepstra], values[:, num_cepstra:]
    for rows, powers in denoised_powers(packets, speech, silent, settings):
        lower = _node_energies(powers, unvoiced[rows])
        energies[rows, :NUM_NODES], energies[rows, -1] = lower[:, :-1], lower[:, -1]
        if num_cepstra:
            from_packets = settings.lpcc == "packets"
            cepstra[rows] = packet_cepstra(powers) if from_packets else features[rows, :-1]
    if settings.bandwidth == "wide":
        packets = Packets(waveform, settings.wavelet, upper=True)
        for rows, powers in denoised_powers(packets, speech, silent, settings):
            energies[rows, NUM_NODES:-1] = powers[:, ::-1] @ pooling(UPPER_TREE)[:, :-1]
        totals = energies.sum(axis=0, dtype=np.float64)
        if totals[NUM_NODES + 1 : -1].mean() < _EMPTY_BAND * totals[-1]:
            _warn_of_empty_band()
    if settings.blur:
        _blur(energies[:, :-1], settings.blur)
    if settings.fix_level:
        _fix_level(energies, speech)
    return Statics(values[:, : num_statics(settings)], energies, speech)


def compress(energies: Floats, compression: str, breakpoint: float) -> None:
    """Apply equations (15) and (16) in place: a root below the breakpoint, and the log above it."""
    for rows in row_ranges(len(energies), _FRAMES_AT_ONCE):
        block = energies[rows]
        logs = np.log(np.maximum(block, _MIN_ENERGY))
        if compression == "root-log":
            join = float(np.log(breakpoint))
            logs = np.where(logs < join, np.exp(logs * (float(np.log(join)) / join)), logs)
        block[:] = logs


@cache
def _warn_of_empty_band() -> None:
    log.warning(
        "some audio has nothing above 5 kHz, as if upsampled from narrow-band, so wide-band "
        "features do not suit it; train and test with --bandwidth=narrow"
    )


def _num_cepstra(settings: WpdamSettings) -> int:
    return 0 if settings.lpcc == "none" else NUM_CEPSTRA


def _blur(nodes: Floats, share: float) -> None:
    """Smooth the energies across frequency, in place, with the end nodes repeated."""
    for rows in row_ranges(len(nodes), _FRAMES_AT_ONCE):
        padded = np.hstack([nodes[rows, :1], nodes[rows], nodes[rows, -1:]])
        nodes[rows] = (1 - 2 * share) * nodes[rows] + share * (padded[:, :-2] + padded[:, 2:])


def _node_energies(powers: Floats, unvoiced: Bools) -> Floats:
    energies = powers @ pooling(VOICED_TREE)
    if unvoiced.any():
        energies[unvoiced] = powers[unvoiced] @ pooling(UNVOICED_TREE)
    return energies


def _fix_level(energies: Floats, speech: Bools) -> None:
    frame_energies = energies[:, -1]
    level = frame_energies[speech].mean(dtype=np.float64) if speech.any() else frame_energies.max()
    energies *= _SPEECH_LEVEL / max(float(level), _MIN_LEVEL)

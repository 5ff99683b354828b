"""Harmonically demodulated MFCC, with peak isolation and locking (Zhu and Alwan 2003).

A frame's magnitude spectrum S goes through these steps, of which plain MFCC has only 3 and 4:

1. Demodulation, their equation 3: E[k] = max_i S[i] h[k - i], with a half sine h.
2. Noise flooring: E[k] = max(E[k], noise_floor * mean(S)).
3. Mel filters and the logarithm. With `flatten`, which the paper lacks, each band's mean is then
   subtracted. Digital silence is left out of that mean.
4. The DCT without C0, and the lifter. The inverse DCT gives a smooth log spectrum L of mean 0.
5. Peak isolation: L = max(L, -depth). The paper's depth is 0.
6. Peak locking: L = L * alpha / max(L). Its DCT is the feature vector.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.bands import BandAnalyser, floored_log
from fetools.dsp.deltas import add_deltas
from fetools.dsp.envelope import Demodulation
from fetools.dsp.framing import WindowType, next_power_of_two, window
from fetools.dsp.mel import dct_matrix, lifter
from fetools.dsp.signal import Signal
from fetools.dsp.silence import fill_silence, sound_frames
from fetools.frontends.base import CausalParts, FrontEnd, framing_of, needs_whole_utterance
from fetools.frontends.finishing import Sliding, frame_ranges, subtract_mean_of
from fetools.frontends.mel_bank import LOG_FLOOR, mel_filters, postprocess
from fetools.frontends.mfcc import MfccOptions
from fetools.frontends.voicing import speech_frames
from fetools.options import option, redefault

_FLAT_PEAK = 1e-3  # a lower peak is rounding error, which locking must not amplify
_MAX_DEPTH = 1e30  # keeps the depth within the range of float32
_PAPER_SWITCHES = """
    envelope envelope_width noise_floor peak_isolation isolation_depth peak_locking locked_peak
    least_peak speech_detector
"""


@dataclass(frozen=True, kw_only=True)
class HdmfccOptions(MfccOptions, title="The nonlinear steps", paper_switches=_PAPER_SWITCHES):
    """The options of `compute-hdmfcc`.

    >>> fetools.HdmfccOptions(recipe="paper").with_defaults().flatten
    False
    """

    window_type: WindowType = redefault(MfccOptions, "window_type", "hamming")
    low_freq: float = redefault(MfccOptions, "low_freq", 64.0)
    num_ceps: int = option(13, "Number of cepstra, counting the energy or C0", low=2)
    recipe: Literal["continuous", "words", "paper"] = option(
        "continuous",
        "A set of defaults; 'words' suits only whole-word models, in loud noise",
    )
    envelope: Literal["nonlinear", "linear", "none"] = option(
        "nonlinear", "Harmonic demodulation: the kind of spectral envelope"
    )
    envelope_width: float = option(203.0, "Width of the envelope's kernel, in Hz", low=0, high=4000)
    noise_floor: float = option(
        0.4,
        "Floor under the envelope, as a fraction of the frame's mean, or 0 for none",
        low=0,
        high=100,
    )
    use_power: bool = option(True, "Square the envelope before the mel filters", paper=False)
    flatten: bool = option(True, "Subtract each log band's mean over the utterance", paper=False)
    peak_isolation: bool = option(True, "Cut off the valleys of the liftered spectrum")
    isolation_depth: float = option(
        6.0, "How far under the frame's mean the valleys are cut", low=0, words=0.0, paper=0.0
    )
    peak_locking: bool = option(
        False, "Scale each frame's highest peak to --locked-peak", words=True, paper=True
    )
    locked_peak: float | None = option(
        None,
        "Height of a locked peak, the paper's alpha (default: 10; with detector and power, 20)",
        low=0.01,
        high=1e4,
    )
    least_peak: float = option(
        10.0,
        "In locking, a peak under this height is scaled as if it had this height",
        low=0,
        paper=0.0,
    )
    speech_detector: bool = option(False, "Give plain MFCC outside speech", paper=True)
    static_energy: bool = option(
        False, "Keep the energy or C0 itself, not only its derivatives", paper=True
    )


class Hdmfcc(FrontEnd[HdmfccOptions]):
    """Cepstra that rely on the peaks of the spectrum, which noise affects least.

    The features are (frames, num_ceps) and any deltas. By default the static energy is left out.

    >>> fetools.Hdmfcc(8000, delta_order=2)(speech).shape
    (98, 38)
    """

    options_type = HdmfccOptions
    why_not_linear = (
        "HDMFCC are no linear map of log band powers, since peak isolation and locking reshape "
        "each frame; they resist noise as they are, so decode with the clean model"
    )

    def _prepare(self) -> None:
        options, rate = self.options, self.rate
        framing = framing_of(options, rate, snip_edges=options.snip_edges)
        self.frame_shift = framing.shift / rate
        num_dropped = 0 if options.static_energy else 1
        self.dim = options.num_ceps * (options.delta_order + 1) - num_dropped
        # Twice the usual size, so that the top of a harmonic does not fall between bins.
        size = 2 * framing.length
        size = next_power_of_two(size) if options.round_to_power_of_two else size
        analyser = partial(
            BandAnalyser,
            framing,
            window(options.window_type, framing.length, options.blackman_coeff),
            mel_filters(options, rate, size),
            preemphasis=options.preemphasis_coefficient,
            remove_dc=options.remove_dc_offset,
            energy=options.energy_kind,
            power=options.use_power,
        )
        width = 1 if options.envelope == "none" else options.envelope_width * size / rate
        demodulation = Demodulation.of_width(
            width, linear=options.envelope == "linear", floor=options.noise_floor
        )
        self._analyser = analyser(demodulation=demodulation)
        self._plain_analyser = analyser() if options.speech_detector else None
        cosines = dct_matrix(options.num_ceps, options.num_mel_bins)
        liftered = cosines * lifter(options.num_ceps, options.cepstral_lifter)[:, None]
        self._cosines = cosines[1:].astype(np.float32)
        self._liftered = liftered[1:].astype(np.float32)

    def _blocks(self, signal: Signal, key: str) -> Iterator[Floats]:
        options, ranges = self.options, frame_ranges(self._analyser.framing.count(len(signal)))
        if ranges and (options.flatten or options.speech_detector):
            statics = self._whole_statics(signal, key)
        else:
            statics = (self._statics(signal, rows, key) for rows in ranges)
        return map(self._without_energy, postprocess(statics, options))

    def _causal_parts(self) -> CausalParts:
        options = self.options
        for name in ("flatten", "speech_detector", "subtract_mean"):
            if getattr(options, name):
                raise needs_whole_utterance(name)
        order, width = options.delta_order, options.delta_window

        def finish(statics: Floats) -> Floats:
            return self._without_energy(add_deltas(statics, order, width))

        return self._analyser.framing, self._statics, Sliding(finish, order * width, self.dim)

    def _without_energy(self, features: Floats) -> Floats:
        options = self.options
        column = options.num_ceps - 1 if options.htk_compat else 0
        return features if options.static_energy else np.delete(features, column, axis=1)

    def _statics(self, signal: Signal, rows: slice, key: str) -> Floats:
        bands, _, energy = self._analyse(signal, rows, key)
        return self._with_level(self._peak_cepstra(bands), self._level(bands, energy))

    def _whole_statics(self, signal: Signal, key: str) -> Iterator[Floats]:
        """Static features with flattening or speech detection, which need the whole utterance."""
        options, framing = self.options, self._analyser.framing
        bands, plain, energy = self._analyse(signal, slice(0, framing.count(len(signal))), key)
        if options.flatten:
            is_sound = sound_frames(signal, self.rate, framing)
            fill_silence(is_sound, energy, bands, plain)
        level = self._level(bands, energy)
        if options.flatten:
            subtract_mean_of(bands, is_sound)
        if options.speech_detector:
            pauses = ~speech_frames(signal, energy, framing, self.rate)
        for rows in frame_ranges(len(bands)):
            cepstra = self._peak_cepstra(bands[rows])
            if options.speech_detector:
                cepstra[pauses[rows]] = plain[rows][pauses[rows]]
            yield self._with_level(cepstra, level[rows])

    def _with_level(self, cepstra: Floats, level: Floats) -> Floats:
        return np.column_stack([cepstra, level] if self.options.htk_compat else [level, cepstra])

    def _analyse(self, signal: Signal, rows: slice, key: str) -> tuple[Floats, Floats, Floats]:
        """Return the envelope's log bands, plain cepstra (if detecting speech) and log energies."""
        options = self.options
        plain: Floats = np.empty((0, len(self._liftered)), np.float32)
        if self._plain_analyser:
            bands, _ = self._plain_analyser(signal, rows, options.dither, key)
            plain = floored_log(bands, LOG_FLOOR) @ self._liftered.T
            del bands  # it is large for long audio
        bands, energy = self._analyser(signal, rows, options.dither, key)
        return floored_log(bands, LOG_FLOOR), plain, options.log_of(energy)

    def _level(self, bands: Floats, energy: Floats) -> Floats:
        """Return the log energy or, without `use_energy`, C0."""
        if self.options.use_energy:
            return energy
        scale = (2 if self.options.htk_compat else 1) / bands.shape[1]
        return np.asarray(bands.sum(axis=1) * scale**0.5)

    def _peak_cepstra(self, bands: Floats) -> Floats:
        """The cepstra of log bands, after isolation and locking."""
        return shape_peaks(bands @ self._liftered.T @ self._cosines, self.options) @ self._cosines.T


def shape_peaks(spectra: Floats, options: HdmfccOptions) -> Floats:
    """Apply peak isolation and locking to log spectra (frames, bands) whose rows sum to zero."""
    if options.peak_isolation:
        spectra = np.maximum(spectra, -min(options.isolation_depth, _MAX_DEPTH))
    if not options.peak_locking:
        return spectra
    # Among plain MFCC frames, speech must keep its usual scale, which doubles for log powers.
    height = options.locked_peak or (20 if options.speech_detector and options.use_power else 10)
    peaks = np.maximum(spectra.max(axis=1, keepdims=True), options.least_peak)
    peaks[peaks < _FLAT_PEAK] = height
    return np.asarray(spectra * (height / peaks))

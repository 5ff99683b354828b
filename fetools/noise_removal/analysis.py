"""The log mel bands that a prior models: Kaldi's default fbank, with a floor instead of dither."""

from functools import cache

import numpy as np

from fetools.arrays import Bools, Floats, quantile
from fetools.dsp.bands import BandAnalyser
from fetools.dsp.framing import Framing, next_power_of_two, window
from fetools.dsp.mel import mel_edges, to_mel, triangles
from fetools.dsp.signal import CheckedSignal, Signal, gain_to_16_bit_scale
from fetools.dsp.silence import silent_fractions, silent_runs

NUM_BANDS = 23
FRAMES_PER_SECOND = 100
LOGS_PER_DB = float(np.log(10)) / 10

_FRAME_SECONDS = 0.025
_LOW_HZ = 20
_PREEMPHASIS = 0.97
_MAX_SILENT_FRACTION = 0.99  # below 1, since the window suppresses a frame's outermost samples
_DITHER_SPAN = 3  # dithered silence, as sox writes it, takes the values -1, 0 and 1
_LEVEL_QUANTILE = 0.9
_MAX_GAIN = 1e15  # its square must fit in float32


class Analysis:
    """Analyses audio at `rate`, on any scale, as if it were resampled down to `prior_rate`."""

    def __init__(self, rate: float, prior_rate: float) -> None:
        self._rate, self.framing = rate, _framing(rate)
        self.fft_size = next_power_of_two(self.framing.length)
        edges = mel_edges(_LOW_HZ, prior_rate / 2, NUM_BANDS)
        self.frequencies = np.fft.rfftfreq(self.fft_size, 1 / rate)
        prior_size = next_power_of_two(_framing(prior_rate).length)
        # The filters compensate for the different FFT and pre-emphasis, so nothing is resampled.
        # A bin's power grows with the square of the rate, and a band has more bins of a longer FFT.
        scale = prior_rate / rate * prior_size / self.fft_size
        emphasis = _emphasis(self.frequencies / prior_rate) / _emphasis(self.frequencies / rate)
        self._analyser = BandAnalyser(
            self.framing,
            window("povey", self.framing.length),
            triangles(edges, self.frequencies) * (scale * emphasis)[:, None],
            preemphasis=_PREEMPHASIS,
            remove_dc=True,
            energy="raw",
            power=True,
        )
        self.floor = _white_noise_powers(prior_rate)
        self.power_weights = self._analyser.energy_weights()

    def __call__(self, signal: Signal) -> tuple[Floats, Bools]:
        """Float32 log bands (frames, bands), and a mask of the frames not in digital silence."""
        checked, rows = CheckedSignal(signal), slice(0, self.framing.count(len(signal)))
        powers = self.powers(checked, rows)
        gain = scale_of(checked.peak)
        return self.logs(powers, gain), self.is_sound(signal, rows, gain)

    def powers(self, signal: Signal, rows: slice) -> Floats:
        return self._analyser(signal, rows)[0]

    def logs(self, powers: Floats, gain: float) -> Floats:
        """Turn band powers into log bands, in place. `gain` is that of `scale_of`."""
        powers *= np.float32(gain**2)
        powers += self.floor
        return np.log(powers, out=powers)

    def is_sound(self, signal: Signal, rows: slice, gain: float) -> Bools:
        runs = silent_runs(signal, self._rate, _DITHER_SPAN / gain)
        starts = self.framing.shift * np.arange(rows.start, rows.stop)
        fractions = silent_fractions(runs, starts, starts + self.framing.length)
        return np.asarray(fractions <= _MAX_SILENT_FRACTION)


def scale_of(float_peak: float) -> float:
    """The gain to the 16-bit scale. Integer samples count as having a peak of 0."""
    return min(gain_to_16_bit_scale(float_peak), _MAX_GAIN)


def band_centres(prior_rate: float) -> Floats:
    """In Hz."""
    return mel_edges(_LOW_HZ, prior_rate / 2, NUM_BANDS)[1:-1]


def interpolation(centres: Floats, frequencies: Floats) -> Floats:
    """The matrix (bands, frequencies) that interpolates in mel, holding the outer values."""
    rows = [np.interp(to_mel(frequencies), to_mel(centres), row) for row in np.eye(len(centres))]
    return np.array(rows, np.float32)


def speech_level(levels: Floats) -> float:
    """The loudness of an utterance: the 90th percentile of its `frame_levels`."""
    return float(quantile(levels, _LEVEL_QUANTILE, nearest=True))


def _framing(rate: float) -> Framing:
    return Framing(int(_FRAME_SECONDS * rate), round(rate / FRAMES_PER_SECOND))


def _emphasis(cycles_per_sample: Floats) -> Floats:
    """The power response of the pre-emphasis."""
    cosines = np.cos(2 * np.pi * cycles_per_sample)
    return np.asarray(1 + _PREEMPHASIS**2 - 2 * _PREEMPHASIS * cosines)


@cache
def _white_noise_powers(rate: float) -> Floats:
    """The mean band powers of white noise of variance 1, which is what Kaldi's dither adds."""
    length = _framing(rate).length
    frequencies = np.fft.rfftfreq(next_power_of_two(length), 1 / rate)
    filters = triangles(mel_edges(_LOW_HZ, rate / 2, NUM_BANDS), frequencies)
    powers = _emphasis(frequencies / rate) @ filters * np.sum(window("povey", length) ** 2)
    return np.asarray(powers, np.float32)

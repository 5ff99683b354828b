"""The options of the sub-band front end."""

from dataclasses import dataclass
from typing import Literal

from fetools.dsp.framing import WindowType
from fetools.errors import FetoolsError
from fetools.frontends.base import DeltaOptions, FrameOptions
from fetools.frontends.mel_bank import MelBankOptions
from fetools.frontends.subband.octave_bands import num_bands_option
from fetools.options import option, redefault

_PAPER_SWITCHES = "num_bands band_split spectrum"


@dataclass(frozen=True, kw_only=True)
class SubbandOptions(
    DeltaOptions, FrameOptions, title="Bands and cepstra", paper_switches=_PAPER_SWITCHES
):
    """The options of `compute-subband-feats`.

    >>> fetools.Subband(8000, fetools.SubbandOptions(band=2, recipe="paper")).dim
    4
    """

    band: int | None = option(
        None,
        "The one stream to give: 0 is the full band, 1 to 4 go from low to high",
        low=0,
        high=4,
    )
    recipe: Literal["recommended", "paper"] = option(
        "recommended", "A set of defaults; any option that you give overrides it"
    )
    num_bands: int = num_bands_option()
    band_split: Literal["wavelet", "fft"] = option("wavelet", "How the bands are cut apart")
    wavelet: str = option("db20", "Wavelet that splits the bands, by its name in PyWavelets")
    spectrum: Literal["power", "pac", "product"] = option(
        "power", "Power (MFCC), phase autocorrelation (PAC-MFCC) or product spectrum (PG-MFCC)"
    )
    whole_frames: bool = option(
        True,
        "Keep only whole frames; if false, centre them on the shifts and wrap the signal around",
    )
    dither: float = redefault(MelBankOptions, "dither", 1.0)
    remove_dc_offset: bool = option(True, "Subtract each frame's mean, in bands that reach 0 Hz")
    window_type: WindowType = redefault(MelBankOptions, "window_type", "hamming")
    low_freq: float = redefault(MelBankOptions, "low_freq", 20.0)
    high_freq: float = redefault(MelBankOptions, "high_freq", 0.0)
    num_mel_bins: int = option(24, "Mel filters in the full band", low=3, high=1024)
    num_ceps: int = option(13, "Cepstra of the full band, counting C0, which is left out", low=2)
    band_mel_bins: int = option(6, "Mel filters in a sub-band", low=2, high=1024)
    band_ceps: int = option(5, "Cepstra of a sub-band, counting C0, which is left out", low=2)
    use_energy: bool = option(
        True, "Measure the band's log energy, and give its derivatives", paper=False
    )
    static_energy: bool = option(False, "Give the log energy itself too, in the first column")
    centre_columns: bool = option(
        True, "Subtract each column's mean over the utterance, the deltas' too", paper=False
    )

    def _check(self) -> None:
        self._require_at_most("band", "num_bands")
        self._require_at_most("num_ceps", "num_mel_bins")
        self._require_at_most("band_ceps", "band_mel_bins")
        if self.static_energy and not self.use_energy:
            raise FetoolsError("--static-energy needs --use-energy=true")

"""WPDAM's options: a switch for each stage, and recipes that set their defaults."""

from dataclasses import dataclass, fields, replace
from math import inf
from typing import ClassVar, Literal, TypeVar

from fetools.errors import FetoolsError
from fetools.options import Options, T, build, flag, format_value, option

Recipe = Literal["continuous", "words", "paper"]
Wavelet = Literal["remez32", "db16"]
SettingsT = TypeVar("SettingsT", bound="WpdamSettings")

WIDE_RATE = 16000  # the lowest sampling rate of wide-band audio
MIN_BREAKPOINT = 16.0  # at e^e and below, no root meets the logarithm from beneath

_NOT_IF_NARROW = "; by default none if the bandwidth is narrow"
_PAPER_SWITCHES = """
    preprocess wavelet detector denoise threshold_scale threshold_rule shrinkage theta tree energies
    lpcc compression breakpoint reduce_mismatch fit_theta transform silence_class noisy_lda
"""


def _shared(default: T, help: str, *, low: float = -inf, high: float = inf) -> T:
    """An option with one default in all recipes. It is None until given, as a model may set it."""
    return option(default, help, low=low, high=high, repeats=False, continuous=default)


def _taper(remark: str = "") -> float:
    help = f"Fraction of a frame that a Tukey window tapers{remark}"
    return option(0.3, help, low=0, high=1, words=0.0, paper=0.0)


def _blur(continuous: float, remark: str = "") -> float:
    help = f"Fraction of each neighbouring node's energy to mix into a node{remark}"
    return option(continuous, help, low=0, high=1 / 3, words=0.0, paper=0.0)


def _breakpoint(continuous: float) -> float:
    help = "Energy at which the root gives way to the log; 0 learns it"
    return option(continuous, help, low=0, high=1e30, words=4.5e7, paper=0.0)


@dataclass(frozen=True, kw_only=True)
class WpdamSettings(Options, title="The front end's stages", paper_switches=_PAPER_SWITCHES):
    """All the settings that affect the features, which a model therefore stores.

    >>> fetools.WpdamSettings(recipe="paper").with_defaults().detector
    'gmm'
    """

    # The option named here defaults to 0 for narrow-band audio.
    _wide_band_only: ClassVar[str] = "blur"  # on digits, it cost 14 points in babble

    recipe: Recipe = _shared(
        "continuous",
        "A set of defaults; 'words' drops frames, and suits only whole-word models in noise",
    )
    bandwidth: Literal["narrow", "wide", "auto"] = option(
        "auto",
        "To 4 kHz, or with four more nodes to 8 kHz; auto is wide for audio of 16 kHz or more",
        words="narrow",
        paper="narrow",
    )
    preprocess: bool = _shared(True, "Apply the high-pass filter and the emphasis")
    tilt: float = _shared(0.0, "Coefficient of a further first-order pre-emphasis", low=0, high=1)
    taper: float = _taper()
    wavelet: Wavelet = _shared("remez32", "Filter pair of the packet transform")
    detector: Literal["energy", "gmm"] = option("energy", "Speech detector", paper="gmm")
    denoise: bool = _shared(True, "Shrink the coefficients that lie below a threshold")
    threshold_scale: float = option(
        3.45, "The threshold over the noise's deviation", low=0, high=100, paper=1.48
    )
    threshold_rule: Literal["hold", "minimum", "universal"] = option(
        "hold",
        "How the threshold is set during speech; universal uses one for the utterance",
        paper="minimum",
    )
    shrinkage: Literal["smooth", "hard", "soft"] = _shared(
        "smooth", "What the threshold does to a coefficient"
    )
    theta: float = _shared(30.0, "How sharply shrinkage bends below the threshold", low=0, high=1e4)
    tree: Literal["voiced", "unvoiced", "adaptive"] = option(
        "voiced",
        "The packet tree of all frames, or adaptive for each frame's own",
        paper="adaptive",
    )
    blur: float = _blur(0.25, _NOT_IF_NARROW)
    energies: bool = _shared(True, "Use the energies; without them, the LPC cepstra stand alone")
    lpcc: Literal["packets", "waveform", "none"] = option(
        "packets", "Source of a trained model's LPC cepstra", paper="waveform"
    )
    fix_level: bool = option(True, "Bring each utterance's speech to one level", paper=False)
    compression: Literal["root-log", "log"] = _shared("root-log", "Compression of the energies")
    breakpoint: float = _breakpoint(continuous=3.5e15)  # a tenth root
    non_speech: Literal["keep", "fill", "drop"] = option(
        "keep",
        "What becomes of the frames away from speech; with drop, rows no longer tell the time",
        words="drop",
        paper="drop",
    )
    margin: int = _shared(5, "Frames kept on each side of speech", low=0, high=10_000)
    normalisation: Literal["mean", "mean-variance", "none"] = option(
        "mean", "How each utterance is normalised, using the frames that are kept", paper="none"
    )
    reduce_mismatch: bool = option(
        False, "Learn the paper's scale and shift for noisy features", paper=True
    )

    def _check(self) -> None:
        if self.breakpoint and self.breakpoint < MIN_BREAKPOINT:
            raise FetoolsError(
                f"--breakpoint={self.breakpoint:g}: must be at least {MIN_BREAKPOINT:g}, "
                "or 0 to learn it"
            )
        if self.lpcc == "none" and not self.energies:
            raise FetoolsError("--energies=false and --lpcc=none leave no features")

    def with_defaults(self: SettingsT) -> SettingsT:
        """Fill in the defaults. One that depends on the bandwidth stays None under `auto`."""
        filled = super().with_defaults()
        if filled.bandwidth != "wide" and getattr(self, self._wide_band_only) is None:
            vars(filled)[self._wide_band_only] = 0.0 if filled.bandwidth == "narrow" else None
        return filled

    def for_rate(self: SettingsT, rate: float) -> SettingsT:
        """Return the complete settings for audio of this rate, with `auto` bandwidth resolved."""
        bandwidth = self.with_defaults().bandwidth
        if bandwidth == "wide" and rate < WIDE_RATE:
            raise FetoolsError(
                f"audio at {rate:g} Hz is narrow-band, but these features have --bandwidth=wide, "
                f"which needs {WIDE_RATE} Hz or more; train and test with --bandwidth=narrow"
            )
        is_wide = bandwidth != "narrow" and rate >= WIDE_RATE
        return replace(self, bandwidth="wide" if is_wide else "narrow").with_defaults()

    @property
    def learns_breakpoint(self) -> bool:
        return self.compression == "root-log" and not self.breakpoint

    @property
    def detector_classes(self) -> tuple[str, ...]:
        """The classes of frames for which the detectors need a GMM."""
        speech = ("speech", "non-speech") if self.detector == "gmm" else ()
        voicing = ("voiced", "unvoiced") if self.tree == "adaptive" else ()
        return speech + voicing


@dataclass(frozen=True, kw_only=True)
class WpdamOptions(WpdamSettings):
    """The options of `compute-wpdam`.

    A setting that is not given stays None, and takes its value from the model or else the recipe.

    >>> fetools.WpdamOptions(non_speech="keep").settings().detector
    'energy'
    """

    model: str = option("", "File from train-wpdam, whose settings become the defaults")

    def with_defaults(self) -> "WpdamOptions":
        """Fill in nothing, since the defaults may come from a model. See `settings`."""
        return self

    def _check(self) -> None:
        self.settings()

    def settings(self, trained: WpdamSettings | None = None) -> WpdamSettings:
        """Return the settings to use. `trained` holds the model's settings, if there is a model."""
        values = {declared.name: getattr(self, declared.name) for declared in fields(WpdamSettings)}
        given = {name: value for name, value in values.items() if value is not None}
        if trained is None:
            return WpdamSettings(**given).with_defaults()
        trained = replace(trained, non_speech=given.get("non_speech", trained.non_speech))
        for name, value in given.items():
            if value not in (getattr(trained, name), "auto"):
                raise FetoolsError(
                    f"{flag(name)}={format_value(value)} conflicts with the model, which was "
                    f"trained with {flag(name)}={format_value(getattr(trained, name))}"
                )
        return trained


@dataclass(frozen=True, kw_only=True)
class WpdamTrainerOptions(WpdamSettings, title="Training"):
    """The options of `train-wpdam`.

    >>> fetools.WpdamTrainerOptions(lda_dim=24).with_defaults().ridge
    0.1
    """

    _wide_band_only = "taper"  # with an LDA on narrow-band digits, it cost 3 points in noise

    taper: float = _taper(_NOT_IF_NARROW)
    blur: float = _blur(continuous=0.0)
    breakpoint: float = _breakpoint(continuous=4.5e7)
    fit_theta: bool = option(
        False, "Learn --theta, by the least squared error of the denoised copies with --noise"
    )
    transform: Literal["lda", "pca"] = option(
        "lda", "How the dimension is reduced: by LDA, or by PCA on standardised values"
    )
    lda_dim: int = option(39, "Features that the LDA or the PCA keeps", low=1)
    ridge: float = option(
        0.1,
        "Fraction of its diagonal added to the covariance within classes",
        low=1e-6,
        high=1e3,
        paper=1e-6,
    )
    aligner: Literal["hmm", "uniform"] = option(
        "hmm",
        "How --text is aligned: by whole-word models on MFCC, or by cutting the speech evenly",
    )
    num_states: int = option(8, "Classes in a word, or in an MLF's label", low=1, high=200)
    silence: str = option("sil,sp", "Labels or numbers of silence in --alignments, with commas")
    silence_class: bool = option(
        True, "Give silence a class, or else leave it out of the LDA", paper=False
    )
    noisy_lda: bool = option(
        True, "With --noise, let the LDA see the noisy copies too", paper=False
    )
    snr: float = option(
        10.0, "Signal-to-noise ratio of the noisy copies, in dB", low=-200, high=200
    )
    num_gaussians: int = option(32, "Gaussians in each mixture of the detectors", low=1, high=256)
    sample_minutes: float = option(
        30.0, "Audio held to train the aligner, the detectors and the breakpoint", low=0.01
    )
    seed: int = option(
        0, "Seed that, with the keys, picks the sample of audio and the stretches of noise"
    )

    def _check(self) -> None:
        super()._check()
        if self.fit_theta and not (self.denoise and self.shrinkage == "smooth"):
            raise FetoolsError("--fit-theta needs --denoise=true and --shrinkage=smooth")

    def settings(self, rate: float) -> WpdamSettings:
        """Return the settings of a model that is trained on audio of this rate."""
        return build(WpdamSettings, vars(self.for_rate(rate)))

"""The two recipes, as defaults for a switch on each stage."""

from dataclasses import dataclass, fields
from math import inf
from typing import Literal

from fetools.errors import FetoolsError
from fetools.options import RecipeOptions, T, flag_of, format_value, option, recipe_option

Recipe = Literal["recommended", "paper"]
Wavelet = Literal["remez32", "db16"]

MIN_BREAKPOINT = 16.0  # at e^e and below, no root meets the logarithm from beneath


def _shared(default: T, help: str, *, low: float = -inf, high: float = inf) -> T:
    """An option that both recipes set alike."""
    return recipe_option(help, low=low, high=high, recommended=default, paper=default)


@dataclass(frozen=True, kw_only=True)
class WpdamSettings(RecipeOptions, title="The front end's stages"):
    """All that shapes the features, and so is stored in a model.

    >>> fetools.WpdamSettings(recipe="paper").detector
    'gmm'
    """

    recipe: Recipe = _shared("recommended", "The defaults of the other options")
    preprocess: bool = _shared(True, "Apply the high-pass filter and the emphasis")
    tilt: float = _shared(
        0.0,
        "Coefficient of a further first-order pre-emphasis; 0.9 helps on clean continuous speech",
        low=0,
        high=1,
    )
    wavelet: Wavelet = _shared("remez32", "Filter pair of the packet transform")
    detector: Literal["energy", "gmm"] = recipe_option(
        "Speech detector", recommended="energy", paper="gmm"
    )
    denoise: bool = _shared(True, "Shrink the coefficients that lie below a threshold")
    threshold_scale: float = recipe_option(
        "The threshold over the noise's deviation", low=0, high=100, recommended=3.45, paper=1.48
    )
    threshold_rule: Literal["hold", "minimum"] = recipe_option(
        "The threshold during speech", recommended="hold", paper="minimum"
    )
    theta: float = _shared(30.0, "How sharply shrinkage bends below the threshold", low=0, high=1e4)
    tree: Literal["voiced", "adaptive"] = recipe_option(
        "Whether one packet tree serves all frames, or unvoiced ones get a second",
        recommended="voiced",
        paper="adaptive",
    )
    lpcc: Literal["packets", "waveform", "none"] = recipe_option(
        "Source of a trained model's LPC cepstra", recommended="packets", paper="waveform"
    )
    fix_level: bool = recipe_option(
        "Bring each utterance's speech to one level", recommended=True, paper=False
    )
    compression: Literal["root-log", "log"] = _shared("root-log", "Compression of the energies")
    breakpoint: float = recipe_option(
        "Energy at which the root gives way to the log; 0 learns it",
        low=0,
        high=1e30,
        recommended=4.5e7,
        paper=0.0,
    )
    margin: int = _shared(5, "Frames kept on each side of speech", low=0, high=10_000)
    normalization: Literal["mean", "mean-variance", "none"] = recipe_option(
        "What each utterance is normalised by, over its kept frames",
        newer_name="normalisation",
        recommended="mean",
        paper="none",
    )
    reduce_mismatch: bool = recipe_option(
        "Learn the paper's scale and shift for noisy features", recommended=False, paper=True
    )

    def _check(self) -> None:
        if self.breakpoint and self.breakpoint < MIN_BREAKPOINT:
            raise FetoolsError(
                f"--breakpoint={self.breakpoint:g}: must be at least {MIN_BREAKPOINT:g}, "
                "or 0 to learn it"
            )

    @property
    def learns_breakpoint(self) -> bool:
        return self.compression == "root-log" and not self.breakpoint

    @property
    def detector_classes(self) -> tuple[str, ...]:
        """The classes of frames that each need a mixture."""
        speech = ("speech", "non-speech") if self.detector == "gmm" else ()
        voicing = ("voiced", "unvoiced") if self.tree == "adaptive" else ()
        return speech + voicing


@dataclass(frozen=True, kw_only=True)
class WpdamOptions(WpdamSettings):
    """The options of `compute-wpdam`.

    A setting that is not given stays None: it is the model's, or with no model the recipe's.

    >>> fetools.WpdamOptions(non_speech="keep").settings().detector
    'energy'
    """

    model: str = option("", "File from train-wpdam, whose settings become the defaults")
    non_speech: Literal["drop", "fill", "keep"] = option(
        "drop", "What becomes of the frames away from speech"
    )

    def __post_init__(self) -> None:
        # Only what was really given can conflict with a model, so the recipe fills in nothing.
        unset = [name for name, value in vars(self).items() if value is None]
        super().__post_init__()
        vars(self).update(dict.fromkeys(unset))

    def settings(self, trained: WpdamSettings | None = None) -> WpdamSettings:
        """The settings in force, given those of the model if there is one."""
        values = {declared.name: getattr(self, declared.name) for declared in fields(WpdamSettings)}
        given = {name: value for name, value in values.items() if value is not None}
        if trained is None:
            return WpdamSettings(**given)
        for name, value in given.items():
            if value != getattr(trained, name):
                flag = flag_of(self.__dataclass_fields__[name])
                raise FetoolsError(
                    f"{flag}={format_value(value)} conflicts with the model, which was "
                    f"trained with {flag}={format_value(getattr(trained, name))}"
                )
        return trained


@dataclass(frozen=True, kw_only=True)
class WpdamTrainerOptions(WpdamSettings, title="Training"):
    """The options of `train-wpdam`.

    >>> fetools.WpdamTrainerOptions(lda_dim=24).ridge
    0.1
    """

    lda_dim: int = option(39, "Features that the LDA keeps", low=1)
    ridge: float = recipe_option(
        "Fraction of its diagonal added to the covariance within classes",
        low=1e-6,
        high=1e3,
        recommended=0.1,
        paper=1e-6,
    )
    aligner: Literal["hmm", "uniform"] = option(
        "hmm",
        "How --text is aligned: by whole-word models on MFCC, or by cutting the speech evenly",
    )
    num_states: int = option(8, "Classes in a word, or in an MLF's label", low=1, high=200)
    silence: str = option("sil,sp", "Labels or numbers of silence in --alignments, with commas")
    silence_class: bool = recipe_option(
        "Give silence a class, or else leave it out of the LDA", recommended=True, paper=False
    )
    noisy_lda: bool = recipe_option(
        "With --noise, let the LDA see the noisy copies too", recommended=True, paper=False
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

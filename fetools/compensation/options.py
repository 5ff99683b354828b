"""The options of compensation."""

from dataclasses import dataclass
from typing import Literal

from fetools.audio.samples import MAX_RATE
from fetools.errors import FetoolsError
from fetools.options import Options, flag, option

Method = Literal["extended", "sampling", "lognormal", "weighted", "vts", "logadd"]

NOISE_GAUSSIANS = {"tufekci": 5, "hwang": 2}  # in the papers' recipes
_PAPER_SWITCHES = "contraction variance_weight delta_rule score_c0"


@dataclass(frozen=True, kw_only=True)
class CompensationOptions(Options, title="Compensation", paper_switches=_PAPER_SWITCHES):
    """The options of `apply-pmc` that control the compensation.

    >>> fetools.CompensationOptions(method="weighted").contraction
    5.0
    """

    recipe: Literal["recommended", "tufekci", "hwang"] = option(
        "recommended", "Set of defaults: ours, or the whole set-up of one of the two papers"
    )
    method: Method = option(
        "extended", "How speech and noise are combined", tufekci="lognormal", hwang="weighted"
    )
    gain: float | None = option(
        None,
        "Power of the test speech over the training speech's (default: 1, if not estimated)",
        low=0,
    )
    contraction: float = option(
        5.0, "Hwang and Wang's factor on the variances, for --method=weighted", low=1, high=1e9
    )
    variance_weight: float = option(
        0.0,
        "Tufekci et al.'s alpha: adds this fraction of the noise's variance",
        low=0,
        high=1e3,
        tufekci=0.2,
    )
    delta_rule: Literal["linear", "tufekci", "none"] = option(
        "linear",
        "How derivatives are compensated; tufekci is that paper's own, for lognormal and weighted",
        tufekci="tufekci",
        hwang="none",
    )
    score_c0: bool = option(
        True,
        "If false, C0 or the energy is used for compensation, but not for scoring",
        hwang=False,
    )
    num_samples: int | None = option(
        None,
        "Number of draws, for --method=sampling (default: 500, or more for large features)",
        low=4,
        high=200_000,
    )
    seed: int | None = option(None, "Seed of the draws, for --method=sampling (default: 0)")

    def _check(self) -> None:
        if (self.num_samples or self.seed is not None) and self.method != "sampling":
            raise FetoolsError("--num-samples and --seed are for sampling; add --method=sampling")
        if self.gain == 0:
            raise FetoolsError("--gain must be above 0; it is a ratio of powers, not dB")
        if self.delta_rule == "tufekci" and self.method not in ("lognormal", "weighted"):
            raise FetoolsError("--delta-rule=tufekci needs --method=lognormal or weighted")


@dataclass(frozen=True, kw_only=True)
class TaskOptions(Options, title="The task"):
    """What a compensated model is for.

    >>> fetools.TaskOptions(for_cleaned_audio=True, task="align").task
    'align'
    """

    for_cleaned_audio: bool | None = option(
        None,
        "Compensate for what remove-noise leaves of the noise (default: false, but "
        "compute-pmc-likes cleans the audio for a model with no exact method)",
    )
    task: Literal["decode", "align"] | None = option(
        None,
        "With align, do not adapt to speech that is already clean, since that moves boundaries "
        "(default: decode, but align for the Montreal Forced Aligner's models)",
    )


@dataclass(frozen=True, kw_only=True)
class NoiseOptions(Options, title="The noise"):
    """How `compensate_model` reads the noise, and how it finds the level of the test speech.

    >>> fetools.NoiseOptions(noise_gaussians=2, noisy_speech="scp:wav.scp").sample_frequency is None
    True
    """

    noise_gaussians: int | None = option(
        None,
        "Gaussians in the noise; the model grows as much (default: 1; tufekci: 5; hwang: 2)",
        low=1,
        high=64,
    )
    sample_frequency: float | None = option(
        None, "Rate of the model's training audio (default: the config's)", low=1, high=MAX_RATE
    )
    channel: int = option(
        -1, "Channel of the noise; -1 takes the first and warns of others", low=-1
    )
    noisy_speech: str = option("", "Test audio, a file or wav-rspecifier, to estimate --gain from")
    clean_speech: str = option(
        "", "With --noisy-speech, training audio: the gain is then a ratio of powers, not a fit"
    )
    noise_from_speech: bool | None = option(
        None,
        "<noise> is the noisy speech itself: find the noise, level, channel and mean in it. "
        "With false, it is a sample of noise even if it sounds like speech",
    )
    segments: str = option("", "Kaldi segments file, to cut <noise> by")

    def _check(self) -> None:
        if self.noise_from_speech and self.noisy_speech:
            raise FetoolsError("--noise-from-speech finds the gain too; drop --noisy-speech")
        if self.clean_speech and not self.noisy_speech:
            raise FetoolsError("--clean-speech is of use only with --noisy-speech")

    def num_gaussians(self, recipe: str) -> int:
        """The number of noise Gaussians, under a recipe of `CompensationOptions`."""
        return self.noise_gaussians or NOISE_GAUSSIANS.get(recipe, 1)


def refuse_exact_options(reason: str, *groups: Options | None) -> None:
    """Refuse any option in these groups that is not at its default."""
    for group in filter(None, groups):
        given, usual = (vars(each.with_defaults()) for each in (group, type(group)()))
        for name in (name for name in given if given[name] != usual[name]):
            raise FetoolsError(
                f"{flag(name)} is for the exact method, which cannot be used: {reason}"
            )

"""A prior of clean speech, and its file format."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from fetools.arrays import Floats
from fetools.errors import FetoolsError, about
from fetools.files.outputs import write_whole
from fetools.model_files.own_formats import Contents, OwnFormat
from fetools.models.full_gaussians import FullMixture
from fetools.noise_removal.analysis import NUM_BANDS
from fetools.options import Options, option
from fetools.paths import FileName, PlainPath

MIN_RATE, MAX_RATE = 4000, 192_000
BUILT_IN_RATES = (16000, 8000)

_FORMAT = OwnFormat("speech prior", "a prior from train-speech-prior", version=1, max_bytes=1 << 24)
_FLOOR_WEIGHT = 0.25
_MAX_LOG_BAND = 200.0  # far beyond any audio, and small enough for float32's squares
_MIN_VARIANCE = 1e-3


@dataclass(frozen=True, kw_only=True)
class _Header(Options):
    sample_frequency: float = option(16000.0, "Of the audio", low=MIN_RATE, high=MAX_RATE)


@dataclass(frozen=True, eq=False)
class SpeechPrior:
    """The distribution of clean speech's 23 log mel bands, at one `rate` and a normalised level.

    The small mixture `coarse` is used to estimate the noise, and the large mixture `fine` to
    estimate the speech. The Gaussians of `fine` are the states of an HMM with `transitions`.
    `noise_covariance` (bands, bands) is the covariance of a steady noise's log bands.
    `other_arrays` are stored in some files but not used, and are written back unchanged.

    >>> fetools.SpeechPrior.built_in(44100).write("copy.prior")
    >>> prior = fetools.SpeechPrior.read("copy.prior")
    >>> prior.rate, prior.fine.covariances.shape[1:]
    (16000.0, (23, 23))
    """

    rate: float
    coarse: FullMixture
    fine: FullMixture
    transitions: Floats
    noise_covariance: Floats
    other_arrays: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def read(cls, source: FileName) -> "SpeechPrior":
        """Read a file, or a Kaldi rxfilename."""
        return _FORMAT.read(source, cls.decode)

    @staticmethod
    def built_in(rate: float) -> "SpeechPrior":
        """The prior that ships with fetools: for 16 kHz if `rate` allows, otherwise for 8 kHz."""
        for prior_rate in BUILT_IN_RATES:
            if prior_rate <= rate:
                return _built_in(prior_rate)
        raise FetoolsError(
            f"no built-in prior serves {rate:g} Hz; make one with train-speech-prior"
        )

    def write(self, target: FileName) -> None:
        """Write the prior to a file, which appears only once it is complete."""
        write_whole(target, [self.encode()])

    @classmethod
    def decode(cls, data: bytes) -> "SpeechPrior":
        """Parse and validate the bytes of a prior's file."""
        file = _FORMAT.decode(data)
        with about("damaged"):
            rate = file.settings(_Header).sample_frequency
            coarse, fine = (_decode_mixture(file, name) for name in ("coarse", "fine"))
            transitions = _probabilities(file, "transitions", len(fine), len(fine))
            noise_covariance = file.array("noise", NUM_BANDS, NUM_BANDS, largest=_MAX_LOG_BAND)
            _require_covariances(noise_covariance, "noise")
        others = {name: each for name, each in file.arrays.items() if name.startswith("refiner-")}
        return cls(rate, coarse, fine, transitions, noise_covariance, others)

    def encode(self) -> bytes:
        """Serialise the prior to the bytes that `write` stores."""
        arrays = {"transitions": self.transitions, "noise": self.noise_covariance}
        for name, mixture in (("coarse", self.coarse), ("fine", self.fine)):
            arrays[f"{name}-weights"], arrays[f"{name}-means"] = mixture.weights, mixture.means
            arrays[f"{name}-covariances"] = mixture.covariances.reshape(len(mixture), -1)
        return _FORMAT.encode(_Header(sample_frequency=self.rate), {**arrays, **self.other_arrays})

    @cached_property
    def floor(self) -> Floats:
        """The noise floor of the training audio: the mean log bands of its quietest quarter."""
        ranks = np.argsort(self.coarse.means.mean(axis=1))
        weights = self.coarse.weights[ranks]
        count = int(np.searchsorted(np.cumsum(weights), _FLOOR_WEIGHT)) + 1
        return np.asarray(np.average(self.coarse.means[ranks[:count]], 0, weights[:count]))


@cache
def _built_in(rate: int) -> SpeechPrior:
    folder = os.path.join(os.path.dirname(__file__), "priors")
    return SpeechPrior.read(PlainPath(os.path.join(folder, f"{rate}.prior")))


def _decode_mixture(file: Contents, name: str) -> FullMixture:
    weights = _probabilities(file, f"{name}-weights", None)
    means = file.array(f"{name}-means", len(weights), NUM_BANDS, largest=_MAX_LOG_BAND)
    flat = file.array(f"{name}-covariances", len(weights), NUM_BANDS**2, largest=_MAX_LOG_BAND)
    covariances = flat.reshape(-1, NUM_BANDS, NUM_BANDS)
    _require_covariances(covariances, name)
    return FullMixture(*(array.astype(np.float32) for array in (weights, means, covariances)))


def _probabilities(file: Contents, name: str, *shape: int | None) -> Floats:
    array = file.array(name, *shape)
    if array.min() <= 0 or np.abs(array.sum(axis=-1) - 1).max() > 1e-3:
        raise FetoolsError(f"the array '{name}' does not hold probabilities")
    return array.astype(np.float32)


def _require_covariances(matrices: Floats, name: str) -> None:
    try:
        np.linalg.cholesky(matrices - _MIN_VARIANCE * np.eye(NUM_BANDS))
    except np.linalg.LinAlgError:
        raise FetoolsError(f"a covariance of '{name}' is not positive definite") from None
    if np.abs(matrices - matrices.swapaxes(-1, -2)).max() > 1e-4:
        raise FetoolsError(f"a covariance of '{name}' is not symmetric")

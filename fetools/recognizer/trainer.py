"""Training whole-word models and a silence model from a flat start."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fetools.arrays import Floats, Ints, finite_matrix
from fetools.errors import FetoolsError, SkipUtterance, about, log
from fetools.models.fitting import split
from fetools.models.gaussians import Gaussians, Mixtures, estimate, moments
from fetools.models.hmms import Hmm, HmmSet
from fetools.options import Options, option
from fetools.recognizer.baum_welch import Chain, Counts, expected_counts

SILENCE = "sil"

_MAX_CELLS = 50_000_000  # the limit on an utterance's frames times the Gaussians in its chain
_INITIAL_SELF_LOOP = 0.8
_MIN_FRAMES = 2.0  # a Gaussian with a lower occupancy keeps its mean and variance
_MIN_WEIGHT = 1e-4  # HTK drops a Gaussian at 1e-5
_MIN_VARIANCE = 1e-8


@dataclass(frozen=True, kw_only=True)
class TrainerOptions(Options):
    """The options of `train-hmm`.

    >>> fetools.TrainerOptions(num_gaussians=2, num_iters=3).num_passes
    9
    """

    num_states: int = option(8, "Emitting states in a word", low=1, high=200)
    silence_states: int = option(3, "Emitting states in sil; 0 trains none", low=0, high=200)
    num_gaussians: int = option(4, "Gaussians in a state", low=1, high=256)
    num_iters: int = option(5, "Baum-Welch passes at each size of mixture", low=1, high=1000)
    variance_floor: float = option(
        0.01, "Floor under the variances, as a fraction of the data's", low=0, high=1
    )

    @property
    def num_passes(self) -> int:
        """`num_iters` passes each for the flat start, single Gaussians and every doubling."""
        return self.num_iters * (2 + (self.num_gaussians - 1).bit_length())


def check_trainable(features: Floats, words: Sequence[str], options: TrainerOptions) -> None:
    """Raise `SkipUtterance` unless there are words, and enough frames for their states."""
    needed = options.num_states * sum(word != SILENCE for word in words)
    if not needed:
        raise SkipUtterance("its transcript has no words")
    if len(features) < needed:
        raise SkipUtterance(f"{len(features)} frames are too short for its {needed} states")
    cells = len(features) * (needed + len(words) * options.silence_states) * options.num_gaussians
    if cells > _MAX_CELLS:
        raise FetoolsError(f"{len(features)} frames of {len(words)} words are too long; cut it up")


def train_hmms(
    features: Mapping[str, Floats],
    transcripts: Mapping[str, Sequence[str]],
    options: TrainerOptions | None = None,
    *,
    on_pass: Callable[[], None] = lambda: None,
) -> HmmSet:
    """Train a left-to-right model for each word, and `sil`, from features and words by key.

    Silence may occur before, between and after the words. Features are (frames, dim).

    >>> options = fetools.TrainerOptions(num_gaussians=1)
    >>> sorted(fetools.train_hmms(features, fetools.read_transcripts("text"), options).hmms)
    ['one', 'sil', 'two']
    """
    options = options or TrainerOptions()
    texts = _checked_texts(features, transcripts, options)
    states = _number_states({word for words in texts.values() for word in words}, options)
    sums = sum(moments(matrix).sum(axis=0, keepdims=True) for matrix in features.values())
    overall = estimate(np.asarray(sums), _MIN_VARIANCE)
    floor = np.maximum(options.variance_floor * overall.variances[0], _MIN_VARIANCE)
    count = sum(map(len, states.values()))
    mixtures = Mixtures(overall[np.zeros(count, int)], np.ones(count), np.ones(count, int))
    stay = np.full(count, _INITIAL_SELF_LOOP)
    for done in range(options.num_passes):
        if done in (0, options.num_iters):
            is_flat = done == 0
            chains = [_chain(features[key], texts[key], states, flat=is_flat) for key in texts]
        elif done % options.num_iters == 0:
            mixtures = split(mixtures, options.num_gaussians)
        counts = expected_counts(chains, mixtures, stay, options.silence_states)
        mixtures, stay = _maximise(counts, mixtures, floor)
        average = counts.log_likelihood / counts.moments[:, 0].sum()
        log.debug(f"Pass {done + 1}: log-likelihood {average:.4f} a frame")
        on_pass()
    hmms = {name: Hmm(own, _left_to_right(stay[own])) for name, own in states.items() if len(own)}
    return HmmSet(mixtures, hmms, floor)


def _checked_texts(
    features: Mapping[str, Floats], texts: Mapping[str, Sequence[str]], options: TrainerOptions
) -> dict[str, list[str]]:
    """Check the training data, and return each key's words without `sil`, in order of key."""
    if not features:
        raise FetoolsError("no utterances to train on")
    first = next(iter(features))
    for key, matrix in features.items():
        with about(f"key {key}"):
            check_trainable(finite_matrix(matrix), texts.get(key, ()), options)
            if matrix.shape[1] != (dim := features[first].shape[1]):
                raise FetoolsError(f"{matrix.shape[1]} columns, where {first} has {dim}")
    return {key: [word for word in texts[key] if word != SILENCE] for key in sorted(features)}


def _number_states(words: set[str], options: TrainerOptions) -> dict[str, Ints]:
    states: dict[str, Ints] = {SILENCE: np.arange(options.silence_states)}
    for index, word in enumerate(sorted(words)):
        first = options.silence_states + options.num_states * index
        states[word] = first + np.arange(options.num_states)
    return states


def _chain(features: Floats, words: list[str], states: dict[str, Ints], *, flat: bool) -> Chain:
    """In the flat start, silence is forced at both ends, or its model would learn nothing."""
    names = [SILENCE, *words, SILENCE]
    if not flat:
        names = [SILENCE, *(name for word in words for name in (word, SILENCE))]
    path = np.concatenate([states[name] for name in names])
    is_forced = flat and len(path) <= len(features)
    return Chain(features, path, (path < len(states[SILENCE])) & (not is_forced))


def _maximise(counts: Counts, old: Mixtures, floor: Floats) -> tuple[Mixtures, Floats]:
    new = estimate(counts.moments, floor)
    has_data = counts.moments[:, :1] >= _MIN_FRAMES
    gaussians = Gaussians(
        np.where(has_data, new.means, old.gaussians.means),
        np.where(has_data, new.variances, old.gaussians.variances),
    )
    occupancy = counts.moments[:, 0].reshape(len(old), -1)
    totals = np.maximum(occupancy.sum(axis=1, keepdims=True), 1e-30)
    weights = np.maximum(occupancy / totals, _MIN_WEIGHT)
    weights /= weights.sum(axis=1, keepdims=True)
    stay = np.clip(counts.stays / totals[:, 0], 0.01, 0.999)
    return Mixtures(gaussians, weights.ravel(), old.sizes), stay


def _left_to_right(stay: Floats) -> Floats:
    return np.diag(np.pad(stay, 1)) + np.diag(np.append(1, 1 - stay), 1)

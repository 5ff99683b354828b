"""Training, in two passes over a corpus and in memory that does not grow with it.

The first pass draws a sample of bounded length, from which the aligner, the detectors and the
breakpoint are learned. The second adds every utterance to the sums for the rest.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fetools.arrays import Bools, Floats, Samples
from fetools.dsp.mixing import add_noise, rms
from fetools.dsp.seeding import generator_for
from fetools.errors import FetoolsError, WrongType, about, log, skipping
from fetools.frontends.wpdam.classes import Aligner, centred, uniform_cut
from fetools.frontends.wpdam.examples import WpdamExample, at_native_rate, draw_sample, usable
from fetools.frontends.wpdam.gmm_detectors import NUM_DETECTOR_FEATURES, label_frames
from fetools.frontends.wpdam.lda import LdaStatistics
from fetools.frontends.wpdam.lpcc import detector_features
from fetools.frontends.wpdam.model import WpdamModel
from fetools.frontends.wpdam.options import MIN_BREAKPOINT, WpdamSettings, WpdamTrainerOptions
from fetools.frontends.wpdam.postprocessing import frames_to_keep, normalised_blocks
from fetools.frontends.wpdam.preprocessing import RATE, Waveform
from fetools.frontends.wpdam.statics import Statics, compress, measure, num_statics
from fetools.models.fitting import fit_mixture
from fetools.models.gaussians import Mixtures, estimate, moments
from fetools.options import build
from fetools.recognizer.trainer import SILENCE

_BREAKPOINT_FRACTION = 0.01
_FRAMES_PER_MIXTURE = 50_000
_MIN_FRAMES_PER_GAUSSIAN = 10


class Observation(NamedTuple):
    """What one utterance adds to the sums."""

    features: Floats
    noisy: Floats | None  # the same frames of a noisy copy
    kept: Bools
    classes: list[str | None]


def train_wpdam(
    examples: Iterable[WpdamExample],
    options: WpdamTrainerOptions | None = None,
    noises: Iterable[tuple[Samples, float]] = (),
) -> WpdamModel:
    """Learn a model. `noises` are pairs of samples and rate, for the noisy copies.

    The examples are gone through twice: give a list, or an object whose `__iter__` reads them
    afresh. One that cannot be used is skipped with a warning.

    >>> model = fetools.train_wpdam(wpdam_examples, fetools.WpdamTrainerOptions(lda_dim=8))
    >>> fetools.Wpdam(8000, model=model)(speech).shape[1]
    8
    """
    if iter(examples) is examples:
        raise WrongType("the examples are read twice, so they cannot be an iterator")
    trainer = Trainer(options or WpdamTrainerOptions(), noises)
    trainer.prepare(examples)
    for example in examples:
        with skipping(f"key {example.key}"):
            trainer.add(trainer.observe(example))
    return trainer.model()


class Trainer:
    """`prepare` once, `add` what `observe` gives for each example, and take the `model`."""

    def __init__(
        self, options: WpdamTrainerOptions, noises: Iterable[tuple[Samples, float]]
    ) -> None:
        self._options, self._settings = options, build(WpdamSettings, vars(options))
        self._noises = [at_native_rate(*noise) for noise in noises]
        self._check_noises()
        self._aligner = Aligner(options.num_states)
        self._mixtures: dict[str, Mixtures] = {}
        self._breakpoint = self._settings.breakpoint
        width = 3 * num_statics(self._settings)
        if options.lda_dim > width:
            raise FetoolsError(f"--lda-dim={options.lda_dim} is more than the {width} features")
        self._lda = LdaStatistics(width)
        self._clean, self._mismatch, self._dropped = np.zeros((3, 1, 1 + 2 * width))

    def prepare(self, examples: Iterable[WpdamExample]) -> None:
        sample = draw_sample(examples, self._options.sample_minutes, self._options.seed)
        if not sample:
            return
        if self._options.aligner == "hmm":
            audio = {each.key: each.samples for each in sample if each.alignment is None}
            self._aligner.train(audio, {each.key: each.words for each in sample})
        if self._settings.detector_classes:
            self._fit_detectors(sample)
        if self._settings.learns_breakpoint:
            largest = max(self._measure(each.samples).energies.max() for each in sample)
            self._breakpoint = max(float(_BREAKPOINT_FRACTION * largest), MIN_BREAKPOINT)

    def observe(self, example: WpdamExample) -> Observation:
        """This changes nothing, so it may run in another process."""
        example = usable(example)
        statics = self._measure(example.samples)
        classes = self._classes(example, statics.speech)
        features, kept = self._features(statics)
        noisy = None
        if self._noises and (self._settings.reduce_mismatch or self._options.noisy_lda):
            noisy = self._features(self._measure(self._noisy(example.key, example.samples)))[0]
        return Observation(features, noisy, kept, classes)

    def add(self, observation: Observation) -> None:
        features, noisy, kept, classes = observation
        named = [(row, name) for row, name in enumerate(classes) if kept[row] and name]
        rows, names = [row for row, _ in named], [name for _, name in named]
        self._lda.add(features[rows], names)
        self._dropped += moments(features[~kept]).sum(axis=0)
        if noisy is not None and self._options.noisy_lda:
            self._lda.add(noisy[rows], names)
        if noisy is not None and self._settings.reduce_mismatch:
            self._clean += moments(features[kept]).sum(axis=0)
            self._mismatch += moments((noisy - features)[kept]).sum(axis=0)

    def model(self) -> WpdamModel:
        lda, mean = self._lda.solve(self._options.lda_dim, self._options.ridge)
        # Equation (21). With no noisy copies, it gives a beta of 1 and an alpha of 0.
        clean, mismatch = estimate(self._clean, 1e-12), estimate(self._mismatch, 0.0)
        beta = 1 / np.sqrt(1 + mismatch.variances[0] / clean.variances[0])
        alpha = clean.means[0] * (1 - beta) - beta * mismatch.means[0]
        fill = estimate(self._dropped, 0.0).means[0] if self._dropped[0, 0] else mean
        # The LDA of scaled and shifted features is that of the plain ones, scaled back.
        arrays = lda / beta, beta, alpha, beta * mean + alpha, fill
        model = WpdamModel(self._settings, *arrays, self._breakpoint, self._mixtures)
        return WpdamModel.decode(model.encode())  # rounded and checked, just as its file is

    def _check_noises(self) -> None:
        settings = self._settings
        if not all(len(noise) and rms(noise) for noise in self._noises):
            raise FetoolsError("--noise: a noise is silent")
        wants_noise = settings.reduce_mismatch or settings.detector_classes
        if wants_noise and not self._noises:
            log.warning("no --noise is given, so all is learned from the clean audio alone")
        if self._noises and not (wants_noise or self._options.noisy_lda):
            log.warning("--noise has no effect with these settings; see --noisy-lda")

    def _noisy(self, key: str, samples: Samples) -> Samples:
        seed = self._options.seed
        noise = self._noises[generator_for(f"noise {key}", seed).integers(len(self._noises))]
        return add_noise(samples, noise, self._options.snr, key=key, seed=seed)

    def _fit_detectors(self, sample: list[WpdamExample]) -> None:
        settings = self._settings
        found: dict[str, list[Floats]] = {name: [] for name in settings.detector_classes}
        for key, clean, *_ in sample:
            labels = label_frames(Waveform(clean, RATE, settings))
            for samples in [clean, self._noisy(key, clean)] if self._noises else [clean]:
                features = detector_features(Waveform(samples, RATE, settings), settings)
                for name, parts in found.items():
                    parts.append(features[labels[name], : NUM_DETECTOR_FEATURES[name]])
        for name, parts in found.items():
            frames = np.concatenate(parts)
            size = min(self._options.num_gaussians, len(frames) // _MIN_FRAMES_PER_GAUSSIAN)
            with about(f"the detector's class '{name}'"):
                sample_frames = frames[:: 1 + len(frames) // _FRAMES_PER_MIXTURE]
                self._mixtures[name] = fit_mixture(sample_frames, max(size, 1))

    def _measure(self, samples: Samples) -> Statics:
        return measure(Waveform(samples, RATE, self._settings), self._settings, self._mixtures)

    def _features(self, statics: Statics) -> tuple[Floats, Bools]:
        compress(statics.energies, self._settings.compression, self._breakpoint)
        kept = frames_to_keep(statics.speech, self._settings.margin)
        blocks = normalised_blocks(statics.values, kept, self._settings)
        return np.concatenate([block for _, block in blocks]), kept

    def _classes(self, example: WpdamExample, speech: Bools) -> list[str | None]:
        options = self._options
        if example.alignment is not None:
            classes = centred(example.alignment, len(speech))
        elif options.aligner == "hmm":
            classes = centred(self._aligner(example.samples, example.words), len(speech))
        else:
            classes = uniform_cut(example.words, speech, options.num_states)
        silences = set(options.silence.split(",")) if example.alignment is not None else {SILENCE}
        silence = SILENCE if options.silence_class else None
        return [silence if name and name.split("[")[0] in silences else name for name in classes]

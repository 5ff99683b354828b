"""Training, in two passes over a corpus and in memory that does not grow with it.

The first pass draws a sample of bounded length, from which the aligner, the detectors, theta and
the breakpoint are learned. The second accumulates the remaining statistics over every utterance.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from fetools.arrays import Bools, Floats, Samples
from fetools.dsp.resample import SHARP_ZEROS, resample
from fetools.dsp.seeding import generator_for
from fetools.dsp.signal import checked_rate
from fetools.errors import FetoolsError, WrongType, about, log, skipping
from fetools.frontends.wpdam.classes import Aligner, centred, uniform_cut
from fetools.frontends.wpdam.examples import WpdamExample, at_working_rate, draw_sample, usable
from fetools.frontends.wpdam.front_end import working_rate
from fetools.frontends.wpdam.gmm_detectors import NUM_DETECTOR_FEATURES, label_frames
from fetools.frontends.wpdam.lda import LdaStatistics
from fetools.frontends.wpdam.lpcc import detector_features
from fetools.frontends.wpdam.model import WpdamModel
from fetools.frontends.wpdam.options import MIN_BREAKPOINT, WIDE_RATE, WpdamTrainerOptions
from fetools.frontends.wpdam.postprocessing import frames_to_keep, normalised_blocks
from fetools.frontends.wpdam.preprocessing import RATE, Waveform
from fetools.frontends.wpdam.statics import Statics, compress, measure, num_statics
from fetools.frontends.wpdam.theta import fit_theta
from fetools.models.fitting import fit_mixture
from fetools.models.gaussians import Mixtures, estimate, moments
from fetools.noise.mixing import add_noise, rms
from fetools.recognizer.trainer import SILENCE

_BREAKPOINT_FRACTION = 0.01
_UTTERANCES_FOR_THETA = 200
_FRAMES_PER_MIXTURE = 50_000
_MIN_FRAMES_PER_GAUSSIAN = 10


class Observation(NamedTuple):
    """What one utterance contributes to the accumulated statistics."""

    features: Floats
    noisy: Floats | None  # the same frames of a noisy copy
    kept: Bools
    classes: list[str | None]


def train_wpdam(
    examples: Iterable[WpdamExample],
    options: WpdamTrainerOptions | None = None,
    noises: Iterable[tuple[Samples, float]] = (),
) -> WpdamModel:
    """Train a WPDAM model. `noises` are (samples, rate) pairs, used to make noisy copies.

    The examples are read twice: give a list, or an object whose `__iter__` reads them afresh. An
    example that cannot be used is skipped with a warning.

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
    """Call `prepare` once, then `add(observe(example))` for each example, and finally `model`."""

    def __init__(
        self, options: WpdamTrainerOptions, noises: Iterable[tuple[Samples, float]]
    ) -> None:
        self._options, self._given_noises = options.with_defaults(), list(noises)
        self._aligner = Aligner(options.num_states)
        self._noises: list[Floats] = []
        self._mixtures: dict[str, Mixtures] = {}
        self._reset(WIDE_RATE)  # so that bad options are refused before any audio is read
        self._check_noises()

    def prepare(self, examples: Iterable[WpdamExample]) -> None:
        options, rest = self._options, iter(examples)
        if (first := next(rest, None)) is None:
            return
        with about(f"key {first.key}"):
            self._reset(checked_rate(first.rate))
        self._noises = [at_working_rate(*noise, self._settings) for noise in self._given_noises]
        examples = chain([first], rest)
        sample = draw_sample(examples, self._settings, options.sample_minutes, options.seed)
        if not sample:
            return
        if options.aligner == "hmm":
            audio = {each.key: _narrow_band(each) for each in sample if each.alignment is None}
            self._aligner.train(audio, {each.key: each.words for each in sample})
        self._fit_detectors(sample)
        if options.fit_theta:
            self._fit_theta(sample[:: 1 + len(sample) // _UTTERANCES_FOR_THETA])
            self._fit_detectors(sample)  # their features are denoised too
        if self._settings.learns_breakpoint:
            largest = max(self._measure(each.samples).energies.max() for each in sample)
            self._breakpoint = max(float(_BREAKPOINT_FRACTION * largest), MIN_BREAKPOINT)

    def observe(self, example: WpdamExample) -> Observation:
        """Analyse one example. The trainer is not modified, so this may run in another process."""
        example = usable(example, self._settings)
        statics = self._measure(example.samples)
        classes = self._classes(example, statics.speech)
        features, kept = self._features(statics)
        noisy = None
        if self._noises and (self._settings.reduce_mismatch or self._options.noisy_lda):
            noisy = self._features(self._measure(self._noisy(example.key, example.samples)))[0]
        return Observation(features, noisy, kept, classes)

    def add(self, observation: Observation) -> None:
        features, noisy, kept, classes = observation
        labelled = [(row, name) for row, name in enumerate(classes) if kept[row] and name]
        rows, names = [row for row, _ in labelled], [name for _, name in labelled]
        self._lda.add(features[rows], names)
        self._dropped += moments(features[~kept]).sum(axis=0)
        if noisy is not None and self._options.noisy_lda:
            self._lda.add(noisy[rows], names)
        if noisy is not None and self._settings.reduce_mismatch:
            self._clean += moments(features[kept]).sum(axis=0)
            self._mismatch += moments((noisy - features)[kept]).sum(axis=0)

    def model(self) -> WpdamModel:
        options = self._options
        if options.transform == "pca":
            lda, mean = self._lda.principal_components(options.lda_dim)
        else:
            lda, mean = self._lda.solve(options.lda_dim, options.ridge)
        # Equation (21). With no noisy copies, it gives a beta of 1 and an alpha of 0.
        clean, mismatch = estimate(self._clean, 1e-12), estimate(self._mismatch, 0.0)
        beta = 1 / np.sqrt(1 + mismatch.variances[0] / clean.variances[0])
        alpha = clean.means[0] * (1 - beta) - beta * mismatch.means[0]
        fill = estimate(self._dropped, 0.0).means[0] if self._dropped[0, 0] else mean
        # The LDA of scaled and shifted features is that of the plain ones, scaled back.
        arrays = lda / beta, beta, alpha, beta * mean + alpha, fill
        model = WpdamModel(self._settings, *arrays, self._breakpoint, self._mixtures)
        return WpdamModel.decode(model.encode())  # rounded and checked, as if read from its file

    def _reset(self, rate: float) -> None:
        """Choose the settings and clear the statistics, for a corpus that starts at this rate."""
        self._settings = self._options.settings(rate)
        self._rate, self._breakpoint = working_rate(self._settings), self._settings.breakpoint
        width, dim = 3 * num_statics(self._settings), self._options.lda_dim
        if dim > width:
            raise FetoolsError(f"--lda-dim={dim} is more than the {width} features")
        self._lda = LdaStatistics(width)
        self._clean, self._mismatch, self._dropped = np.zeros((3, 1, 1 + 2 * width))

    def _check_noises(self) -> None:
        options, noises = self._options, self._given_noises
        if not all(len(noise) and rms(noise) for noise, _ in noises):
            raise FetoolsError("--noise: a noise is silent")
        if options.fit_theta and not noises:
            raise FetoolsError("--fit-theta needs --noise, for the noisy copies")
        wants_noise = options.reduce_mismatch or options.detector_classes or options.fit_theta
        if wants_noise and not noises:
            log.warning("no --noise is given, so all is learned from the clean audio alone")
        if noises and not (wants_noise or options.noisy_lda):
            log.warning("--noise has no effect with these settings; see --noisy-lda")

    def _noisy(self, key: str, samples: Samples) -> Samples:
        seed = self._options.seed
        noise = self._noises[generator_for(f"noise {key}", seed).integers(len(self._noises))]
        return add_noise(samples, noise, self._options.snr, key=key, seed=seed)

    def _fit_theta(self, sample: list[WpdamExample]) -> None:
        pairs = [(clean, self._noisy(key, clean)) for key, clean, *_ in sample]
        theta = fit_theta(pairs, self._rate, self._settings, self._mixtures)
        log.info(f"Fitted --theta={theta:g}")
        self._settings = replace(self._settings, theta=theta)

    def _fit_detectors(self, sample: list[WpdamExample]) -> None:
        settings = self._settings
        if not settings.detector_classes:
            return
        found: dict[str, list[Floats]] = {name: [] for name in settings.detector_classes}
        for key, clean, *_ in sample:
            labels = label_frames(Waveform(clean, self._rate, settings))
            for samples in [clean, self._noisy(key, clean)] if self._noises else [clean]:
                features = detector_features(Waveform(samples, self._rate, settings), settings)
                for name, parts in found.items():
                    parts.append(features[labels[name], : NUM_DETECTOR_FEATURES[name]])
        for name, parts in found.items():
            frames = np.concatenate(parts)
            size = min(self._options.num_gaussians, len(frames) // _MIN_FRAMES_PER_GAUSSIAN)
            with about(f"the detector's class '{name}'"):
                sample_frames = frames[:: 1 + len(frames) // _FRAMES_PER_MIXTURE]
                self._mixtures[name] = fit_mixture(sample_frames, max(size, 1))

    def _measure(self, samples: Samples) -> Statics:
        waveform = Waveform(samples, self._rate, self._settings)
        return measure(waveform, self._settings, self._mixtures)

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
            classes = centred(self._aligner(_narrow_band(example), example.words), len(speech))
        else:
            classes = uniform_cut(example.words, speech, options.num_states)
        silences = set(options.silence.split(",")) if example.alignment is not None else {SILENCE}
        silence = SILENCE if options.silence_class else None
        return [silence if name and name.split("[")[0] in silences else name for name in classes]


def _narrow_band(example: WpdamExample) -> Floats:
    """Return the samples at 8 kHz, the aligner's rate."""
    return resample(example.samples, example.rate, RATE, zeros=SHARP_ZEROS)

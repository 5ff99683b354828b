"""Compensating a real model for a sample of noise."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.combination import compensate, shifted
from fetools.compensation.gain import MAX_GAIN_FRAMES, gain_from_model, gain_from_powers
from fetools.compensation.options import CompensationOptions
from fetools.dsp.resample import SHARP_ZEROS, resample
from fetools.dsp.signal import mono
from fetools.errors import FetoolsError, WrongType, about, log
from fetools.io.audio import MAX_RATE, Audio
from fetools.io.corpus import AudioOptions, Corpus, Utterance
from fetools.io.model_files import ModelFile
from fetools.models.fitting import fit_mixture
from fetools.models.gaussians import Gaussians, Mixtures
from fetools.options import Options, Unstated, option
from fetools.paths import FileName, extended_name
from fetools.pipelines.clean_model import CleanModel, Features, Mean, ModelAtRate, is_given
from fetools.pipelines.progress import Progress

Noise: TypeAlias = FileName | Audio | Iterable[Audio | Utterance]

_USUAL_RATES = (8000, 16000)


@dataclass(frozen=True, kw_only=True)
class NoiseOptions(Options):
    """How `compensate_model` takes in the noise, and the level of the test speech.

    >>> fetools.NoiseOptions(noise_mixtures=2, noisy_speech="scp:wav.scp").sample_frequency is None
    True
    """

    noise_mixtures: int = option(
        1,
        "Gaussians in the noise; the model grows as much",
        low=1,
        high=64,
        newer_name="noise_gaussians",
    )
    sample_frequency: float | None = option(
        None, "The model's rate (default: the config's, else the noise's)", low=1, high=MAX_RATE
    )
    channel: int = option(
        -1, "Channel of the noise; -1 takes the first and warns of others", low=-1
    )
    noisy_speech: str = option("", "Test audio, a file or wav-rspecifier, to estimate --gain from")
    clean_speech: str = option(
        "", "With --noisy-speech, training audio: the gain is then a ratio of powers, not a fit"
    )

    def _check(self) -> None:
        if self.clean_speech and not self.noisy_speech:
            raise FetoolsError("--clean-speech is of use only with --noisy-speech")


def compensate_model(
    model: ModelFile | FileName,
    noise: Noise,
    features: Features = None,
    options: CompensationOptions | None = None,
    *,
    train_mean: Mean = None,
    test_mean: Mean = None,
    noise_options: NoiseOptions = NoiseOptions(),
    read_model_folder: bool = True,
) -> ModelFile:
    """A copy of a model of clean speech, for speech in a noise: all that `apply-pmc` does.

    `noise` is a file or wav-rspecifier, an `Audio`, or several: a few seconds, as loud as in the
    test speech. `features` made the training features: a `FeatureSpec` or a front end's options,
    or for an HTK set its HCopy config. If means were subtracted, give those of the training and of
    the noisy test data, each as a vector (static dim,) or as `--train-cmvn` takes it.

    >>> spec = fetools.FeatureSpec.from_config("mfcc", "mfcc.conf")
    >>> means = {"train_mean": "train.cmvn", "test_mean": "test.cmvn"}
    >>> noisy = fetools.compensate_model("final.mdl", "noise.wav", spec, **means)
    >>> fetools.write_model("noisy.mdl", noisy)
    >>> len(noisy.mixtures())
    19
    """
    options = options or CompensationOptions()
    if is_given(train_mean) != is_given(test_mean):
        raise FetoolsError("--train-cmvn and --test-cmvn go together; give both")
    if noise_options.noisy_speech and options.gain != 1:
        raise FetoolsError("give --gain, or --noisy-speech to estimate it, but not both")
    if noise_options.noisy_speech and not isinstance(options.gain, Unstated):
        log.warning("--gain=1 has no effect, since --noisy-speech estimates the gain")
    clean = CleanModel(model, features, train_mean, read_model_folder)
    reader = _AudioReader(clean.spec.audio, noise_options)
    samples = list(reader.read(noise))
    at_rate = clean.at_rate(samples[0].rate)
    frames = np.vstack([at_rate.observe(each.samples, each.key) for each in samples])
    with about(_name_of(noise)):
        noise_model = fit_mixture(frames, noise_options.noise_mixtures)
    subtracted = at_rate.static_mean(test_mean)
    if noise_options.noisy_speech:
        gain = _estimate_gain(at_rate, reader, samples, noise_model, noise_options)
        options = replace(options, gain=gain)

    def change(gaussians: Gaussians) -> Mixtures:
        speech = shifted(gaussians, at_rate.train_mean)
        with Progress("Gaussian", len(gaussians)) as bar:
            noisy = compensate(speech, noise_model, at_rate.map, options, on_progress=bar.advance)
        return replace(noisy, gaussians=shifted(noisy.gaussians, -subtracted))

    compensated = clean.file.with_gaussians(change)
    log.info(
        f"Compensated {len(at_rate.speech.gaussians)} Gaussians ({options.method}) "
        f"for {len(frames)} frames of noise at {at_rate.rate:g} Hz."
    )
    return compensated


class _AudioReader:
    """Reads noise and noisy speech at the model's rate, which the first may have to settle."""

    def __init__(self, stated: AudioOptions, options: NoiseOptions) -> None:
        self._rate = options.sample_frequency or stated.sample_frequency
        self._may_upsample = stated.allow_upsample
        self._channel = options.channel

    def read(self, source: Noise) -> Iterator[Utterance]:
        is_empty = True
        for utterance in self._utterances(source):
            is_empty = False
            yield self._at_model_rate(utterance, _name_of(source))
        if is_empty:
            raise FetoolsError(f"{_name_of(source)}: no utterances")

    def _utterances(self, source: Noise) -> Iterator[Utterance]:
        if isinstance(source, str | os.PathLike):
            yield from Corpus(source, AudioOptions(channel=self._channel), any_rate=True)
            return
        for each in [source] if isinstance(source, Audio | Utterance) else source:
            if isinstance(each, Audio):
                samples = self._one_channel(each)
                yield Utterance("noise", samples, each.rate, len(samples) / each.rate)
            elif isinstance(each, Utterance):
                yield each
            else:
                raise WrongType("samples of noise need their rate: give Audio(samples, rate)")

    def _one_channel(self, audio: Audio) -> Floats:
        samples = np.asarray(audio.samples)
        is_chosen = samples.ndim == 2 and 0 <= self._channel < samples.shape[1]
        with about("the noise"):
            return mono(samples[:, self._channel] if is_chosen else samples)

    def _at_model_rate(self, utterance: Utterance, name: str) -> Utterance:
        if not self._rate:
            self._rate = utterance.rate
            if self._rate not in _USUAL_RATES:
                log.warning(
                    f"{name}: the model is taken to be for {self._rate:g} Hz, like this noise; "
                    "if it is not, give its rate with --sample-frequency"
                )
        if utterance.rate < self._rate and not self._may_upsample:
            raise FetoolsError(
                f"{name}: at {utterance.rate:g} Hz, it lacks the upper bands of a model "
                f"for {self._rate:g} Hz; record it at that rate or above"
            )
        if utterance.rate == self._rate:
            return utterance
        samples = resample(utterance.samples, utterance.rate, self._rate, zeros=SHARP_ZEROS)
        return utterance._replace(samples=samples, rate=self._rate)


def _name_of(source: Noise) -> str:
    return extended_name(source) if isinstance(source, str | os.PathLike) else "the noise"


def _estimate_gain(
    model: ModelAtRate,
    reader: _AudioReader,
    noise: list[Utterance],
    noise_model: Mixtures,
    options: NoiseOptions,
) -> float:
    noisy = reader.read(options.noisy_speech)
    with about(options.noisy_speech):
        if options.clean_speech:
            groups = noisy, noise, Corpus(options.clean_speech, any_rate=True)
            gain = gain_from_powers(*((each.samples for each in group) for group in groups))
        else:
            frames = _evenly_sampled(model.observe(each.samples, each.key) for each in noisy)
            gain = gain_from_model(frames, noise_model, model.speech, model.map)
    log.info(f"Estimated --gain={gain:.4g} ({10 * np.log10(gain):+.1f} dB)")
    return gain


def _evenly_sampled(utterances: Iterable[Floats]) -> Floats:
    """Every `step`-th frame of them all, where the step doubles whenever too many are held."""
    kept: list[Floats] = []
    step, num_seen = 1, 0
    for frames in utterances:
        kept.append(frames[-num_seen % step :: step].copy())
        num_seen += len(frames)
        while num_seen > 2 * MAX_GAIN_FRAMES * step:
            kept, step = [np.concatenate(kept)[::2]], 2 * step
    return np.concatenate(kept)

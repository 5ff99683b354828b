"""Compensating a real model, for a sample of noise or for the noisy speech itself."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from fetools.arrays import Floats
from fetools.audio.samples import MAX_RATE
from fetools.compensation.adaptive import AdaptiveOptions
from fetools.compensation.clean_model.model import CleanModel, Features, Mean, ModelAtRate, is_given
from fetools.compensation.combination import compensate, shifted
from fetools.compensation.gain import MAX_GAIN_FRAMES, gain_from_model, gain_from_powers
from fetools.compensation.model_audio import AudioReader, Noise, name_of
from fetools.compensation.options import NOISE_GAUSSIANS, CompensationOptions
from fetools.compensation.speech_presence import holds_speech
from fetools.compensation.speech_sample import samples_by_speaker
from fetools.dsp.silence import without_silence
from fetools.errors import FetoolsError, about, log
from fetools.model_files.model_file import ModelFile
from fetools.models.fitting import fit_mixture
from fetools.models.gaussians import Gaussians, Mixtures
from fetools.options import Options, build, in_force, option
from fetools.paths import FileName
from fetools.running.progress import Progress
from fetools.running.speakers import Speakers
from fetools.tables.corpus import Corpus, Utterance

_MIN_NOISE_FRAMES, _ENOUGH_NOISE_FRAMES = 10, 40


@dataclass(frozen=True, kw_only=True)
class NoiseOptions(Options, title="The noise"):
    """How `compensate_model` takes in the noise, and the level of the test speech.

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
        """Those of the noise, under a recipe of `CompensationOptions`."""
        return self.noise_gaussians or NOISE_GAUSSIANS.get(recipe, 1)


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
    the noisy test data, each as a vector (static dim,) or as `--train-cmvn` takes it. With
    `NoiseOptions(noise_from_speech=True)`, `noise` is the noisy speech, and neither mean is needed.

    >>> spec = fetools.FeatureSpec.from_config("mfcc", "mfcc.conf")
    >>> means = {"train_mean": "train.cmvn", "test_mean": "test.cmvn"}
    >>> noisy = fetools.compensate_model("final.mdl", "noise.wav", spec, **means)
    >>> fetools.write_model("noisy.mdl", noisy)
    >>> len(noisy.mixtures())
    19
    """
    options = in_force(CompensationOptions, options)
    clean = CleanModel(model, features, train_mean, read_model_folder)
    if noise_options.noise_from_speech:
        ((_, found),) = _from_speech(clean, noise, options, noise_options, test_mean, None)
        return found
    if is_given(train_mean) != is_given(test_mean):
        raise FetoolsError("--train-cmvn and --test-cmvn go together; give both")
    if noise_options.noisy_speech and options.gain:
        raise FetoolsError("give --gain, or --noisy-speech to estimate it, but not both")
    reader = AudioReader(
        clean.spec, clean.rate(noise_options.sample_frequency), noise_options.channel
    )
    samples = list(reader.read(noise, noise_options.segments))
    at_rate = clean.at_rate(samples[0].rate)
    frames = np.vstack([at_rate.observe(each.samples, each.key).frames for each in samples])
    with about(name_of(noise)):
        _check_noise(frames, at_rate, name_of(noise), noise_options.noise_from_speech is False)
        noise_model = fit_mixture(frames, noise_options.num_gaussians(options.recipe))
    subtracted = at_rate.static_mean(test_mean)
    if noise_options.noisy_speech:
        gain = _estimate_gain(at_rate, reader, samples, noise_model, noise_options)
        options = replace(options, gain=gain)

    def change(speech: Gaussians) -> Mixtures:
        with Progress("Gaussian", len(speech)) as bar:
            return compensate(speech, noise_model, at_rate.map, options, on_progress=bar.advance)

    compensated = _changed(clean, at_rate, change, subtracted)
    log.info(
        f"Compensated {len(at_rate.speech.gaussians)} Gaussians ({options.method}) "
        f"for {len(frames)} frames of noise at {at_rate.rate:g} Hz."
    )
    return compensated


def compensate_for_speakers(
    model: ModelFile | FileName,
    noisy_speech: Noise,
    utt2spk: str,
    features: Features = None,
    options: CompensationOptions | None = None,
    *,
    train_mean: Mean = None,
    noise_options: NoiseOptions = NoiseOptions(),
    read_model_folder: bool = True,
) -> Iterator[tuple[str, ModelFile]]:
    """Yield each speaker with a model for their own noise, level and channel, and their own mean.

    The arguments are those of `compensate_model`, with the noise always found in the speech.

    >>> _ = Path("utt2spk").write_text("speech anna")
    >>> list(dict(fetools.compensate_for_speakers("final.mdl", "speech.wav", "utt2spk", spec)))
    ['anna']
    """
    clean, speakers = CleanModel(model, features, train_mean, read_model_folder), Speakers(utt2spk)
    noise_options = replace(noise_options, noise_from_speech=True)
    options = in_force(CompensationOptions, options)
    return _from_speech(clean, noisy_speech, options, noise_options, None, speakers)


def _from_speech(
    clean: CleanModel,
    source: Noise,
    options: CompensationOptions,
    noise_options: NoiseOptions,
    test_mean: Mean,
    speakers: Speakers | None,
) -> Iterator[tuple[str, ModelFile]]:
    reader = AudioReader(
        clean.spec, clean.rate(noise_options.sample_frequency), noise_options.channel
    )
    utterances = reader.read(source, noise_options.segments, is_speech=True)
    first = next(utterances)
    settings = vars(options) | {"noise_gaussians": noise_options.num_gaussians(options.recipe)}
    adapting = build(AdaptiveOptions, settings)
    at_rate = clean.at_rate(first.rate, finds_channel=adapting.finds_channel)
    adaptive = at_rate.adaptive(adapting)
    for speaker, sample in samples_by_speaker(chain([first], utterances), at_rate, speakers):
        with about(f"speaker {speaker}" if speaker else name_of(source)):
            if sum(map(len, sample.pieces)) < _MIN_NOISE_FRAMES:
                raise FetoolsError("too little sound to find the noise in")
            found = adaptive.adapt(sample.pieces)
        is_measured = at_rate.is_normalised and not is_given(test_mean)
        subtracted = at_rate.static_mean(sample.mean if is_measured else test_mean)
        log.info(
            f"Compensated {len(at_rate.speech.gaussians)} Gaussians ({options.method}) "
            f"for the noise in {sample.num_frames} frames of {speaker or 'speech'}."
        )
        change = partial(adaptive.compensated, found=found)
        yield speaker, _changed(clean, at_rate, change, subtracted)


def _changed(
    clean: CleanModel,
    at_rate: ModelAtRate,
    change: Callable[[Gaussians], Mixtures],
    subtracted: Floats,
) -> ModelFile:
    """The model after `change`, which works with no mean subtracted."""

    def between_means(gaussians: Gaussians) -> Mixtures:
        noisy = change(shifted(gaussians, at_rate.train_mean))
        return replace(noisy, gaussians=shifted(noisy.gaussians, -subtracted))

    return clean.file.with_gaussians(between_means)


def _check_noise(frames: Floats, model: ModelAtRate, name: str, is_surely_noise: bool) -> None:
    way_out = "give the noisy speech itself, with --noise-from-speech=true"
    if len(frames) < _MIN_NOISE_FRAMES:
        raise FetoolsError(
            f"silent or too short: {len(frames)} frames hold sound; "
            f"give a few seconds, or {way_out}"
        )
    if len(frames) < _ENOUGH_NOISE_FRAMES:
        log.warning(f"{name}: {len(frames)} frames say little of a noise; give a few seconds")
    elif not is_surely_noise and holds_speech(frames, model.speech, model.map):
        raise FetoolsError(
            "it sounds like speech, where a sample of the noise alone is due; add "
            "--noise-from-speech=true if it is the noisy speech, or =false if it is noise in bursts"
        )


def _estimate_gain(
    model: ModelAtRate,
    reader: AudioReader,
    noise: list[Utterance],
    noise_model: Mixtures,
    options: NoiseOptions,
) -> float:
    noisy = reader.read(options.noisy_speech)
    with about(options.noisy_speech):
        if options.clean_speech:
            groups = noisy, noise, Corpus(options.clean_speech, any_rate=True)
            signals = ((without_silence(u.samples, u.rate) for u in group) for group in groups)
            gain = gain_from_powers(*signals)
        else:
            frames = _evenly_sampled(model.observe(u.samples, u.key).frames for u in noisy)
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

"""Compensating a model file exactly, for a sample of noise or for the noise in some speech."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.adaptive import AdaptiveOptions
from fetools.compensation.clean_model.cmvn import Mean, file_of_mean, is_given
from fetools.compensation.clean_model.feature_spec import Observation
from fetools.compensation.clean_model.model import CleanModel, ModelAtRate
from fetools.compensation.combination import compensate, shifted
from fetools.compensation.compensator import Compensator
from fetools.compensation.gain import MAX_GAIN_FRAMES, gain_from_model, gain_from_powers
from fetools.compensation.model_audio import Noise, at_model_rate, name_of
from fetools.compensation.options import CompensationOptions, NoiseOptions
from fetools.compensation.speech_presence import holds_speech
from fetools.compensation.speech_sample import SpeechSample
from fetools.dsp.silence import without_silence
from fetools.errors import FetoolsError, about, log
from fetools.model_files.model_file import ModelFile
from fetools.models.fitting import fit_mixture
from fetools.models.gaussians import Gaussians, Mixtures
from fetools.options import build, resolved_options
from fetools.running.audio_job import AudioJob
from fetools.running.progress import Progress
from fetools.running.speakers import Speakers
from fetools.tables.corpus import AudioOptions, Corpus, Utterance

_MIN_NOISE_FRAMES, _ENOUGH_NOISE_FRAMES = 10, 40


class ExactCompensator(Compensator):
    """For features that are a linear map of log bands. It raises `NotLinear` for others."""

    def __init__(
        self,
        clean: CleanModel,
        noise: Noise,
        options: CompensationOptions | None,
        noise_options: NoiseOptions,
        test_mean: Mean = None,
    ) -> None:
        super().__init__(
            noise, noise_options, [*clean.files, file_of_mean(test_mean)], clean.spec.raw_format
        )
        self._clean, self._test_mean = clean, test_mean
        self._rate = clean.rate(noise_options.sample_frequency)
        self._spec = clean.spec.at_rate(self._rate)
        self._options = resolved_options(CompensationOptions, options)
        self._noise_gaussians = noise_options.num_gaussians(self._options.recipe)
        has_one_mean = is_given(clean.train_mean) != is_given(test_mean)
        if has_one_mean and not noise_options.noise_from_speech:
            raise FetoolsError("--train-cmvn and --test-cmvn go together; give both")
        if noise_options.noisy_speech and self._options.gain:
            raise FetoolsError("give --gain, or --noisy-speech to estimate it, but not both")

    def _for_all_speakers(self, job: AudioJob, speakers: Speakers | None) -> ModelFile:
        ((_, model),) = self.models_by_speaker(job, None)
        return model

    def models_by_speaker(
        self, job: AudioJob, speakers: Speakers | None
    ) -> Iterator[tuple[str, ModelFile]]:
        """Without `speakers` there is one model, whose name is empty."""
        values = vars(self._options) | {"noise_gaussians": self._noise_gaussians}
        adapting = build(AdaptiveOptions, values)
        model = self._clean.at_rate(self._rate, finds_channel=adapting.finds_channel)
        adaptive = model.adaptive(adapting)

        def observe(utterance: Utterance) -> Observation:
            self._spec.require_coding_of(utterance.rate)
            self._survey.add(utterance := self._resampled(utterance))
            return model.observe(utterance.samples, utterance.key)

        for speaker, sample in _speech_samples(job.collect(observe), speakers):
            with about(f"speaker {speaker}" if speaker else name_of(self._noise)):
                self._survey.require_one_noise()
                if sum(map(len, sample.chunks)) < _MIN_NOISE_FRAMES:
                    raise FetoolsError("too little sound to find the noise in")
                found = adaptive.adapt(sample.chunks)
            is_measured = model.is_normalised and not is_given(self._test_mean)
            test_mean = model.static_mean(sample.mean if is_measured else self._test_mean)
            change = partial(adaptive.compensated, found=found)
            compensated = self._compensated_file(model, change, test_mean)
            self._report(model, f"the noise in {sample.num_frames} frames of {speaker or 'speech'}")
            yield speaker, compensated

    def _for_noise_sample(self, job: AudioJob) -> ModelFile:
        model, options = self._clean.at_rate(self._rate), self._options
        samples = [utterance for _, utterance in job.collect(self._resampled)]
        frames = np.vstack([model.observe(each.samples, each.key).frames for each in samples])
        with about(name_of(self._noise)):
            self._check_noise_sample(frames, model)
            noise = fit_mixture(frames, self._noise_gaussians)
        test_mean = model.static_mean(self._test_mean)
        if self._noise_options.noisy_speech:
            options = replace(options, gain=self._estimate_gain(model, samples, noise))

        def change(speech: Gaussians) -> Mixtures:
            with Progress("Gaussian", len(speech)) as bar:
                return compensate(speech, noise, model.map, options, on_progress=bar.advance)

        compensated = self._compensated_file(model, change, test_mean)
        self._report(model, f"{len(frames)} frames of noise at {self._rate:g} Hz")
        return compensated

    def _resampled(self, utterance: Utterance) -> Utterance:
        return at_model_rate(utterance, self._spec.audio, self._rate)

    def _compensated_file(
        self, model: ModelAtRate, change: Callable[[Gaussians], Mixtures], test_mean: Floats
    ) -> ModelFile:
        """Add the training mean back, apply `change`, and subtract the mean of the test data."""

        def between_means(gaussians: Gaussians) -> Mixtures:
            noisy = change(shifted(gaussians, model.train_mean))
            return replace(noisy, gaussians=shifted(noisy.gaussians, -test_mean))

        return self._clean.file.with_gaussians(between_means)

    def _report(self, model: ModelAtRate, noise: str) -> None:
        count, method = len(model.speech.gaussians), self._options.method
        log.info(f"Compensated {count} Gaussians by the exact method ({method}), for {noise}.")

    def _check_noise_sample(self, frames: Floats, model: ModelAtRate) -> None:
        if len(frames) < _MIN_NOISE_FRAMES:
            raise FetoolsError(
                f"silent or too short: {len(frames)} frames hold sound; give a few seconds, or "
                "give the noisy speech itself, with --noise-from-speech=true"
            )
        if len(frames) < _ENOUGH_NOISE_FRAMES:
            name = name_of(self._noise)
            log.warning(f"{name}: {len(frames)} frames of noise are rather few; give a few seconds")
        else:
            self._refuse_speech(lambda: holds_speech(frames, model.speech, model.map))

    def _estimate_gain(
        self, model: ModelAtRate, samples: list[Utterance], noise: Mixtures
    ) -> float:
        given = self._noise_options
        reading = AudioOptions(channel=given.channel)
        corpus = Corpus(given.noisy_speech, reading, any_rate=True, raw=self._spec.raw_format)
        noisy = map(self._resampled, corpus)
        with about(given.noisy_speech):
            if given.clean_speech:
                groups = noisy, samples, Corpus(given.clean_speech, any_rate=True)
                signals = ((without_silence(u.samples, u.rate) for u in group) for group in groups)
                gain = gain_from_powers(*signals)
            else:
                frames = _evenly_sampled(model.observe(u.samples, u.key).frames for u in noisy)
                gain = gain_from_model(frames, noise, model.speech, model.map)
        log.info(f"Estimated --gain={gain:.4g} ({10 * np.log10(gain):+.1f} dB)")
        return gain


def _speech_samples(
    observations: Iterable[tuple[str, Observation]], speakers: Speakers | None
) -> Iterable[tuple[str, SpeechSample]]:
    if speakers:
        return speakers.gather(observations, SpeechSample)
    sample = SpeechSample()
    for key, observed in observations:
        sample.add(key, observed)
    return [("", sample)]


def _evenly_sampled(utterances: Iterable[Floats]) -> Floats:
    """Subsample the frames evenly in bounded memory, doubling the step when too many are held."""
    kept: list[Floats] = []
    step, num_seen = 1, 0
    for frames in utterances:
        kept.append(frames[-num_seen % step :: step].copy())
        num_seen += len(frames)
        while num_seen > 2 * MAX_GAIN_FRAMES * step:
            kept, step = [np.concatenate(kept)[::2]], 2 * step
    if not kept:
        raise FetoolsError("no utterances")
    return np.concatenate(kept)

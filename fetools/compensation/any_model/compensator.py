"""Compensating a model file from examples, whatever its features are."""

from collections.abc import Iterator

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.any_model.examples import Examples, regressed
from fetools.compensation.any_model.model import AnyModel, Fit
from fetools.compensation.any_model.stereo import drawn_speech, with_noise
from fetools.compensation.any_model.takes import Take, TakeSample
from fetools.compensation.clean_model.cmvn import Mean, file_of_mean, is_given, mean_from
from fetools.compensation.compensator import Compensator
from fetools.compensation.model_audio import Noise, at_model_rate, name_of
from fetools.compensation.options import NoiseOptions, TaskOptions
from fetools.dsp.silence import without_silence
from fetools.errors import FetoolsError, about, log
from fetools.model_files.model_file import ModelFile
from fetools.noise_removal.remover import NoiseRemover
from fetools.running.audio_job import AudioJob
from fetools.running.speakers import Speakers
from fetools.tables.corpus import AudioOptions, Corpus, Utterance

_DRAWN_TAKES, _DRAWN_SECONDS = 24, 5
_MIN_NOISE_SECONDS = 0.1
_MAX_NOISE_SNR = 0  # as remove-noise estimates it, in dB


class ExampleCompensator(Compensator):
    """`gain` and `train_mean` give the level of the speech, if there is only a sample of noise."""

    def __init__(
        self,
        model: AnyModel,
        noise: Noise,
        options: NoiseOptions,
        task: TaskOptions,
        gain: float | None,
        train_mean: Mean,
    ) -> None:
        box = model.front_end
        super().__init__(noise, options, [*model.files, file_of_mean(train_mean)], box.raw_format)
        self._model, self._rate, self._gain, self._train_mean = model, box.rate, gain, train_mean
        self._for_cleaned = bool(task.for_cleaned_audio or box.cleans_audio)
        self._to_align = task.task == "align"

    def models_by_speaker(
        self, job: AudioJob, speakers: Speakers
    ) -> Iterator[tuple[str, ModelFile]]:
        takes = job.collect(self._take)
        for speaker, sample in speakers.gather(takes, lambda: TakeSample(self._rate)):
            with about(f"speaker {speaker}"):
                model = self._from_speech(sample, speaker)
            yield speaker, model

    def _for_all_speakers(self, job: AudioJob, speakers: Speakers | None) -> ModelFile:
        sample = TakeSample(self._rate)
        for key, take in job.collect(self._take):
            sample.add(key, take._replace(speaker=speakers.get(key) if speakers else ""))
        with about(name_of(self._noise)):
            self._survey.require_one_noise()
            return self._from_speech(sample, "speech")

    def _for_noise_sample(self, job: AudioJob) -> ModelFile:
        sounds = [without_silence(take.samples, self._rate) for _, take in job.collect(self._take)]
        noise, given = np.concatenate(sounds, dtype=np.float32), self._noise_options
        with about(name_of(self._noise)):
            self._check_noise_sample(noise)
        if given.noisy_speech:
            sample, reading = TakeSample(self._rate), AudioOptions(channel=given.channel)
            for utterance in Corpus(given.noisy_speech, reading, any_rate=True, raw=self._raw):
                sample.add(utterance.key, self._take(utterance))
            with about(given.noisy_speech):
                return self._from_speech(sample, "speech", noise)
        takes = [
            Take(key, "", drawn_speech(self._rate, _DRAWN_SECONDS, key))
            for key in map(str, range(_DRAWN_TAKES))
        ]
        gain = np.float32(self._gain_to_training_level(takes) * np.sqrt(self._gain or 1))
        pairs = [(gain * t.samples, with_noise(gain * t.samples, noise, t.key)) for t in takes]
        fit = regressed(self._model, takes, pairs, self._for_cleaned)
        return self._finished(fit, f"{len(noise) / self._rate:.1f} s of noise")

    def _take(self, utterance: Utterance) -> Take:
        utterance = at_model_rate(utterance, self._model.front_end.audio, self._rate)
        if not self._for_cleaned:  # cleaned audio is much alike, whatever the noise was
            self._survey.add(utterance)
        return Take(utterance.key, "", utterance.samples)

    def _from_speech(
        self, sample: TakeSample, whose: str, noise: Floats | None = None
    ) -> ModelFile:
        examples = Examples(self._model, sample.takes)
        examples.require_right_front_end()
        if examples.cleaning_harms and self._for_cleaned:
            log.warning(f"{self._model.file.name} fits the {whose} better without cleaning")
        is_left = examples.cleaning_harms and not self._for_cleaned
        fit = (
            self._model.unchanged
            if is_left
            else examples.fit(self._for_cleaned, self._to_align, noise)
        )
        outcome = "; it fits that as it is, so none has changed" * is_left
        return self._finished(fit, f"{len(examples.heard.as_is)} frames of {whose}{outcome}")

    def _finished(self, fit: Fit, source: str) -> ModelFile:
        what = "what cleaning leaves of the noise" if self._for_cleaned else "the noise"
        features = self._model.front_end.description
        log.info(
            f"Compensated {len(fit.own)} Gaussians from examples (on {features}), for {what} in "
            f"{source}."
        )
        return self._model.file_with(fit)

    def _check_noise_sample(self, noise: Floats) -> None:
        remedy = "the noisy speech itself, with --noise-from-speech=true"
        if len(noise) < _MIN_NOISE_SECONDS * self._rate:
            raise FetoolsError(f"silent or too short; give a few seconds of noise, or {remedy}")
        self._refuse_speech(lambda: NoiseRemover(self._rate).analyse(noise).snr > _MAX_NOISE_SNR)

    def _gain_to_training_level(self, takes: list[Take]) -> float:
        """The features move along a line with the log of the gain, so find its nearest point."""
        box, summary = self._model.front_end, self._model.summary

        def mean_at(gain: float) -> Floats:
            signals = [np.float32(gain) * take.samples for take in takes]
            if is_given(self._train_mean):
                frames = np.concatenate([box.statics(each, "") for each in signals])
            else:
                frames = self._model.frames_of(takes, signals)
            return np.asarray(frames.mean(axis=0))

        mean = mean_at(1)
        slope = mean_at(np.e) - mean
        if is_given(self._train_mean):
            wanted = mean_from(self._train_mean, min(len(mean), box.static_dim))
        else:
            wanted = summary.means[0]
        mean, slope = mean[: len(wanted)], slope[: len(wanted)]
        if np.abs(slope).max() < 0.1:
            raise FetoolsError(
                f"{self._model.file.name} does not show how loud its speech was; give the test "
                "audio with --noisy-speech, or in the noise's place with --noise-from-speech=true"
            )
        return float(np.exp((wanted - mean) @ slope / (slope @ slope)))

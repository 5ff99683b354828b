"""What the two ways of compensating a model file share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

from fetools.audio.raw import RawFormat
from fetools.compensation.model_audio import Noise, audio_source
from fetools.compensation.noise_survey import NoiseSurvey
from fetools.compensation.options import NoiseOptions
from fetools.errors import FetoolsError
from fetools.model_files.model_file import ModelFile
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.running.inputs import Source
from fetools.running.speakers import Speakers


class Compensator(ABC):
    """Compensates one model file. Open `job`, and pass it to a method that returns models."""

    def __init__(
        self, noise: Noise, options: NoiseOptions, files: list[Source], raw: RawFormat | None
    ) -> None:
        self._noise, self._noise_options, self._files, self._raw = noise, options, files, raw
        self._survey = NoiseSurvey(None)

    def job(self, overwrite: bool = False, *more_inputs: str) -> AudioJob:
        """The loop over the noise, or over the noisy speech."""
        given = self._noise_options
        loop = LoopOptions(channel=given.channel, segments=given.segments, overwrite=overwrite)
        inputs = [*self._files, given.noisy_speech, given.clean_speech, *more_inputs]
        source = audio_source(self._noise, given.channel)
        on_disk = bool(given.noise_from_speech)
        return AudioJob(source, loop, inputs, any_rate=True, on_disk=on_disk, raw=self._raw)

    def one_model(self, job: AudioJob, utt2spk: str = "") -> ModelFile:
        if not self._noise_options.noise_from_speech:
            return self._for_noise_sample(job)
        self._survey = NoiseSurvey(speakers := job.likely_speakers(utt2spk))
        return self._for_all_speakers(job, speakers)

    def _refuse_speech(self, sounds_like_speech: Callable[[], bool]) -> None:
        """A sample is checked unless the user has said that it is noise."""
        if self._noise_options.noise_from_speech is None and sounds_like_speech():
            raise FetoolsError(
                "it sounds like speech, but a sample of the noise alone is expected; add "
                "--noise-from-speech=true if it is the noisy speech, or =false if it is noise in "
                "bursts"
            )

    @abstractmethod
    def models_by_speaker(
        self, job: AudioJob, speakers: Speakers
    ) -> Iterator[tuple[str, ModelFile]]: ...

    @abstractmethod
    def _for_all_speakers(self, job: AudioJob, speakers: Speakers | None) -> ModelFile: ...

    @abstractmethod
    def _for_noise_sample(self, job: AudioJob) -> ModelFile: ...

"""Frame log-likelihoods for any model, with the remedy that helps each speaker, if one does."""

from collections.abc import Iterable, Iterator

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.any_model.examples import Examples, Heard, cleaned
from fetools.compensation.any_model.front_end import BlackBox
from fetools.compensation.any_model.model import AnyModel, Fit
from fetools.compensation.any_model.neural import NeuralModel
from fetools.compensation.any_model.regression import with_ones
from fetools.compensation.any_model.takes import Take, TakeSample
from fetools.compensation.options import TaskOptions
from fetools.compensation.state_alignments import StateAlignments
from fetools.errors import FetoolsError, about, log
from fetools.frontends.finishing import frame_ranges
from fetools.frontends.writer import Features
from fetools.running.audio_job import AudioJob
from fetools.running.speakers import Speakers
from fetools.tables.corpus import Utterance

_HEARD_FRAMES = 24_000


class Speech:
    """The static features of all of a speaker's utterances, and a sample of their audio."""

    def __init__(self, rate: float) -> None:
        self.keys, self.as_is, self.cleaned = list[str](), list[Floats](), list[Floats]()
        self.sample = TakeSample(rate)

    def add(self, key: str, heard: tuple[Take, Heard]) -> None:
        take, statics = heard
        self.keys.append(key)
        self.as_is.append(statics.as_is)
        self.cleaned.append(statics.cleaned)
        self.sample.add(key, take)


def hear(box: BlackBox, utterance: Utterance) -> tuple[Take, Heard]:
    key, samples, rate, _ = utterance
    take = Take(key, "", samples, after := cleaned(samples, rate))
    return take, Heard(box.statics(samples, key), box.statics(after, key))


def each_speaker(
    job: AudioJob, box: BlackBox, speakers: Speakers | None
) -> Iterator[tuple[str, Speech]]:
    """Without `speakers`, each utterance is a speaker of its own."""
    results = job.collect(lambda utterance: hear(box, utterance))
    if speakers:
        yield from speakers.gather(results, lambda: Speech(box.rate))
    else:
        for key, result in results:
            (speech := Speech(box.rate)).add(key, result)
            yield key, speech


class NeuralScores:
    def __init__(self, model: NeuralModel, task: TaskOptions) -> None:
        self.model, self.frame_shift = model, model.frame_shift
        self._may_clean = task.for_cleaned_audio is not False

    def __call__(self, speaker: str, speech: Speech) -> Iterable[Features]:
        model = self.model
        cleans = self._may_clean and model.gain(speech.as_is, speech.cleaned) >= model.HARMFUL_GAIN
        _report(speaker, "cleaned" * cleans)
        return model.likelihoods(speech.cleaned if cleans else speech.as_is)


class GaussianScores:
    """With the `alignments` of a first pass, fMLLR is added."""

    def __init__(self, model: AnyModel, task: TaskOptions, alignments: str) -> None:
        self.model, self.frame_shift = model, model.front_end.frame_shift
        self._may_clean, self._to_align = task.for_cleaned_audio is not False, task.task == "align"
        file = model.file.without_input_transform()
        self._alignments = StateAlignments(alignments, file) if alignments else None

    def __call__(self, speaker: str, speech: Speech) -> Iterable[Features]:
        model = self.model
        with about(f"speaker {speaker}"):
            found = self._compensated(speech)
            fit, cleans = found or model.unchanged, bool(found) and self._may_clean
            statics = speech.cleaned if cleans else speech.as_is
            may_adapt = found or model.is_speaker_adapted
            matrix = self._transform(fit, speech.keys, statics) if may_adapt else None
        _report(speaker, "cleaned and " * cleans + "compensated" * bool(found))
        score = model.scorer(fit.first_pass if matrix is None else fit.own)

        def scored(frames: Floats) -> Floats:
            return score(frames if matrix is None else with_ones(frames) @ matrix)

        for frames in model.front_end.features(statics):
            parts = [frames[rows] for rows in frame_ranges(len(frames))]
            yield map(scored, parts) if len(parts) > 1 else scored(frames)

    def _compensated(self, speech: Speech) -> Fit | None:
        step, box = sum(map(len, speech.as_is)) // _HEARD_FRAMES + 1, self.model.front_end
        versions = (box.features(statics) for statics in (speech.as_is, speech.cleaned))
        heard = Heard(*(np.concatenate([x[::step].copy() for x in each]) for each in versions))
        if not Examples.are_enough(speech.sample.takes, heard):
            return None
        examples = Examples(self.model, speech.sample.takes, heard)
        examples.require_right_front_end()
        return None if examples.cleaning_harms else examples.fit(self._may_clean, self._to_align)

    def _transform(self, fit: Fit, keys: list[str], statics: list[Floats]) -> Floats | None:
        if not self._alignments:
            return None
        pairs = zip(
            self.model.front_end.features(statics), map(self._alignments.find, keys), strict=True
        )
        aligned = [(frames, states) for frames, states in pairs if states is not None]
        if any(len(frames) != len(states) for frames, states in aligned):
            raise FetoolsError("the alignments are not of this audio and model")
        if not aligned:
            return None
        return self.model.feature_transform(fit, *map(np.concatenate, zip(*aligned, strict=True)))


def _report(speaker: str, remedy: str) -> None:
    log.info(f"speaker {speaker}: {remedy or 'left as it is, which fits the model best'}")

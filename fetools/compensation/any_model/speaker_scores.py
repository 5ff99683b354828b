"""Frame log-likelihoods for any model, with the remedy that helps each speaker, if one does."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from fetools.arrays import Floats, Ints
from fetools.compensation.any_model.examples import Examples, Heard, cleaned
from fetools.compensation.any_model.front_end import BlackBox
from fetools.compensation.any_model.model import AnyModel
from fetools.compensation.any_model.neural import NeuralModel
from fetools.compensation.any_model.regression import with_ones
from fetools.compensation.any_model.takes import Take, TakeSample
from fetools.compensation.clean_model.model import Features
from fetools.compensation.options import TaskOptions
from fetools.compensation.state_alignments import StateAlignments
from fetools.errors import FetoolsError, about, log
from fetools.model_files.model_file import ModelFile
from fetools.paths import FileName, extended_name
from fetools.running.audio_job import AudioJob
from fetools.running.inputs import Source
from fetools.running.speakers import Speakers
from fetools.tables.corpus import Utterance

StatesOf = Callable[[str], Ints | None]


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


def scoring(
    model: ModelFile | FileName,
    features: Features,
    read_folder: bool,
    rate: float | None,
    task: TaskOptions,
    alignments: str,
) -> tuple[BlackBox, list[Source], float, Callable[[str, Speech], Iterable[Floats]]]:
    """The front end, the files that were read, the frame shift, and a scorer of one speaker.

    A model that is only named is neural.
    """
    if not isinstance(model, ModelFile):
        neural = NeuralModel(extended_name(model), features, rate)
        return (
            neural.front_end,
            neural.files,
            neural.frame_shift,
            partial(_neural_scores, neural, task),
        )
    gmm = AnyModel(model, features, read_folder, rate)
    states_of = (
        StateAlignments(alignments, model.without_input_transform()).find if alignments else None
    )
    return (
        gmm.front_end,
        gmm.files,
        gmm.front_end.frame_shift,
        partial(_gaussian_scores, gmm, task, states_of),
    )


def _neural_scores(
    model: NeuralModel, task: TaskOptions, speaker: str, speech: Speech
) -> Iterable[Floats]:
    cleans = task.for_cleaned_audio is not False
    cleans = cleans and model.gain(speech.as_is, speech.cleaned) >= model.HARMFUL_GAIN
    _report(speaker, "cleaned" if cleans else "")
    return model.likelihoods(speech.cleaned if cleans else speech.as_is)


def _gaussian_scores(
    model: AnyModel, task: TaskOptions, states_of: StatesOf | None, speaker: str, speech: Speech
) -> Iterable[Floats]:
    """With `states_of`, which gives each utterance's states from a first pass, fMLLR is added."""
    box, fit, cleans = model.front_end, model.unchanged, task.for_cleaned_audio is not False
    versions = [list(box.features(statics)) for statics in (speech.as_is, speech.cleaned)]
    heard, remedy = Heard(*map(np.concatenate, versions)), ""
    if Examples.are_enough(speech.sample.takes, heard):
        examples = Examples(model, speech.sample.takes, heard)
        with about(f"speaker {speaker}"):
            examples.require_right_front_end()
        if not examples.cleaning_harms:
            fit = examples.fit(cleans, adapts=task.task != "align")
            remedy = "cleaned and compensated" if cleans else "compensated"
    _report(speaker, remedy)
    features, matrix = versions[bool(remedy and cleans)], None
    if states_of and (remedy or model.is_speaker_adapted):
        aligned = [
            (x, s)
            for x, s in zip(features, map(states_of, speech.keys), strict=True)
            if s is not None
        ]
        if any(len(frames) != len(states) for frames, states in aligned):
            raise FetoolsError(f"speaker {speaker}: the alignments are not of this audio and model")
        if aligned:
            matrix = model.feature_transform(fit, *map(np.concatenate, zip(*aligned, strict=True)))
    if matrix is None:
        return map(model.scorer(fit.first_pass), features)
    return map(model.scorer(fit.own), (with_ones(each) @ matrix for each in features))


def _report(speaker: str, remedy: str) -> None:
    log.info(f"speaker {speaker}: {remedy or 'left as it is, which fits the model best'}")

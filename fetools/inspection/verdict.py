"""Whether cleaning helps a model on some audio, which needs no transcripts to tell."""

import os
from shlex import join

import numpy as np

from fetools.compensation.any_model.examples import Examples, cleaned
from fetools.compensation.any_model.model import AnyModel
from fetools.compensation.any_model.neural import NeuralModel
from fetools.compensation.any_model.takes import Take, TakeSample
from fetools.compensation.clean_model.model import Features
from fetools.compensation.model_audio import at_model_rate
from fetools.errors import without_notes
from fetools.files.text import TextFile
from fetools.inspection.summaries import Facts
from fetools.model_files.kaldi import is_nnet3
from fetools.model_files.model_file import read_model
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.tables.specifiers import is_specifier

_MAX_SPEAKERS = 10  # each costs two runs of a neural model
_USUAL_JOBS = 4


def of_model_on_audio(model_name: str, audio: str, features: Features) -> Facts:
    """`audio` is a file, a folder of recordings, a wav-rspecifier or a Kaldi data folder."""
    listing, segments = (os.path.join(audio, name) for name in ("wav.scp", "segments"))
    source = listing if (is_data := os.path.isfile(listing)) else audio
    if source.endswith(".scp") and not is_specifier(source):
        source = f"scp:{source}"
    loop = LoopOptions(segments=segments if is_data and os.path.isfile(segments) else "")
    with without_notes():
        model = (
            NeuralModel(model_name, features, None)
            if is_nnet3(model_name)
            else AnyModel(read_model(model_name), features, True, None)
        )
        gain = _gain(model, _takes(model, source, loop))
    measure = f"its fit to the audio changes by {gain:+.2f}"
    if gain > model.HELPFUL_GAIN:
        command = _step(model_name, audio) or _removal(source)
        return {"verdict": f"cleaning helps this model; {measure}", "run": command}
    verdict = "harms this model" if gain < model.HARMFUL_GAIN else "makes no difference"
    return {"verdict": f"cleaning {verdict}; {measure}", "run": "nothing; use the audio as it is"}


def _removal(source: str) -> str:
    return join(["remove-noise", f"./{source}" if source.startswith("-") else source, "cleaned/"])


def _step(model_name: str, data: str) -> str | None:
    """The command for a recipe, if the model has a graph and the audio is a data folder."""
    folder, speakers = os.path.dirname(model_name), os.path.join(data, "spk2utt")
    graph, step = os.path.join(folder, "graph"), "local/decode_pmc.sh"
    if not (os.path.isdir(graph) and os.path.isfile(speakers)):
        return None
    jobs = min(_USUAL_JOBS, len(list(TextFile(speakers).rows())))
    words = [step, "--nj", str(jobs), graph, data, os.path.join(folder, "decode_cleaned")]
    return "fetools copy-steps local && " * (not os.path.exists(step)) + join(words)


def _takes(model: AnyModel | NeuralModel, source: str, loop: LoopOptions) -> list[Take]:
    box, sample = model.front_end, TakeSample(model.front_end.rate)
    with AudioJob(source, loop, any_rate=True, raw=box.raw_format) as job:
        speakers = job.likely_speakers()
        for key, utterance in job.collect(lambda each: at_model_rate(each, box.audio, box.rate)):
            sample.add(key, Take(key, speakers.get(key) if speakers else "", utterance.samples))
    return sample.takes


def _gain(model: AnyModel | NeuralModel, takes: list[Take]) -> float:
    if isinstance(model, AnyModel):
        examples = Examples(model, takes)
        examples.require_right_front_end()
        return examples.gain
    box, gains = model.front_end, []
    for speaker in sorted({take.speaker for take in takes})[:_MAX_SPEAKERS]:
        own = [take for take in takes if take.speaker == speaker]
        as_is = [box.statics(take.samples, take.key) for take in own]
        after = [box.statics(cleaned(take.samples, box.rate), take.key) for take in own]
        gains.append(model.gain(as_is, after))
    return float(np.mean(gains))

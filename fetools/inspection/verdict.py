"""Whether cleaning helps a model on some audio, which needs no transcripts to tell."""

import os
from shlex import join

import numpy as np

from fetools.compensation.any_model import examples, neural
from fetools.compensation.any_model.model import AnyModel
from fetools.compensation.any_model.takes import Take, TakeSample
from fetools.compensation.clean_model.model import Features
from fetools.compensation.model_audio import at_model_rate
from fetools.errors import without_notes
from fetools.inspection.summaries import Facts
from fetools.model_files.kaldi import is_nnet3
from fetools.model_files.model_file import read_model
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.tables.specifiers import is_specifier

_MAX_SPEAKERS = 10  # each costs two runs of a neural model


def of_model_on_audio(model_name: str, audio: str, features: Features) -> Facts:
    """`audio` is a file, a folder of recordings, a wav-rspecifier or a Kaldi data folder."""
    is_data = os.path.isfile(listing := os.path.join(audio, "wav.scp"))
    source = (
        f"scp:{listing}"
        if is_data
        else f"scp:{audio}"
        if audio.endswith(".scp") and not is_specifier(audio)
        else audio
    )
    segments = os.path.join(audio, "segments")
    loop = LoopOptions(segments=segments if is_data and os.path.isfile(segments) else "")
    with without_notes():
        model = (
            neural.NeuralModel(model_name, features, None)
            if is_nnet3(model_name)
            else AnyModel(read_model(model_name), features, True, None)
        )
        gain, margin = _gain(model, _takes(model, source, loop))
    measure = f"the model's score for a frame changes by {gain:+.1f}"
    if gain <= margin:
        verdict = "cleaning makes no difference" if gain >= -margin else "cleaning harms this model"
        return {"verdict": f"{verdict}; {measure}", "run": "nothing; use the audio as it is"}
    folder = os.path.dirname(model_name)
    graph, is_table = os.path.join(folder, "graph"), is_specifier(source)
    words = ["remove-noise", source if is_table or source[0] != "-" else f"./{source}", "cleaned/"]
    if is_data and os.path.isdir(graph) and os.path.exists(os.path.join(audio, "spk2utt")):
        with open(os.path.join(audio, "spk2utt"), "rb") as speakers:
            jobs = min(4, sum(1 for _ in speakers))
        words = [
            "local/decode_pmc.sh",
            "--nj",
            str(jobs),
            graph,
            audio,
            os.path.join(folder, "decode_cleaned"),
        ]
    first = "fetools copy-steps local && " * (
        words[0].endswith(".sh") and not os.path.exists(words[0])
    )
    return {"verdict": f"cleaning helps; {measure}", "run": first + join(words)}


def _takes(model: AnyModel | neural.NeuralModel, source: str, loop: LoopOptions) -> list[Take]:
    box, sample = model.front_end, TakeSample(model.front_end.rate)
    with AudioJob(source, loop, any_rate=True, raw=box.raw_format) as job:
        speakers = job.likely_speakers()
        for key, utterance in job.collect(lambda each: at_model_rate(each, box.audio, box.rate)):
            sample.add(key, Take(key, speakers.get(key) if speakers else "", utterance.samples))
    return sample.takes


def _gain(model: AnyModel | neural.NeuralModel, takes: list[Take]) -> tuple[float, float]:
    """What cleaning adds to the score of a frame, and the least change that counts."""
    if isinstance(model, AnyModel):
        found = examples.Examples(model, takes)
        found.require_right_front_end()
        return found.gain, examples.MARGIN
    box, gains = model.front_end, []
    for speaker in sorted({take.speaker for take in takes})[:_MAX_SPEAKERS]:
        own = [take for take in takes if take.speaker == speaker]
        as_is = [box.statics(take.samples, take.key) for take in own]
        after = [box.statics(examples.cleaned(take.samples, box.rate), take.key) for take in own]
        gains.append(model.gain(as_is, after))
    return float(np.mean(gains)), neural.MARGIN

"""Frame log-likelihoods under a model that is compensated for each speaker or utterance."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats, Ints, thinned
from fetools.compensation.adaptive import Adaptation, AdaptiveModel, AdaptiveOptions
from fetools.compensation.clean_model.feature_spec import Observation
from fetools.compensation.clean_model.model import CleanModel, Features, Mean, ModelAtRate
from fetools.compensation.pooling import pieces_of
from fetools.compensation.state_alignments import StateAlignments
from fetools.errors import FetoolsError, log
from fetools.files.overlap import protecting_inputs
from fetools.frontends.job import warn_if_empty
from fetools.model_files.model_file import ModelFile
from fetools.paths import FileName
from fetools.running.audio_job import LoopOptions, Writer, compute_tables
from fetools.running.job import Batch, Tally
from fetools.running.speakers import BySpeaker
from fetools.tables.corpus import Utterance

_UTTERANCES_PER_SPEAKER, _PIECES_PER_UTTERANCE = 50, 20


class _Tools(NamedTuple):
    at_rate: ModelAtRate
    adaptive: AdaptiveModel


class _Piece(NamedTuple):
    """Up to 3 s of sound, with its states if a first decoding gave them."""

    frames: Floats
    states: Ints | None


@protecting_inputs()
def compute_pmc_likelihoods(
    model: ModelFile | FileName,
    wav_rspecifier: FileName,
    loglikes_wspecifier: str,
    features: Features = None,
    options: AdaptiveOptions | None = None,
    *,
    train_mean: Mean = None,
    loop: LoopOptions = LoopOptions(),
    read_model_folder: bool = True,
    utt2spk: str = "",
    alignments: str = "",
) -> Tally:
    """Write (frames, states) for each utterance, under the model compensated for its noise.

    This is `compute-pmc-likes`. `features` and `train_mean` are as for `compensate_model`.
    The table `utt2spk` pools by speaker, and a first decoding's `alignments` give a second pass.

    >>> words = "final.mdl", "scp:wav.scp", "ark:likes.ark", spec
    >>> fetools.compute_pmc_likelihoods(*words, train_mean="train.cmvn").done
    8
    """
    clean = CleanModel(model, features, train_mean, read_model_folder)
    stated = clean.spec.audio
    loop = replace(
        loop,
        sample_frequency=clean.rate(loop.sample_frequency),
        allow_downsample=True,
        allow_upsample=loop.allow_upsample or stated.allow_upsample,
        channel=stated.channel if loop.channel < 0 else loop.channel,
    )

    states_of = StateAlignments(alignments, clean.file).find if alignments else lambda key: None
    made: list[_Tools] = []  # a corpus has one rate

    def make(rate: float) -> _Tools:
        at_rate = clean.at_rate(rate, finds_channel=(options or AdaptiveOptions()).finds_channel)
        made.append(_Tools(at_rate, at_rate.adaptive(options)))
        return made[-1]

    def summarise(tools: _Tools, utterance: Utterance) -> list[_Piece]:
        observed = tools.at_rate.observe(utterance.samples, utterance.key)
        return _pieces(observed, states_of(utterance.key))

    def pool(utterances: list[list[_Piece]]) -> Adaptation | None:
        return _adapt(made[-1].adaptive, [piece for each in utterances for piece in each])

    speakers = BySpeaker(utt2spk, summarise, pool, _UTTERANCES_PER_SPEAKER) if utt2spk else None

    def process(tools: _Tools, utterance: Utterance) -> tuple[Floats, float]:
        observed = tools.at_rate.observe(utterance.samples, utterance.key)
        warn_if_empty(utterance.key, observed.is_sound)
        states = states_of(utterance.key)
        if alignments and states is None:
            log.warning(f"key {utterance.key}: no alignment in {alignments}")
        found = speakers.of(utterance.key) if speakers else None
        if not speakers and states is not None:
            found = _adapt(tools.adaptive, _pieces(observed, states))
        return _likelihoods(tools, observed, found), tools.at_rate.frame_shift

    def open_outputs(batch: Batch) -> Writer[tuple[Floats, float]]:
        writer = batch.writer(loglikes_wspecifier)
        return lambda key, result: writer.write(key, result[0], frame_shift=result[1])

    raw = clean.spec.raw_format
    return compute_tables(
        wav_rspecifier, loop, make, process, open_outputs, raw=raw, group_by=speakers
    )


def _pieces(observed: Observation, states: Ints | None) -> list[_Piece]:
    if states is not None and len(states) != len(observed.is_sound):
        raise FetoolsError(
            f"{len(observed.is_sound)} frames, but the alignment has {len(states)}; "
            "it must come from this audio and front end"
        )
    kept = thinned(pieces_of(len(observed.frames)), _PIECES_PER_UTTERANCE)
    of_sound = None if states is None else states[observed.is_sound]
    return [
        _Piece(observed.frames[rows].copy(), None if of_sound is None else of_sound[rows])
        for rows in kept
    ]


def _adapt(adaptive: AdaptiveModel, pieces: list[_Piece]) -> Adaptation | None:
    """From the pieces that are aligned, if any is."""
    states = [piece.states for piece in pieces if piece.states is not None]
    frames = [piece.frames for piece in pieces if piece.states is not None or not states]
    return adaptive.adapt(frames, states) if frames else None


def _likelihoods(tools: _Tools, observed: Observation, found: Adaptation | None) -> Floats:
    """Digital silence is scored as the quietest sound that the model knows."""
    of_sound = tools.adaptive.log_likelihoods(observed.frames, found)
    if observed.is_sound.all():
        return of_sound
    likelihoods = np.empty((len(observed.is_sound), of_sound.shape[1]), np.float32)
    likelihoods[observed.is_sound] = of_sound
    likelihoods[~observed.is_sound] = tools.adaptive.pause_likelihoods
    return likelihoods

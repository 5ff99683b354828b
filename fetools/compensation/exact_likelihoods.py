"""Frame log-likelihoods under a model that is compensated exactly, by speaker or utterance."""

from typing import NamedTuple
from zlib import crc32

from fetools.arrays import Floats, Ints, subsampled
from fetools.compensation.adaptive import Adaptation, AdaptiveModel, AdaptiveOptions
from fetools.compensation.clean_model.feature_spec import Observation
from fetools.compensation.clean_model.model import CleanModel
from fetools.compensation.pooling import chunk_ranges
from fetools.compensation.state_alignments import StateAlignments
from fetools.dsp.silence import around_silence
from fetools.errors import FetoolsError, log
from fetools.frontends.finishing import joined
from fetools.frontends.job import warn_if_empty
from fetools.frontends.writer import Features, FeatureWriter, StorageOptions
from fetools.options import resolved_options
from fetools.paths import FileName
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.running.job import Tally
from fetools.tables.corpus import Utterance

_UTTERANCES_PER_SPEAKER, _CHUNKS_PER_UTTERANCE = 50, 20


class _Chunk(NamedTuple):
    """Up to 3 s of sound, with its states if a first decoding gave them."""

    frames: Floats
    states: Ints | None


class _UtteranceSample:
    """A sample of a speaker's utterances, chosen by key hash so that their order has no effect."""

    def __init__(self) -> None:
        self._by_rank: dict[tuple[int, str], list[_Chunk]] = {}

    def add(self, key: str, chunks: list[_Chunk]) -> None:
        self._by_rank[crc32(key.encode(errors="surrogateescape")), key] = chunks
        if len(self._by_rank) > _UTTERANCES_PER_SPEAKER:
            del self._by_rank[max(self._by_rank)]

    @property
    def chunks(self) -> list[_Chunk]:
        return [chunk for rank in sorted(self._by_rank) for chunk in self._by_rank[rank]]


def write_exact_likelihoods(
    clean: CleanModel,
    wav_rspecifier: FileName,
    loglikes_wspecifier: str,
    options: AdaptiveOptions | None,
    loop: LoopOptions,
    utt2spk: str,
    alignments: str,
) -> Tally:
    states_of = StateAlignments(alignments, clean.file).find if alignments else lambda key: None
    options = resolved_options(AdaptiveOptions, options)
    at_rate = clean.at_rate(clean.rate(loop.sample_frequency), finds_channel=options.finds_channel)
    adaptive = at_rate.adaptive(options)
    inputs, raw = [*clean.files, utt2spk, alignments], clean.spec.raw_format
    job = AudioJob(wav_rspecifier, loop, inputs, on_disk=True, raw=raw, two_passes=bool(utt2spk))
    speakers = job.speakers(utt2spk)
    adaptations: dict[str, Adaptation | None] = {}  # by speaker

    def read_chunks(utterance: Utterance) -> list[_Chunk]:
        assert speakers
        speakers.of(utterance.key)  # a key with no speaker fails here, where it can be skipped
        return _chunks(at_rate.observe(utterance.samples, utterance.key), states_of(utterance.key))

    def score(utterance: Utterance) -> Features:
        observed = at_rate.observe(utterance.samples, utterance.key)
        warn_if_empty(utterance.key, observed.is_sound)
        states = states_of(utterance.key)
        if alignments and states is None:
            log.warning(f"key {utterance.key}: no alignment in {alignments}")
        if speakers:
            found = adaptations.get(speakers.of(utterance.key))
        else:
            found = None if states is None else _adapt(adaptive, _chunks(observed, states))
        # Digital silence is scored as the quietest sound that the model knows.
        blocks, pause = (
            adaptive.likelihood_blocks(observed.frames, found),
            adaptive.pause_likelihoods,
        )
        blocks = around_silence(blocks, observed.is_sound, pause)
        return (
            blocks
            if job.may_defer(utterance)
            else joined(blocks, len(observed.is_sound), len(pause))
        )

    with job:
        writer = FeatureWriter(job, loglikes_wspecifier, StorageOptions())
        if speakers:
            for speaker, sample in speakers.gather(job.first_pass(read_chunks), _UtteranceSample):
                adaptations[speaker] = _adapt(adaptive, sample.chunks)
        for key, likelihoods in job.map(score):
            with job.utterance(key):
                writer.write(key, likelihoods, at_rate.frame_shift)
            del likelihoods  # so that two long matrices are never held at once
    return job.tally


def _chunks(observed: Observation, states: Ints | None) -> list[_Chunk]:
    if states is not None and len(states) != len(observed.is_sound):
        raise FetoolsError(
            f"{len(observed.is_sound)} frames, but the alignment has {len(states)}; "
            "it must come from this audio and front end"
        )
    kept = subsampled(chunk_ranges(len(observed.frames)), _CHUNKS_PER_UTTERANCE)
    frames = observed.frames
    if states is None:
        return [_Chunk(frames[rows].copy(), None) for rows in kept]
    states = states[observed.is_sound]
    return [_Chunk(frames[rows].copy(), states[rows]) for rows in kept]


def _adapt(adaptive: AdaptiveModel, chunks: list[_Chunk]) -> Adaptation | None:
    """Adapt to the chunks that have an alignment, or to all of them if none has."""
    states = [chunk.states for chunk in chunks if chunk.states is not None]
    frames = [chunk.frames for chunk in chunks if chunk.states is not None or not states]
    return adaptive.adapt(frames, states) if frames else None

"""Computing the stream weights of every utterance in a corpus."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fetools.arrays import Floats
from fetools.errors import FetoolsError, log
from fetools.frontends.base import FrameOptions, framing_of
from fetools.frontends.subband.streams import PLACEHOLDER, by_band
from fetools.fusion.score_tables import KeyedStream, ScoreTable
from fetools.fusion.weights import (
    SubbandWeightOptions,
    best_score_per_frame,
    entropy_weights,
    subband_weights,
    weigh_by_fit,
)
from fetools.options import Options, option
from fetools.paths import FileName
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.running.inputs import Source
from fetools.running.job import Tally
from fetools.tables.arrays import VectorTable
from fetools.tables.corpus import Utterance


@dataclass(frozen=True, kw_only=True)
class StreamScoreOptions(Options, title="Weights from the streams' scores"):
    """The options for weights that are computed from the streams' scores.

    >>> fetools.StreamScoreOptions(scores="ark:likes{band}.ark", write_fits="ark:fits.ark").dims
    [38, 14, 14, 14, 14]
    """

    scores: str = option(
        "", "Rspecifier, with {band}, of frame log-likelihoods; for the fit, word scores do too"
    )
    write_fits: str = option("", "Wspecifier for how well each stream's models fit, from --scores")
    training_fits: str = option(
        "", "Rspecifier of --write-fits on training data; streams that fit worse are turned down"
    )
    feature_dims: str = option(
        "38,14,14,14,14", "Number of features in each stream, for --training-fits"
    )

    @property
    def dims(self) -> list[int]:
        words = self.feature_dims.replace(",", " ").split()
        if len(words) not in (4, 5) or not all(word.isdecimal() and int(word) for word in words):
            raise FetoolsError(
                f"--feature-dims={self.feature_dims}: expected five counts, or four for three bands"
            )
        return [int(word) for word in words]

    def _check(self) -> None:
        if self.scores and PLACEHOLDER not in self.scores:
            raise FetoolsError("--scores needs {band} in it, which stands for 0 to 4")
        if (self.write_fits or self.training_fits) and not self.scores:
            raise FetoolsError("--write-fits and --training-fits need --scores")


@dataclass(frozen=True, kw_only=True)
class StreamFrameOptions(FrameOptions, title="Frames"):
    """The framing of the features, since measuring the fit of word scores needs the frame count.

    >>> fetools.StreamFrameOptions(frame_shift=20).frame_length
    25.0
    """

    whole_frames: bool = option(
        True, "Whether the features kept only whole frames, which decides their number"
    )
    preemphasis_coefficient: float = option(0.97, "Accepted for Kaldi's configs; no effect")
    dither: float = option(0.0, "Accepted for Kaldi's configs; no effect")


def compute_subband_weights(
    wav_rspecifier: FileName,
    weights_wspecifier: str,
    options: SubbandWeightOptions = SubbandWeightOptions(),
    *,
    scoring: StreamScoreOptions = StreamScoreOptions(),
    frames: StreamFrameOptions = StreamFrameOptions(),
    loop: LoopOptions = LoopOptions(),
) -> Tally:
    """Write each utterance's weights, as `compute-subband-weights` does.

    >>> fetools.compute_subband_weights("scp:wav.scp", "ark:weights.ark").done
    8
    """
    uses_entropy = options.method == "entropy"
    uses_fit = bool(scoring.write_fits or scoring.training_fits)
    if uses_entropy and not scoring.scores:
        raise FetoolsError("--method=entropy needs frame likelihoods: --scores=ark:likes{band}.ark")
    if scoring.scores and not (uses_entropy or uses_fit):
        raise FetoolsError("--scores is for --method=entropy, --write-fits or --training-fits")
    num_streams = options.num_bands + 1
    mean_fits = _mean_fits(scoring.training_fits, num_streams) if scoring.training_fits else None

    names = by_band(scoring.scores, options.num_bands) if scoring.scores else []
    streams = [KeyedStream(ScoreTable(name), f"stream {n}") for n, name in enumerate(names)]

    inputs: list[Source] = [scoring.training_fits, *(stream.table for stream in streams)]
    with AudioJob(wav_rspecifier, loop, inputs) as job:
        writer = job.table_writer(weights_wspecifier)
        fit_writer = job.optional_writer(scoring.write_fits)
        framing_for = job.per_rate(partial(framing_of, frames, snip_edges=frames.whole_frames))

        def weigh(utterance: Utterance) -> tuple[Floats | None, int]:
            num_frames = framing_for(utterance.rate).count(len(utterance.samples))
            if uses_entropy:  # tables are read in order, which only the main process can do
                return None, num_frames
            return subband_weights(utterance.samples, utterance.rate, options), num_frames

        for key, (weights, num_frames) in job.map(weigh):
            with job.utterance(key):
                # A decoder writes no scores for an utterance that is too short for any word.
                is_scored = uses_entropy or any(stream.find(key) for stream in streams)
                scores = [stream.take(key) for stream in streams if is_scored]
                if weights is None:
                    weights = entropy_weights(scores, options)
                if uses_fit and (fits := _fits(key, scores, num_frames)) is not None:
                    if fit_writer:
                        fit_writer.write(key, fits)
                    if mean_fits is not None:
                        weights = weigh_by_fit(weights, fits, mean_fits, scoring.dims[:num_streams])
                writer.write(key, weights)
        for stream in streams:
            stream.leftover_keys()  # lets a pipe finish, and shows whether it failed
    return job.tally


def _fits(key: str, scores: list[Floats], num_frames: int) -> Floats | None:
    if not (scores and all(each.size for each in scores)):
        log.warning(f"key {key}: it has no scores, so its fit is not measured")
        return None
    return np.array([best_score_per_frame(each, num_frames) for each in scores])


def _mean_fits(rspecifier: str, length: int) -> Floats:
    table = VectorTable(rspecifier)
    fits = [vector for _, vector in table]
    if {len(vector) for vector in fits} != {length}:
        raise FetoolsError(f"{table.name}: expected vectors of {length}, as --write-fits writes")
    return np.asarray(np.mean(fits, axis=0, dtype=np.float64))

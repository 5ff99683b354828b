from fetools.commands.common.command import Command
from fetools.fusion.weights import SubbandWeightOptions
from fetools.fusion.weights_job import (
    StreamFrameOptions,
    StreamScoreOptions,
    compute_subband_weights,
)
from fetools.running.audio_job import LoopOptions


@Command.featuring("method", "full_band_weight")
def run(
    wav_rspecifier: str,
    weights_wspecifier: str,
    *,
    options: SubbandWeightOptions,
    scoring: StreamScoreOptions,
    frames: StreamFrameOptions,
    loop: LoopOptions,
) -> None:
    """Weigh each utterance's streams by how clean they are, for fuse-subband-scores.

    Each vector has the streams' weights, which sum to 1: the full band's, then the sub-bands' from
    low to high. --method=entropy needs the streams' frame likelihoods, from --scores.

    Example:
      compute-subband-weights --method=minimax scp:wav.scp ark,t:weights.txt
    """
    compute_subband_weights(
        wav_rspecifier, weights_wspecifier, options, scoring=scoring, frames=frames, loop=loop
    )

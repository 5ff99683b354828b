from fetools.commands.common.command import Command
from fetools.fusion.scores_job import FuseOptions, fuse_score_files


@Command
def run(scores_rspecifier: list[str], scores_wspecifier: str, *, options: FuseOptions) -> None:
    """Add up several recognisers' log scores, each with its weight.

    The scores are vectors of words (decode-hmm --write-word-scores), frame log-likelihoods
    (gmm-compute-likes), or HVite's N-best MLFs, which are named as plain files, as is their
    output. A hypothesis that a list lacks gets that list's lowest score. {band} in an input
    stands for the streams 0 to --num-bands.

    Example:
      fuse-subband-scores --weights=ark:weights.ark 'ark:likes{band}.ark' ark:fused.ark
    """
    fuse_score_files(scores_rspecifier, scores_wspecifier, options)

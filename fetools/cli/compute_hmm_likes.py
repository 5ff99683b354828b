from fetools.cli.common.command import Command
from fetools.io.outputs import OutputOptions
from fetools.pipelines.decoding import compute_likelihoods
from fetools.pipelines.model_options import ModelOptions


@Command
def run(
    model: str,
    feats_rspecifier: str,
    loglikes_wspecifier: str,
    *,
    files: ModelOptions,
    output: OutputOptions,
) -> None:
    """Compute each frame's log-likelihood in each state, as gmm-compute-likes does.

    Columns are a Kaldi model's pdfs, or an HTK set's distinct states in the order of its models.

    Example:
      compute-hmm-likes final.mdl scp:feats.scp ark:loglikes.ark
    """
    compute_likelihoods(
        files.read(model), feats_rspecifier, loglikes_wspecifier, overwrite=output.overwrite
    )

from fetools.commands.common.command import Command
from fetools.files.outputs import OutputOptions
from fetools.model_files.options import ModelOptions
from fetools.recognizer.decoding_job import compute_likelihoods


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

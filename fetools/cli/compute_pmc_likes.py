from fetools.cli.common.command import Command
from fetools.compensation.adaptive import AdaptiveOptions
from fetools.errors import log
from fetools.pipelines.clean_model import CleanModelOptions
from fetools.pipelines.loop import LoopOptions
from fetools.pipelines.pmc_likelihoods import compute_pmc_likelihoods


@Command
def run(
    model: str,
    wav_rspecifier: str,
    loglikes_wspecifier: str,
    *,
    source: CleanModelOptions,
    options: AdaptiveOptions,
    loop: LoopOptions,
) -> None:
    """Compute frame log-likelihoods under a model that is compensated for each utterance.

    No noise sample is needed: the noise, and the level of the speech, are estimated from the
    utterance itself. The columns are those of compute-hmm-likes.

    Example:
      compute-pmc-likes --feature-type=mfdwc final.mdl scp:wav.scp ark:- |
        latgen-faster-mapped final.mdl HCLG.fst ark:- ark:lat.ark ark,t:words.int
    """
    if source.test_cmvn:
        log.warning("--test-cmvn has no effect, since the features are scored with their mean")
    compute_pmc_likelihoods(
        source.read(model),
        wav_rspecifier,
        loglikes_wspecifier,
        source,
        options,
        train_mean=source.train_cmvn,
        loop=loop,
        read_model_folder=source.read_model_folder,
    )

from dataclasses import dataclass

from fetools.commands.common.command import Command
from fetools.compensation.adaptive import AdaptiveOptions
from fetools.compensation.clean_model.model import CleanModelOptions
from fetools.compensation.likelihood_job import compute_pmc_likelihoods
from fetools.compensation.options import TaskOptions
from fetools.errors import log
from fetools.model_files.kaldi import is_nnet3
from fetools.options import Options, option
from fetools.running.audio_job import LoopOptions


@dataclass(frozen=True, kw_only=True)
class PoolingOptions(Options):
    utt2spk: str = option(
        "", "Table of speakers, who each have a noise, level and channel (default: sub-folders)"
    )
    alignments: str = option("", "Rspecifier of a first decoding's alignments, for a second pass")


@Command.featuring("feature_type", "feature_config", "utt2spk", "alignments", "num_jobs")
def run(
    model: str,
    wav_rspecifier: str,
    loglikes_wspecifier: str,
    *,
    source: CleanModelOptions,
    options: AdaptiveOptions,
    task: TaskOptions,
    pooling: PoolingOptions,
    loop: LoopOptions,
) -> None:
    """Compute frame log-likelihoods under a model that is compensated for each utterance.

    No noise sample is needed: the noise, and the level of the speech, are estimated from the
    utterance itself, or better with --utt2spk from all of a speaker's. The columns are those of
    compute-hmm-likes. For a model with no exact method, such as one on LDA features or of nnet3,
    each speaker's audio is cleaned if that helps the model.

    Example:
      compute-pmc-likes --feature-config=conf/mfcc.conf final.mdl scp:wav.scp ark:- |
        latgen-faster-mapped final.mdl HCLG.fst ark:- ark:lat.ark ark,t:words.int
    """
    if source.test_cmvn:
        log.warning("--test-cmvn has no effect, since the features are scored with their mean")
    compute_pmc_likelihoods(
        model if is_nnet3(model) else source.read(model),
        wav_rspecifier,
        loglikes_wspecifier,
        source,
        options,
        train_mean=source.train_cmvn,
        loop=loop,
        utt2spk=pooling.utt2spk,
        alignments=pooling.alignments,
        task=task,
        read_model_folder=source.read_model_folder,
    )

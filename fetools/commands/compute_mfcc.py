from fetools.commands.common.command import Command
from fetools.frontends.job import KaldiProgramOptions, compute_features
from fetools.frontends.mfcc import Mfcc, MfccOptions
from fetools.frontends.writer import StorageOptions
from fetools.running.audio_job import LoopOptions


@Command.featuring("config", "sample_frequency", "num_ceps", "delta_order", "dither", "num_jobs")
def run(
    wav_rspecifier: str,
    feats_wspecifier: str,
    *,
    options: MfccOptions,
    kaldi: KaldiProgramOptions,
    loop: LoopOptions,
    storage: StorageOptions,
) -> None:
    """Compute MFCC features, with the options and numbers of compute-mfcc-feats.

    Example:
      compute-mfcc --config=conf/mfcc.conf scp:wav.scp ark,scp:feats.ark,feats.scp
    """
    compute_features(
        Mfcc, wav_rspecifier, feats_wspecifier, options, kaldi=kaldi, loop=loop, storage=storage
    )

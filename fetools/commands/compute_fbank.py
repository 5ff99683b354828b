from fetools.commands.common.command import Command
from fetools.frontends.fbank import Fbank, FbankOptions
from fetools.frontends.job import KaldiProgramOptions, compute_features
from fetools.frontends.writer import StorageOptions
from fetools.running.audio_job import LoopOptions


@Command.featuring(
    "config", "sample_frequency", "num_mel_bins", "delta_order", "dither", "num_jobs"
)
def run(
    wav_rspecifier: str,
    feats_wspecifier: str,
    *,
    options: FbankOptions,
    kaldi: KaldiProgramOptions,
    loop: LoopOptions,
    storage: StorageOptions,
) -> None:
    """Compute mel filter-bank features, with the options and numbers of compute-fbank-feats.

    Example:
      compute-fbank --num-mel-bins=40 scp:wav.scp ark:feats.ark
    """
    compute_features(
        Fbank, wav_rspecifier, feats_wspecifier, options, kaldi=kaldi, loop=loop, storage=storage
    )

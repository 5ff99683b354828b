from fetools.commands.common.command import Command
from fetools.frontends.hdmfcc import Hdmfcc, HdmfccOptions
from fetools.frontends.job import KaldiProgramOptions, compute_features
from fetools.frontends.writer import StorageOptions
from fetools.running.audio_job import LoopOptions


@Command.featuring("config", "sample_frequency", "recipe", "delta_order", "num_jobs")
def run(
    wav_rspecifier: str,
    feats_wspecifier: str,
    *,
    options: HdmfccOptions,
    kaldi: KaldiProgramOptions,
    loop: LoopOptions,
    storage: StorageOptions,
) -> None:
    """Compute nonlinear MFCC, which rest on the spectrum's peaks (Zhu and Alwan 2003).

    Static energy undoes their gain in noise, so it is left out: there are 12 values, or with
    --delta-order=2 these and the derivatives of all 13, which makes 38.

    Example:
      compute-hdmfcc --delta-order=2 scp:wav.scp ark,scp:feats.ark,feats.scp
    """
    compute_features(
        Hdmfcc, wav_rspecifier, feats_wspecifier, options, kaldi=kaldi, loop=loop, storage=storage
    )

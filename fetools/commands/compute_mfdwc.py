from fetools.commands.common.command import Command
from fetools.frontends.job import KaldiProgramOptions, compute_features
from fetools.frontends.mfdwc import Mfdwc, MfdwcOptions
from fetools.frontends.writer import StorageOptions
from fetools.running.audio_job import LoopOptions


@Command.featuring("config", "sample_frequency", "wavelet", "num_ceps", "delta_order", "num_jobs")
def run(
    wav_rspecifier: str,
    feats_wspecifier: str,
    *,
    options: MfdwcOptions,
    kaldi: KaldiProgramOptions,
    loop: LoopOptions,
    storage: StorageOptions,
) -> None:
    """Compute mel-frequency discrete wavelet coefficients (Tufekci et al. 2006).

    Example:
      compute-mfdwc scp:wav.scp ark:- | add-deltas --delta-order=1 ark:- ark:feats.ark
    """
    compute_features(
        Mfdwc, wav_rspecifier, feats_wspecifier, options, kaldi=kaldi, loop=loop, storage=storage
    )

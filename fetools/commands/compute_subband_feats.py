from fetools.commands.common.command import Command
from fetools.frontends.subband import SubbandOptions
from fetools.frontends.subband.job import compute_subband_features
from fetools.frontends.writer import StorageOptions
from fetools.running.audio_job import LoopOptions


@Command.featuring("band", "delta_order", "recipe", "spectrum", "num_jobs")
def run(
    wav_rspecifier: str,
    feats_wspecifier: str,
    *,
    options: SubbandOptions,
    loop: LoopOptions,
    storage: StorageOptions,
) -> None:
    """Compute cepstra of four octave bands and the full band (Nasersharif and Akbari 2010).

    {band} in the wspecifier writes the streams 0 to 4 in one pass; --band writes one. With
    --delta-order=2 the full band has 38 values and each sub-band 14.

    Example:
      compute-subband-feats --delta-order=2 scp:wav.scp 'ark:feats{band}.ark'
    """
    compute_subband_features(wav_rspecifier, feats_wspecifier, options, loop=loop, storage=storage)

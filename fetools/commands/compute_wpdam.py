from dataclasses import dataclass

from fetools.commands.common.command import Command
from fetools.frontends.wpdam import WpdamOptions
from fetools.frontends.wpdam.job import compute_wpdam_features
from fetools.frontends.writer import StorageOptions
from fetools.options import Options, option
from fetools.running.audio_job import LoopOptions


@dataclass(frozen=True, kw_only=True)
class VadOptions(Options):
    write_vad: str = option("", "Wspecifier for vectors of 1 where dropping keeps a frame, else 0")


@Command.featuring("model", "non_speech", "write_vad", "recipe", "bandwidth", "num_jobs")
def run(
    wav_rspecifier: str,
    feats_wspecifier: str,
    *,
    options: WpdamOptions,
    vad: VadOptions,
    loop: LoopOptions,
    storage: StorageOptions,
) -> None:
    """Compute noise-robust features from denoised wavelet packets (Kotnik and Kacic 2007).

    They come with their derivatives and normalised: add neither. A model from train-wpdam makes
    them better. Audio at 16 kHz or more gives wide-band features, and audio at a lower rate gives
    narrow-band ones, so train and test on the same kind. There is a row for every 10 ms.

    Examples:
      compute-wpdam scp:wav.scp ark:feats.ark
      compute-wpdam --model=wpdam.mdl --non-speech=drop --write-vad=ark:vad.ark scp:wav.scp ark:-
    """
    vad_out = vad.write_vad
    compute_wpdam_features(
        wav_rspecifier, feats_wspecifier, options, write_vad=vad_out, loop=loop, storage=storage
    )

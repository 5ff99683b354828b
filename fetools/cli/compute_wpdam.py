from dataclasses import dataclass

from fetools.cli.common.command import Command
from fetools.frontends.wpdam import WpdamOptions
from fetools.options import Options, option
from fetools.pipelines.feature_writer import StorageOptions
from fetools.pipelines.loop import LoopOptions
from fetools.pipelines.wpdam_features import compute_wpdam_features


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
    them better. Audio at any rate is resampled to 8 kHz. For phone models of continuous speech
    give --recipe=continuous, which also uses the band to 8 kHz where the audio has it.

    Frames away from speech are dropped, so a row's number no longer gives its time: alignments
    and time marks (CTM, MLF) come out early by the pauses before them. Where times matter use
    --non-speech=fill or keep, which write a row every 10 ms, or map rows back with --write-vad.

    Examples:
      compute-wpdam scp:wav.scp ark:feats.ark
      compute-wpdam --model=wpdam.mdl --non-speech=keep --write-vad=ark:vad.ark scp:wav.scp ark:-
    """
    compute_wpdam_features(
        wav_rspecifier,
        feats_wspecifier,
        options,
        write_vad=vad.write_vad,
        loop=loop,
        storage=storage,
    )

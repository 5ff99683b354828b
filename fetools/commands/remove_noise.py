from dataclasses import dataclass

from fetools.commands.common.command import Command
from fetools.noise_removal.job import remove_noise_from_corpus
from fetools.noise_removal.remover import NoiseRemovalOptions
from fetools.options import Options, option
from fetools.running.audio_job import LoopOptions


@dataclass(frozen=True, kw_only=True)
class FileOptions(Options):
    prior: str = option("", "File from train-speech-prior (default: the built-in prior)")
    write_snr: str = option("", "Wspecifier for each utterance's estimated SNR, in dB")


@Command.featuring("prior", "write_snr", "num_jobs")
def run(
    wav_rspecifier: str,
    wav_wspecifier: str,
    *,
    files: FileOptions,
    options: NoiseRemovalOptions,
    loop: LoopOptions,
) -> None:
    """Remove noise from audio, so that a recogniser or aligner trained on clean speech works on it.

    No noise sample is needed. The output is 16-bit mono WAV of the input's length and rate, so time
    marks hold. wav:DIR writes DIR/<key>.wav and DIR/wav.scp. For one utterance the output may be a
    plain file, or - for standard output.

    Examples:
      remove-noise interview.wav cleaned.wav
      remove-noise --prior=speech.prior scp:wav.scp ark:- | compute-mfcc-feats ark:- ark:feats.ark
      remove-noise --prior=speech.prior utt1.wav -     (followed by |, an entry for a wav.scp)
    """
    prior = files.prior or None
    remove_noise_from_corpus(
        wav_rspecifier, wav_wspecifier, prior, options, write_snr=files.write_snr, loop=loop
    )

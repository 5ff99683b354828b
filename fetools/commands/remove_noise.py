import signal
import sys
from dataclasses import dataclass

from fetools.commands.common.command import Command
from fetools.errors import FetoolsError
from fetools.noise_removal.job import remove_noise_from_corpus
from fetools.noise_removal.remover import NoiseRemovalOptions
from fetools.options import Options, option
from fetools.running.audio_job import LoopOptions


@dataclass(frozen=True, kw_only=True)
class FileOptions(Options):
    prior: str = option("", "File from train-speech-prior (default: the built-in prior)")
    write_snr: str = option("", "Wspecifier for each utterance's estimated SNR, in dB")
    online: bool = option(False, "Clean one stream of WAV or raw samples while it arrives")


@Command.featuring("prior", "online", "write_snr", "num_jobs")
def run(
    wav_rspecifier: str,
    wav_wspecifier: str,
    *,
    files: FileOptions,
    options: NoiseRemovalOptions,
    loop: LoopOptions,
) -> None:
    """Remove noise from audio, so that a recogniser or aligner trained on clean speech works on it.

    It also shortens the reverberation of a room, and needs no noise sample. A recording keeps its
    length, rate, channels, sample format and tags. The output's suffix picks its container. A
    folder is mirrored with its transcripts, and an interrupted run goes on where it stopped.
    wav:DIR writes DIR/<key>.wav. Archives and standard output get the 16-bit WAV that Kaldi reads.

    Examples:
      remove-noise interview.flac cleaned.flac
      remove-noise corpus cleaned/
      arecord -t raw -f S16_LE -r 16000 | remove-noise --online=true --sample-frequency=16000 - -
      remove-noise --prior=speech.prior scp:wav.scp ark:- | compute-mfcc-feats ark:- ark:feats.ark
      remove-noise --prior=speech.prior utt1.wav -     (followed by |, an entry for a wav.scp)
    """
    prior = files.prior or None
    if not files.online:
        remove_noise_from_corpus(
            wav_rspecifier, wav_wspecifier, prior, options, write_snr=files.write_snr, loop=loop
        )
        return
    from fetools.noise_removal.live_job import PIPE_CLOSED, remove_noise_live

    if files.write_snr:
        raise FetoolsError("--write-snr cannot go with --online=true")
    try:  # these are the usual ends of a live stream, and so are no errors
        remove_noise_live(wav_rspecifier, wav_wspecifier, prior, options, loop)
    except BrokenPipeError:
        sys.exit(PIPE_CLOSED)
    except KeyboardInterrupt as interruption:
        sys.exit(128 + int(interruption.args[0] if interruption.args else signal.SIGINT))

from fetools.commands.common.command import Command
from fetools.running.audio_job import LoopOptions
from fetools.running.rewriting import convert_audio


@Command.featuring("channel", "sample_frequency", "allow_downsample", "segments")
def run(wav_rspecifier: str, wav_wspecifier: str, *, loop: LoopOptions) -> None:
    """Copy audio of any format to one that loses nothing, or to what Kaldi reads.

    The outputs are those of remove-noise. Standard output and archives get 16-bit WAV.

    Examples:
      convert-audio interview.m4a interview.wav
      convert-audio utt1.flac -     (followed by |, an entry for a wav.scp)
    """
    convert_audio(wav_rspecifier, wav_wspecifier, loop=loop)

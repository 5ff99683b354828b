from fetools.commands.common.command import Command
from fetools.noise.job import MixOptions, add_noise_to_corpus
from fetools.running.audio_job import LoopOptions


@Command.featuring("snr", "write_noise_sample")
def run(
    wav_rspecifier: str, noise: str, wav_wspecifier: str, *, options: MixOptions, loop: LoopOptions
) -> None:
    """Add noise to audio at a stated SNR.

    The SNR is 10 log10 of the utterance's power, pauses included, over that of the stretch of noise
    added to it; both are full band and without their means. <noise> is an audio file, a
    folder or a wav-rspecifier; it is resampled, and repeated if it is short. Each channel gets a
    stretch of its own. The outputs are those of remove-noise: a file keeps its form, and a folder
    is mirrored.

    Examples:
      add-noise --snr=10 --write-noise-sample=sample.wav scp:wav.scp babble.wav wav:noisy
      add-noise --snr=10 utt1.wav babble.wav -     (followed by |, an entry for a wav.scp)
    """
    add_noise_to_corpus(wav_rspecifier, noise, wav_wspecifier, options, loop=loop)

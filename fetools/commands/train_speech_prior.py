from fetools.commands.common.command import Command
from fetools.noise_removal.training import SpeechPriorOptions
from fetools.noise_removal.training_job import train_speech_prior_on_corpus
from fetools.running.audio_job import LoopOptions


@Command
def run(
    wav_rspecifier: str, prior_out: str, *, options: SpeechPriorOptions, loop: LoopOptions
) -> None:
    """Learn what clean speech sounds like, for remove-noise. No transcripts are needed.

    Give it the audio that the recogniser was trained on, with its pauses. It needs five minutes.

    Example:
      train-speech-prior scp:data/train/wav.scp speech.prior
    """
    train_speech_prior_on_corpus(wav_rspecifier, prior_out, options, loop=loop)

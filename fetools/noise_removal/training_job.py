"""Training a speech prior on a corpus."""

from fetools.noise_removal.training import PriorTrainer, SpeechPriorOptions
from fetools.paths import FileName
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.running.job import Tally


def train_speech_prior_on_corpus(
    wav_rspecifier: FileName,
    prior_out: FileName,
    options: SpeechPriorOptions = SpeechPriorOptions(),
    *,
    loop: LoopOptions = LoopOptions(),
) -> Tally:
    """Learn a prior from clean speech at one rate and write it, as `train-speech-prior` does.

    >>> options = fetools.SpeechPriorOptions(num_gaussians=8, check_audio=False)
    >>> fetools.train_speech_prior_on_corpus("scp:wav.scp", "speech.prior", options).done
    8
    """
    trainer = PriorTrainer(options)
    with AudioJob(wav_rspecifier, loop) as job:
        output = job.outputs.open(prior_out)
        for _, measurement in job.collect(lambda each: trainer.measure(each.samples, each.rate)):
            trainer.add(measurement)
        output.write([trainer.prior().encode()])
    return job.tally

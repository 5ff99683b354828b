"""Training a speech prior on a corpus."""

from fetools.files.outputs import Outputs
from fetools.files.overlap import protecting_inputs
from fetools.noise_removal.training import PriorTrainer, SpeechPriorOptions
from fetools.paths import FileName
from fetools.running.audio_job import LoopOptions, compute_tables
from fetools.running.job import Tally
from fetools.running.progress import Progress


@protecting_inputs()
def train_speech_prior_on_corpus(
    wav_rspecifier: FileName,
    prior_out: FileName,
    options: SpeechPriorOptions = SpeechPriorOptions(),
    *,
    loop: LoopOptions = LoopOptions(),
) -> Tally:
    """Learn a prior from clean speech at one rate and write it, as `train-speech-prior` does.

    >>> options = fetools.SpeechPriorOptions(num_gaussians=8, refine=False, check_audio=False)
    >>> fetools.train_speech_prior_on_corpus("scp:wav.scp", "speech.prior", options).done
    8
    """
    trainer = PriorTrainer(options)
    with Outputs(loop.overwrite) as outputs:
        output = outputs.open(prior_out)

        def finish() -> None:
            with Progress("frame") as progress:
                output.write([trainer.prior(progress.advance).encode()])

        return compute_tables(
            wav_rspecifier,
            loop,
            float,
            lambda rate, utterance: trainer.measure(utterance.samples, rate),
            lambda batch: lambda key, measurement: trainer.add(measurement),
            finish=finish,
        )

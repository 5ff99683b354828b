"""Removing the noise from a corpus."""

from fetools.audio.samples import Audio, AudioStream
from fetools.noise_removal.prior import SpeechPrior
from fetools.noise_removal.remover import NoiseRemovalOptions, NoiseRemover
from fetools.paths import FileName
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.running.audio_writer import open_audio_writer, require_rate_to_resample_to
from fetools.running.job import Tally
from fetools.tables.corpus import Utterance


def remove_noise_from_corpus(
    wav_rspecifier: FileName,
    wav_wspecifier: FileName,
    prior: SpeechPrior | FileName | None = None,
    options: NoiseRemovalOptions | None = None,
    *,
    write_snr: str = "",
    loop: LoopOptions = LoopOptions(),
) -> Tally:
    """Write each utterance without its noise, at its own length and rate, as `remove-noise` does.

    `write_snr` is a wspecifier for each utterance's estimated SNR, in dB.

    >>> fetools.remove_noise_from_corpus("scp:wav.scp", "wav:cleaned").done
    8
    >>> fetools.read_audio("cleaned/one0.wav").samples.shape
    (4880, 1)
    """
    require_rate_to_resample_to(loop)
    prior_file = None if isinstance(prior, SpeechPrior) else prior
    loaded = SpeechPrior.read(prior_file) if prior_file else prior
    with AudioJob(wav_rspecifier, loop, [prior_file], any_rate=True, on_disk=True) as job:
        write_audio = open_audio_writer(job, wav_wspecifier)
        snr_writer = job.optional_writer(write_snr)
        remover_for = job.per_rate(lambda rate: NoiseRemover(rate, loaded, options))

        def clean(utterance: Utterance) -> tuple[Audio | AudioStream, float]:
            key, samples, rate, _ = utterance
            cleaning = remover_for(rate).analyse(samples)
            audio = AudioStream(cleaning, len(samples), int(rate), f"key {key}")
            # One process cleans the audio while writing it, but a worker must return it finished.
            return audio if loop.num_jobs == 1 else audio.whole(), cleaning.snr

        for key, (audio, snr) in job.map(clean):
            with job.utterance(key):
                write_audio(key, audio)
                if snr_writer:
                    snr_writer.write(key, round(snr, 1))
            del audio  # so that two long recordings are never held at once
    return job.tally

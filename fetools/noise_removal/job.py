"""Removing the noise from a corpus."""

from operator import attrgetter

from fetools.audio.samples import AudioStream
from fetools.files.journal import digest_of
from fetools.noise_removal.prior import SpeechPrior
from fetools.noise_removal.remover import NoiseRemovalOptions, NoiseRemover
from fetools.paths import FileName
from fetools.running.audio_job import LoopOptions
from fetools.running.job import Tally
from fetools.running.rewriting import replacement, rewriting_job
from fetools.tables.corpus import Multichannel


def remove_noise_from_corpus(
    wav_rspecifier: FileName,
    wav_wspecifier: FileName,
    prior: SpeechPrior | FileName | None = None,
    options: NoiseRemovalOptions | None = None,
    *,
    write_snr: str = "",
    loop: LoopOptions = LoopOptions(),
) -> Tally:
    """Write each utterance without its noise, in its own form, as `remove-noise` does.

    `write_snr` is a wspecifier for each utterance's estimated SNR in dB, on its loudest channel.

    >>> fetools.remove_noise_from_corpus("scp:wav.scp", "wav:cleaned").done
    8
    >>> fetools.read_audio("cleaned/one0.wav").samples.shape
    (4880, 1)
    """
    prior_file = None if isinstance(prior, SpeechPrior) else prior
    loaded = SpeechPrior.read(prior_file) if prior_file else prior or None
    job = rewriting_job(wav_rspecifier, wav_wspecifier, loop, [prior_file])
    remover_for = job.per_rate(lambda rate: NoiseRemover(rate, loaded, options))

    def clean(utterance: Multichannel) -> tuple[AudioStream, float]:
        cleanings = [remover_for(utterance.rate).analyse(each) for each in utterance.channels]
        snr = max(cleanings, key=attrgetter("speech_power")).snr if write_snr else 0
        return replacement(utterance, cleanings), snr

    prior_digest = digest_of([loaded.encode()]) if isinstance(loaded, SpeechPrior) else ""
    settings = f"remove-noise {options or NoiseRemovalOptions()} {prior_digest}"
    with job:
        snr_writer = job.optional_writer(write_snr)
        for key, snr in job.rewrite(clean, None if snr_writer else settings):
            if snr_writer:
                snr_writer.write(key, round(snr, 1))
    return job.tally

"""Removing the noise from a corpus."""

from functools import lru_cache

from fetools.audio.samples import Audio, AudioStream
from fetools.files.overlap import protecting_inputs
from fetools.noise_removal.prior import SpeechPrior
from fetools.noise_removal.remover import NoiseRemovalOptions, NoiseRemover
from fetools.paths import FileName
from fetools.running.audio_job import LoopOptions, Writer, compute_tables
from fetools.running.audio_writer import open_audio_writer, require_rate_to_resample_to
from fetools.running.job import Batch, Tally
from fetools.tables.corpus import Utterance

_Result = tuple[Audio | AudioStream, float]


@protecting_inputs()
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
    loaded = prior if isinstance(prior, SpeechPrior | None) else SpeechPrior.read(prior)
    remover_for = lru_cache(lambda rate: NoiseRemover(rate, loaded, options))

    def process(remover: NoiseRemover, utterance: Utterance) -> _Result:
        key, samples, rate, _ = utterance
        cleaning = remover.analyse(samples)
        audio = AudioStream(cleaning, len(samples), int(rate), f"key {key}")
        # A lone job cleans as it writes. A worker must do the work itself, and hand it over.
        return audio if loop.num_jobs == 1 else audio.whole(), cleaning.snr

    def open_outputs(batch: Batch) -> Writer[_Result]:
        write_audio, snrs = (
            open_audio_writer(batch, wav_wspecifier),
            batch.optional_writer(write_snr),
        )

        def write(key: str, result: _Result) -> None:
            audio, snr = result
            write_audio(key, audio)
            if snrs:
                snrs.write(key, round(snr, 1))

        return write

    return compute_tables(
        wav_rspecifier,
        loop,
        remover_for,
        process,
        open_outputs,
        any_rate=True,
        on_disk=True,
    )

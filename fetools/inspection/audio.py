"""Describing audio."""

from collections import Counter
from functools import cache

from fetools.audio.samples import Audio
from fetools.errors import FetoolsError
from fetools.inspection.summaries import Facts, counted, duration, spread
from fetools.noise_removal.prior import BUILT_IN_RATES, MAX_RATE, SpeechPrior
from fetools.noise_removal.remover import NoiseRemover
from fetools.running.progress import Progress
from fetools.tables.audio import AudioTable

_SNR_SECONDS = 600  # the SNR is estimated from this much audio, which takes 2 s
_SNR_FILES = 50
_SHORTEST_FOR_SNR = 0.3


def of_table(table: AudioTable) -> Facts:
    formats, rates, channels = Counter[str](), Counter[str](), Counter[str]()
    lengths: list[float] = []
    snrs: list[float] = []
    seconds_left = float(_SNR_SECONDS)
    with Progress("file") as progress:
        for _, audio in table:
            formats[audio.format] += 1
            rates[f"{audio.rate} Hz"] += 1
            channels[str(audio.samples.shape[1])] += 1
            lengths.append(len(audio.samples) / audio.rate)
            is_sampled = (len(lengths) - 1) % (1 + (table.size or 0) // _SNR_FILES) == 0
            if is_sampled and seconds_left > 0 and (snr := _snr(audio)) is not None:
                snrs.append(snr)
                seconds_left -= lengths[-1]
            progress.advance(1, table.size)
    if not lengths:
        raise FetoolsError(f"{table.name} has no audio")
    facts = {
        "content": "audio" if len(lengths) == 1 else f"audio, {len(lengths)} recordings",
        "format": counted(formats),
        "sample rate": counted(rates),
        "channels": counted(channels),
        "length": duration(sum(lengths)),
    }
    if len(lengths) > 1:
        facts["length"] += f" in all; each {spread(lengths, '.2f', ' s')}"
    if snrs:
        among = f", in {len(snrs)} of the recordings" if len(snrs) < len(lengths) else ""
        facts["estimated SNR"] = spread(snrs, ".0f", " dB") + among
    return facts


def _snr(audio: Audio) -> float | None:
    """The estimated SNR of the first channel, or None if it cannot be estimated."""
    samples = audio.samples[: _SNR_SECONDS * audio.rate, 0]
    has_prior = min(BUILT_IN_RATES) <= audio.rate <= MAX_RATE
    if not has_prior or len(samples) < _SHORTEST_FOR_SNR * audio.rate or not samples.any():
        return None
    return _remover(audio.rate).analyse(samples).snr


@cache
def _remover(rate: int) -> NoiseRemover:
    return NoiseRemover(rate, SpeechPrior.built_in(rate))

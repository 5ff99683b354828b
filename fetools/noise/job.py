"""Making noisy copies of a corpus."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats
from fetools.audio.samples import Audio, AudioStream, as_pcm16, encode_audio
from fetools.dsp.lazy import mapped, stretches
from fetools.errors import FetoolsError, log
from fetools.files.outputs import Output
from fetools.files.recordings import Content
from fetools.noise.bank import NoiseBank
from fetools.noise.mixing import at_level, mixture, noise_level
from fetools.options import Options, option
from fetools.paths import FileName
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.running.audio_writer import open_audio_writer, require_rate_to_resample_to
from fetools.running.job import Tally
from fetools.tables.corpus import Utterance

_SAMPLE_SECONDS = 10
_MAX_SAMPLE_NOISES = 30
_LEVEL_SPREAD_DB = 3.0


@dataclass(frozen=True, kw_only=True)
class MixOptions(Options):
    """The options of `add-noise`.

    >>> fetools.MixOptions(snr=10).seed
    0
    """

    snr: float | None = option(None, "Signal-to-noise ratio, in dB; required", low=-200, high=200)
    speech_rms: float | None = option(
        None, "Speech level on the 16-bit scale (default: each utterance's)", low=1e-3, high=1e6
    )
    noise_start: float = option(0.0, "Seconds of the noise to leave unused", low=0, high=1e6)
    seed: int = option(0, "Seed that, with the key, picks the stretch of noise")
    avoid_clipping: bool = option(True, "Scale a mixture down, speech and all, if it would clip")
    write_noise_sample: str = option(
        "", "WAV file for the noise alone, as loud as it was added, which apply-pmc takes"
    )


class _Mixture(NamedTuple):
    audio: Audio | AudioStream
    noise_index: int
    noise_level: float


def add_noise_to_corpus(
    wav_rspecifier: FileName,
    noise: FileName,
    wav_wspecifier: FileName,
    options: MixOptions,
    *,
    loop: LoopOptions = LoopOptions(),
) -> Tally:
    """Write each utterance with a segment of one of the noises added, as `add-noise` does.

    >>> options = fetools.MixOptions(snr=10)
    >>> fetools.add_noise_to_corpus("scp:wav.scp", "noise.wav", "ark:noisy.ark", options).done
    8
    """
    snr = options.snr
    if snr is None:
        raise FetoolsError("--snr=DB is required")
    require_rate_to_resample_to(loop)
    bank = NoiseBank(noise, options.noise_start)
    job = AudioJob(wav_rspecifier, loop, [bank.table], any_rate=True, on_disk=True)

    def mix(utterance: Utterance) -> _Mixture:
        key, speech, rate, _ = utterance
        index, level = bank.choose(key, options.seed), noise_level(speech, snr, options.speech_rms)
        noisy = mixture(speech, bank.at(index, rate), level, key, options.seed)
        if options.avoid_clipping and (overshoot := max(map(_overshoot, stretches(noisy)))) > 1:
            noisy = mapped(lambda chunk: chunk / np.float32(overshoot), noisy)
            level /= overshoot
        remedy = "--avoid-clipping=true would scale the mixture down"
        audio = AudioStream(stretches(noisy), len(noisy), int(rate), f"key {key}", remedy)
        return _Mixture(audio if job.may_defer(utterance) else audio.whole(), index, level)

    with job:
        write_audio, sample = open_audio_writer(job, wav_wspecifier), None
        if options.write_noise_sample:
            sample = _NoiseSample(job.outputs.open(options.write_noise_sample, Content.AUDIO), bank)
        bank.check()
        for key, mixed in job.map(mix):
            with job.utterance(key):
                write_audio(key, mixed.audio)
                if sample:
                    sample.record(mixed)
        if sample:
            sample.write()
    return job.tally


def _overshoot(samples: Floats) -> float:
    """The ratio of the peak to the 16-bit limit, which exceeds 1 if the samples would clip."""
    return float(max(samples.max() / 32767, samples.min() / -32768))


class _NoiseSample:
    """Writes the start of each noise that was used, at the mean (in dB) of the added levels."""

    def __init__(self, output: Output, bank: NoiseBank) -> None:
        self._output, self._bank = output, bank
        self._decibels: list[float] = []
        self._indices: set[int] = set()
        self._rate = 0

    def record(self, mixed: _Mixture) -> None:
        self._decibels.append(20 * np.log10(mixed.noise_level))
        self._indices.add(mixed.noise_index)
        self._rate = max(self._rate, mixed.audio.rate)

    def write(self) -> None:
        level, indices = 10 ** (np.mean(self._decibels) / 20), sorted(self._indices)
        if (spread := np.std(self._decibels)) > _LEVEL_SPREAD_DB:
            log.warning(
                f"{self._output.name}: the noise's level follows each utterance's, and so deviates "
                f"by {spread:.0f} dB from this sample's; --speech-rms would give it one level"
            )
        seconds = max(1, _SAMPLE_SECONDS / len(indices))
        parts = [
            at_level(self._bank.sample(index, self._rate, seconds), float(level))
            for index in indices[:_MAX_SAMPLE_NOISES]
        ]
        audio = as_pcm16(np.concatenate(parts), self._rate, self._output.name)
        self._output.write(encode_audio(audio))

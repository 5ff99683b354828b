"""Making noisy copies of a corpus."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats
from fetools.audio.forms import container_for, content_of
from fetools.audio.samples import FLOAT_CODINGS, AudioStream, Form
from fetools.audio.writing import as_stream, encode_audio
from fetools.dsp.lazy import mapped, stretches
from fetools.errors import FetoolsError, log
from fetools.files.outputs import Outputs, is_plain_file
from fetools.noise.bank import NoiseBank
from fetools.noise.mixing import at_level, mixtures, noise_levels
from fetools.options import Options, option
from fetools.paths import FileName
from fetools.running.audio_job import LoopOptions
from fetools.running.job import Tally
from fetools.running.rewriting import replacement, rewriting_job
from fetools.tables.corpus import Multichannel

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
        "", "File for the noise alone, as loud as it was added, which apply-pmc takes"
    )


class _AddedNoise(NamedTuple):
    number: int
    level: float
    rate: int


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
    bank = NoiseBank(noise, options.noise_start)

    def mix(utterance: Multichannel) -> tuple[AudioStream, _AddedNoise]:
        key, rate = utterance.key, utterance.rate
        number, levels = (
            bank.choose(key, options.seed),
            noise_levels(utterance.channels, snr, options.speech_rms),
        )
        noisy = mixtures(utterance.channels, bank.at(number, rate), levels, key, options.seed)
        overshoot = 1.0
        if options.avoid_clipping and utterance.form.coding not in FLOAT_CODINGS:
            overshoot = max(
                1.0, *(_overshoot(chunk) for each in noisy for chunk in stretches(each))
            )
        if overshoot > 1:
            noisy = [mapped(lambda chunk: chunk / np.float32(overshoot), each) for each in noisy]
        audio = replacement(utterance, map(stretches, noisy))
        audio = audio._replace(remedy="--avoid-clipping=true would scale the mixture down")
        return audio, _AddedNoise(number, max(levels) / overshoot, int(rate))

    with rewriting_job(wav_rspecifier, wav_wspecifier, loop, [bank.table]) as job:
        name = options.write_noise_sample
        sample = _NoiseSample(job.outputs, name, bank) if name else None
        bank.check()
        for _, added in job.rewrite(mix):
            if sample:
                sample.record(added)
        if sample:
            sample.write()
    return job.tally


def _overshoot(samples: Floats) -> float:
    """The ratio of the peak to the 16-bit limit, which exceeds 1 if the samples would clip."""
    return float(max(samples.max() / 32767, samples.min() / -32768))


class _NoiseSample:
    """Writes the start of each noise that was used, at the mean (in dB) of the added levels."""

    def __init__(self, outputs: Outputs, name: str, bank: NoiseBank) -> None:
        self._form = Form(container_for(name) if is_plain_file(name) else "WAV")
        self._output, self._bank = outputs.open(name, content_of(self._form.container)), bank
        self._decibels: list[float] = []
        self._indices: set[int] = set()
        self._rate = 0

    def record(self, added: _AddedNoise) -> None:
        self._decibels.append(20 * np.log10(added.level))
        self._indices.add(added.number)
        self._rate = max(self._rate, added.rate)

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
        audio = as_stream(np.concatenate(parts), self._rate, self._output.name)
        self._output.write(encode_audio(audio, self._form))

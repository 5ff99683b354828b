"""Making noisy copies of a corpus."""

from dataclasses import dataclass
from functools import cache

from fetools.arrays import Samples
from fetools.dsp.mixing import add_noise
from fetools.dsp.resample import SHARP_ZEROS, resample
from fetools.dsp.seeding import generator_for
from fetools.errors import FetoolsError
from fetools.io.audio import Audio, as_pcm16
from fetools.io.corpus import Corpus, Utterance
from fetools.io.overlap import protecting_inputs
from fetools.options import Options, option
from fetools.paths import FileName
from fetools.pipelines.audio_writer import open_audio_writer
from fetools.pipelines.batch import Tally
from fetools.pipelines.loop import LoopOptions, compute_tables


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
    seed: int = option(0, "With the key, picks the stretch of noise")


@protecting_inputs()
def add_noise_to_corpus(
    wav_rspecifier: FileName,
    noise: FileName,
    wav_wspecifier: FileName,
    options: MixOptions,
    *,
    loop: LoopOptions = LoopOptions(),
) -> Tally:
    """Write each utterance with a stretch of one of the noises added, as `add-noise` does.

    >>> options = fetools.MixOptions(snr=10)
    >>> fetools.add_noise_to_corpus("scp:wav.scp", "noise.wav", "ark:noisy.ark", options).done
    8
    """
    snr = options.snr
    if snr is None:
        raise FetoolsError("--snr=DB is required")
    noises = list(Corpus(noise, any_rate=True))
    if not noises:
        raise FetoolsError(f"{noise}: no noise to add")

    @cache
    def noise_at(index: int, rate: float) -> Samples:
        source = noises[index]
        if options.noise_start >= source.duration:
            raise FetoolsError(
                f"--noise-start leaves nothing of the {source.duration:g} s of {noise}"
            )
        samples = source.samples[int(options.noise_start * source.rate) :]
        return resample(samples, source.rate, rate, zeros=SHARP_ZEROS)

    def mix(rate: float, utterance: Utterance) -> Audio:
        key, seed = utterance.key, options.seed
        chosen = noise_at(int(generator_for(f"noise {key}", seed).integers(len(noises))), rate)
        noisy = add_noise(
            utterance.samples, chosen, snr, key=key, seed=seed, speech_rms=options.speech_rms
        )
        return as_pcm16(noisy, int(rate), f"key {key}")

    return compute_tables(
        wav_rspecifier,
        loop,
        float,
        mix,
        lambda batch: open_audio_writer(batch, wav_wspecifier),
        any_rate=True,
    )

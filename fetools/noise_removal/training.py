"""Training a prior on a sample of clean speech whose size does not grow with the corpus."""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple
from zlib import crc32

import numpy as np

from fetools.arrays import Floats, Samples, quantile
from fetools.dsp.noise_estimation import frame_levels
from fetools.dsp.seeding import generator_for
from fetools.dsp.signal import checked_rate, mono
from fetools.errors import FetoolsError, SkipUtterance, log, skipping
from fetools.noise_removal.analysis import (
    FRAMES_PER_SECOND,
    LOGS_PER_DB,
    NUM_BANDS,
    Analysis,
    speech_level,
)
from fetools.noise_removal.mixture_fitting import fit_mixtures
from fetools.noise_removal.prior import MAX_RATE, MIN_RATE, SpeechPrior
from fetools.options import Options, option

_CHUNK_FRAMES = 1500  # long recordings are split into chunks, each normalised by its own level
_MIN_CHUNK_FRAMES = 10
_FRAME_BYTES = 4 * NUM_BANDS
_MIN_FRAMES_PER_GAUSSIAN = 25
_WHITE_NOISE_SECONDS = 30
_MIN_NOISE_VARIANCE = 0.002

_MIN_SECONDS, _ENOUGH_MINUTES = 2, 5
_QUIETEST_FRACTION, _MIN_DEPTH_DB = 0.05, 26.0
_STEADY_DB, _STEADY_FRACTION = 4.0, 0.2


@dataclass(frozen=True, kw_only=True)
class SpeechPriorOptions(Options):
    """The options of `train-speech-prior`.

    >>> fetools.SpeechPriorOptions(sample_minutes=10).num_gaussians
    128
    """

    num_gaussians: int = option(
        128,
        "Gaussians in the prior, or fewer if the audio is too little for them",
        low=1,
        high=1024,
    )
    sample_minutes: float = option(
        60.0, "Most audio to learn from; a larger corpus is sampled", low=0.1, high=1e4
    )
    check_audio: bool = option(
        True, "Refuse audio that is too short or too noisy for a prior that beats the built-in one"
    )


class Measurement(NamedTuple):
    """An utterance's log bands in chunks (frames, bands), each with its own level subtracted."""

    rate: float
    chunks: list[Floats]


class PriorTrainer:
    """Call `add(measure(...))` for each utterance, all at one rate, and then call `prior`."""

    def __init__(self, options: SpeechPriorOptions) -> None:
        self._options = options
        self._rate, self._total_frames = 0.0, 0
        self._sample: list[tuple[int, bytes]] = []  # a heap of (checksum, float32 bands)
        self._free_bytes = options.sample_minutes * 60 * FRAMES_PER_SECOND * _FRAME_BYTES

    def measure(self, samples: Samples, rate: float) -> Measurement:
        """Analyse one utterance. This has no side effects, so it may run in a worker process."""
        bands, is_sound = _analysis(rate)(mono(samples))
        bands = bands[is_sound]
        if len(bands) < _MIN_CHUNK_FRAMES:
            raise SkipUtterance("it holds under 0.1 s of sound")
        chunks = np.array_split(bands, max(1, round(len(bands) / _CHUNK_FRAMES)))
        levelled = [chunk - np.float32(speech_level(frame_levels(chunk))) for chunk in chunks]
        return Measurement(rate, levelled)

    def add(self, measurement: Measurement) -> None:
        """Keep the chunks with the highest checksums, a sample that is independent of order."""
        self._rate = measurement.rate
        self._total_frames += sum(map(len, measurement.chunks))
        for data in (chunk.tobytes() for chunk in measurement.chunks):
            heapq.heappush(self._sample, (crc32(data), data))
            self._free_bytes -= len(data)
            while self._free_bytes + len(self._sample[0][1]) <= 0:
                self._free_bytes += len(heapq.heappop(self._sample)[1])

    def prior(self) -> SpeechPrior:
        flat = (np.frombuffer(data, np.float32) for _, data in sorted(self._sample))
        chunks = [values.reshape(-1, NUM_BANDS) for values in flat]
        num_frames = sum(map(len, chunks))
        seconds = self._total_frames / FRAMES_PER_SECOND
        if seconds < _MIN_SECONDS:
            raise FetoolsError(
                f"{seconds:g} s of sound are too little for a prior, which needs minutes"
            )
        if self._options.check_audio:
            _check_audio(chunks, seconds)
        size = min(self._options.num_gaussians, num_frames // _MIN_FRAMES_PER_GAUSSIAN)
        analysis = _analysis(self._rate)
        draws = generator_for("white noise").normal(0, 1000, int(_WHITE_NOISE_SECONDS * self._rate))
        white, _ = analysis(draws)
        steady = np.cov(white.T) + _MIN_NOISE_VARIANCE * np.eye(NUM_BANDS)
        prior = SpeechPrior(self._rate, *fit_mixtures(chunks, size), steady)
        return SpeechPrior.decode(prior.encode())  # rounded and checked, just as its file is


def train_speech_prior(
    utterances: Iterable[Samples], rate: float, options: SpeechPriorOptions = SpeechPriorOptions()
) -> SpeechPrior:
    """Learn a prior from clean speech with its pauses: mono samples (count,) of each utterance.

    The utterances are read once, so they may be a generator. They must total at least five minutes.

    >>> takes = (each.samples for each in fetools.read_utterances("scp:wav.scp"))
    >>> options = fetools.SpeechPriorOptions(num_gaussians=8, check_audio=False)
    >>> len(fetools.train_speech_prior(takes, 8000, options).fine)
    8
    """
    trainer = PriorTrainer(options)
    for number, samples in enumerate(utterances):
        with skipping(f"utterance {number}"):
            trainer.add(trainer.measure(samples, rate))
    return trainer.prior()


@lru_cache(maxsize=1)
def _analysis(rate: float) -> Analysis:
    if not MIN_RATE <= checked_rate(rate) <= MAX_RATE:
        raise FetoolsError(f"a prior is for {MIN_RATE} to {MAX_RATE} Hz, not {rate:g} Hz")
    return Analysis(rate, rate)


def _check_audio(chunks: list[Floats], seconds: float) -> None:
    """Refuse audio that would give a worse prior than the built-in one."""
    remedy = "use the built-in prior, or insist with --check-audio=false"
    if seconds < 60 * _ENOUGH_MINUTES:
        finding = f"{seconds / 60:.1f} minutes of sound are too little"
        raise FetoolsError(f"{finding}, as a prior needs {_ENOUGH_MINUTES}; {remedy}")
    depths, steady_fractions = [], []
    for chunk in chunks:
        decibels = frame_levels(chunk) / LOGS_PER_DB
        depths.append(-float(quantile(decibels, _QUIETEST_FRACTION, nearest=True)))
        steady_fractions.append(np.mean(decibels < _STEADY_DB - depths[-1]))
    if (depth := np.median(depths)) < _MIN_DEPTH_DB:
        finding = f"its quietest frames are only {depth:.0f} dB under loud speech, not 30 to 45"
        # Noise keeps many frames at the lowest level, but continuous speech only dips to it.
        if np.median(steady_fractions) > _STEADY_FRACTION:
            raise FetoolsError(f"the audio is too noisy for a prior: {finding}; {remedy}")
        log.warning(f"the audio seems to have no pauses: {finding}")

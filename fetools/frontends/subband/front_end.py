"""The sub-band front end, which computes an utterance's streams a block of frames at a time."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fetools.arrays import Bools, Floats, Samples, row_ranges
from fetools.dsp.dither import add_dither
from fetools.dsp.framing import Framing
from fetools.dsp.signal import Signal, periodic_span
from fetools.dsp.silence import fill_silence, sound_frames
from fetools.errors import FetoolsError
from fetools.frontends.base import FrontEnd, framing_of
from fetools.frontends.finishing import frame_ranges, joined, less_mean_of, with_deltas
from fetools.frontends.subband.cepstra import BandCepstra
from fetools.frontends.subband.octave_bands import MAX_DECIMATION, OctaveBand, octave_band
from fetools.frontends.subband.options import SubbandOptions

_BLOCK_SAMPLES = 1 << 16
_ByBand = dict[int, Floats]


class Subband(FrontEnd[SubbandOptions]):
    """Cepstra of the full band and of four octave bands. Each is a stream with its own `dim`.

    A call returns the stream `options.band`, by default the full band; `streams` returns all.

    >>> [stream.shape[1] for stream in fetools.Subband(8000, delta_order=2).streams(speech)]
    [38, 14, 14, 14, 14]
    """

    options_type = SubbandOptions
    why_not_linear = "sub-band features meet noise by fusing scores; see fuse-subband-scores"

    def _prepare(self) -> None:
        options, rate = self.options, self.rate
        self._framing = framing = framing_of(options, rate, snip_edges=options.whole_frames)
        self.frame_shift = framing.shift / rate
        self.dim = self._dim(options.band or 0)
        self._bands = range(options.num_bands + 1)
        self._cepstra = {0: BandCepstra(options, rate, Framing(framing.length, framing.shift), 0)}
        self._margin = 0  # samples on each side of a block, for the wavelet filters to settle
        if options.band_split == "wavelet":
            self._add_wavelet_bands()

    def streams(self, samples: Samples, key: str = "") -> list[Floats]:
        """Return all streams in one pass, the full band first. They have the same frames."""
        signal = self._signal(samples)
        count, streams = self._framing.count(len(signal)), self._streams(signal, key, self._bands)
        return [joined(blocks, count, self._dim(band)) for band, blocks in enumerate(streams)]

    def streams_in_blocks(self, signal: Signal, key: str = "") -> list[Iterator[Floats]]:
        """Like `streams`, but each stream comes in blocks. Only the static features are held."""
        return self._streams(self._streamed(signal), key, self._bands)

    def _streams(self, signal: Signal, key: str, bands: Sequence[int]) -> list[Iterator[Floats]]:
        count, done = self._framing.count(len(signal)), 0
        statics = {band: np.empty((count, self._num_statics(band)), np.float32) for band in bands}
        for block in self._statics(signal, key, bands):
            for band in bands:
                statics[band][done : done + len(block[band])] = block[band]
            done += len(block[bands[0]])
        centres = self.options.centre_columns
        is_sound = sound_frames(signal, self.rate, self._framing) if centres else None
        return [self._stream(statics[band], is_sound) for band in bands]

    def _stream(self, statics: Floats, is_sound: Bools | None) -> Iterator[Floats]:
        """Append deltas and, if `is_sound` is given, subtract the mean over those frames."""

        def blocks() -> Iterator[Floats]:
            return self._with_deltas(statics[rows] for rows in frame_ranges(len(statics)))

        if is_sound is None:
            return blocks()
        fill_silence(is_sound, statics[:, 0], statics[:, 1:])
        return less_mean_of(blocks, is_sound)

    def _blocks(self, signal: Signal, key: str) -> Iterator[Floats]:
        band = self.options.band or 0
        if self.options.centre_columns:
            return self._streams(signal, key, [band])[0]
        return self._with_deltas(block[band] for block in self._statics(signal, key, [band]))

    def _num_statics(self, band: int) -> int:
        """The count includes the energy, which is the first column."""
        return self.options.band_ceps if band else self.options.num_ceps

    def _dim(self, band: int) -> int:
        options, size = self.options, self._num_statics(band)
        if not options.use_energy:
            return (size - 1) * (options.delta_order + 1)
        return size * (options.delta_order + 1) - (0 if options.static_energy else 1)

    def _add_wavelet_bands(self) -> None:
        length, shift = self._framing.length, self._framing.shift
        if length % MAX_DECIMATION or shift % MAX_DECIMATION:
            raise FetoolsError(
                f"wavelet bands need a frame length and shift that are multiples of 8 samples, not "
                f"{length} and {shift}; use --band-split=fft, or resample with "
                "--sample-frequency=16000 --allow-downsample=true"
            )
        for band in self._bands[1:]:
            step = self._octave(band).decimation
            framing = Framing(length // step, shift // step)
            self._cepstra[band] = BandCepstra(self.options, self.rate, framing, band)
        support = self._octave(1).support
        self._margin = support + -support % MAX_DECIMATION

    def _octave(self, band: int) -> OctaveBand:
        return octave_band(self.options.wavelet, band, self.options.num_bands)

    def _statics(self, signal: Signal, key: str, bands: Sequence[int]) -> Iterator[_ByBand]:
        """Yield each block's static features, by band."""
        framing = self._framing
        for rows in row_ranges(framing.count(len(signal)), max(1, _BLOCK_SAMPLES // framing.shift)):
            segment, count = self._emphasised(signal, rows, key), rows.stop - rows.start
            statics = {b: np.empty((count, self._num_statics(b)), np.float32) for b in bands}
            for wavelet_band, cepstra in self._cepstra.items():
                if outputs := {b: statics[b] for b in bands if b in cepstra.bands}:
                    cepstra.fill(self._sequence(segment, wavelet_band), outputs)
            yield statics

    def _emphasised(self, signal: Signal, rows: slice, key: str) -> Floats:
        """The dithered, pre-emphasised samples of these frames, with a margin on each side."""
        options, framing = self.options, self._framing
        start = framing.start(rows.start) - self._margin - 1
        stop = framing.start(rows.stop - 1) + framing.length + self._margin
        segment = periodic_span(signal, start, stop - start).astype(np.float32)
        if options.dither:
            add_dither(segment, start, options.dither, key)
        return segment[1:] - options.preemphasis_coefficient * segment[:-1]

    def _sequence(self, signal: Floats, wavelet_band: int) -> Floats:
        """A block's coefficients in a wavelet band, or its samples for band 0, without margins."""
        margin = self._margin
        if wavelet_band:
            band = self._octave(wavelet_band)
            signal, margin = band(signal), margin // band.decimation
        return signal[margin : len(signal) - margin]

    def _with_deltas(self, statics: Iterable[Floats]) -> Iterator[Floats]:
        options = self.options
        if not options.use_energy:
            statics = (block[:, 1:] for block in statics)
        blocks = with_deltas(statics, options.delta_order, options.delta_window)
        if options.use_energy and not options.static_energy:
            return (block[:, 1:] for block in blocks)
        return blocks

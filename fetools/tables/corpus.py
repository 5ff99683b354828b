"""From a wav-rspecifier to mono utterances at one rate: segments, channels and resampling."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from fetools.arrays import Samples
from fetools.audio.on_disk import MIN_BYTES
from fetools.audio.raw import RawFormat
from fetools.audio.samples import MAX_RATE, Audio, Form
from fetools.dsp.resample import resample
from fetools.dsp.silence import loud_power
from fetools.errors import FetoolsError, RunFailed, SkipUtterance, log
from fetools.files.spool import CutSources
from fetools.options import Options, option, resolved_options
from fetools.paths import FileName
from fetools.tables.audio import AudioTable
from fetools.tables.loose_files import speakers_of
from fetools.tables.reader import Entry, Lookup
from fetools.tables.segments import Segment, Segments

KALDI_RATE = 16000.0
_SILENT_CHANNEL = 10**-2.5  # a power ratio to the loudest channel
_MAX_SECONDS_PER_TASK = 60  # of one recording's segments, whose results are all held at once


@dataclass(frozen=True, kw_only=True)
class AudioOptions(Options, title="Reading the audio"):
    """How a list of audio becomes utterances.

    >>> options = fetools.AudioOptions(sample_frequency=16000, allow_upsample=True)
    >>> next(fetools.read_utterances("speech.wav", options)).samples.shape
    (16000,)
    """

    sample_frequency: float | None = option(
        None,
        "Sample rate, in Hz (default: the audio's one rate, or to resample to, 16000)",
        low=1,
        high=MAX_RATE,
    )
    allow_downsample: bool = option(False, "Resample audio of a higher rate, rather than skip it")
    allow_upsample: bool = option(False, "Resample audio of a lower rate, rather than skip it")
    channel: int = option(
        -1, "Channel, from 0; with -1, audio keeps all and features come from the first", low=-1
    )
    min_duration: float = option(0.0, "Skip utterances shorter than this, in seconds")
    segments: str = option("", "Kaldi segments file; the audio is then keyed by recording")
    min_segment_length: float = option(0.1, "Skip segments shorter than this, in seconds")
    max_overshoot: float = option(0.5, "Clip segments that end up to this late, in seconds")

    # Not a flag. A feature command sets it with --config, where Kaldi's default rate is 16 kHz.
    has_kaldi_config: bool = field(default=False, repr=False)

    @property
    def stated_rate(self) -> float | None:
        """The rate that was given or, if resampling is allowed and needs a target, Kaldi's."""
        return self.sample_frequency or (KALDI_RATE if _may_resample(self) else None)


def _may_resample(options: AudioOptions) -> bool:
    return options.allow_downsample or options.allow_upsample


class Utterance(NamedTuple):
    """Mono `samples` (count,) on the 16-bit scale, with their key and rate.

    >>> key, samples, rate, duration = next(fetools.read_utterances("speech.wav"))
    >>> key, samples.shape, rate, duration
    ('speech', (8000,), 8000, 1.0)
    """

    key: str
    samples: Samples
    rate: float
    duration: float  # in seconds, before any resampling


class Multichannel(Utterance):
    """An utterance with its file's form and all its `channels`; `samples` is the first."""

    channels: list[Samples]
    form: Form


class Recording(NamedTuple):
    """A unit of work: a table entry, possibly not loaded yet, and the segments to take from it.

    With `is_cut`, the entry's audio has already been cut down to its single segment.
    """

    entry: Entry | None
    segments: list[Segment] | None = None
    is_cut: bool = False


class Corpus:
    """The utterances of a wav-rspecifier. With `any_rate`, rates may differ unless one is set."""

    keeps_channels = False  # if it is set, each utterance is a `Multichannel`

    def __init__(
        self,
        source: FileName | AudioTable,
        options: AudioOptions | None = None,
        *,
        any_rate: bool = False,
        on_disk: bool = False,
        raw: RawFormat | None = None,
    ) -> None:
        self.options = options = options or AudioOptions()
        # If resampling is allowed, --sample-frequency is the target and not the audio's own rate.
        rate = None if _may_resample(options) else options.sample_frequency
        if not isinstance(source, AudioTable):
            is_cut = bool(options.segments)
            source = AudioTable(source, on_disk=on_disk, is_cut=is_cut, raw=raw, stdin_rate=rate)
        self.table: AudioTable = source
        self._on_disk = on_disk
        self.rate = options.sample_frequency if any_rate else options.stated_rate
        self._rate_taken_from = ""
        if options.has_kaldi_config and not (any_rate or self.rate):
            self.rate, self._rate_taken_from = KALDI_RATE, "a Kaldi config that states no rate"
        self._any_rate = any_rate
        self._segments = Segments(options.segments) if options.segments else None

    def __iter__(self) -> Iterator[Utterance]:
        for recording in self.recordings():
            yield from filter(None, self.utterances(recording))

    @property
    def size(self) -> int | None:
        return self.table.size if self._segments is None else len(self._segments)

    @property
    def is_settled(self) -> bool:
        """Whether the sample rate no longer depends on which utterance comes first."""
        return self._any_rate or self.rate is not None

    def known_keys(self) -> Iterator[tuple[int, str]]:
        """Each utterance's line number and key, if a list gives them."""
        return self.table.known_keys() if self._segments is None else self._segments.keys()

    def folder_speakers(self) -> dict[str, str]:
        """Each utterance's speaker, if the audio is a folder with sub-folders, or else {}."""
        speakers = speakers_of(self.table.names_in_folder())
        if self._segments is None or not speakers:
            return speakers
        return {each.key: speakers.get(each.recording, each.recording) for each in self._segments}

    def check_files(self) -> None:
        if self._segments is None:
            self.table.check_files()
        else:
            self.table.check_files({s.recording for s in self._segments}.__contains__)

    def recordings(self) -> Iterator[Recording]:
        if self._segments is None:
            yield from map(Recording, self.table.entries())
            return
        lookup, sources = Lookup(self.table), CutSources[Audio | None]()
        uses = Counter(segment.recording for segment in self._segments)
        totals = uses.copy()
        for name, group in groupby(self._segments, lambda s: s.recording):
            segments = list(group)
            entry = lookup.find(name)
            uses[name] -= len(segments)
            seconds = sum(max(0, segment.end - segment.start) for segment in segments)
            is_brief = len(segments) == 1 or seconds <= _MAX_SECONDS_PER_TASK
            if not entry or (is_brief and len(segments) == totals[name]):
                yield Recording(entry, segments)
            else:
                yield from self._one_by_one(entry, segments, sources, uses[name] > 0)
            if not uses[name]:
                lookup.release(name)
                sources.forget(name)
        lookup.leftover_keys()  # lets a pipe finish, and shows whether it failed

    def utterances(self, recording: Recording) -> Iterator[Utterance | None]:
        """Yield a recording's utterances, with None for each that is skipped with a warning."""
        entry, segments, is_cut = recording
        if not entry and not segments:
            yield None
        elif segments is not None:
            audio = self.table.load(entry) if entry else None
            for segment in segments:
                clip = audio if is_cut else self._cut(audio, segment)
                yield self._or_skip(segment.key, segment.place, clip, segment) if clip else None
        elif entry:
            place = f"{entry.place}: {entry.location}" if entry.location else entry.place
            audio = self.table.load(entry)
            yield self._or_skip(entry.key, place, audio, None) if audio else None

    def _one_by_one(
        self,
        entry: Entry,
        segments: list[Segment],
        sources: CutSources[Audio | None],
        is_reused: bool,
    ) -> Iterator[Recording]:
        """Read a long recording once, here, and yield each segment as a task for any worker."""

        def load() -> tuple[Samples, Audio | None]:
            audio, nothing = self.table.load(entry), np.empty(0)
            return (audio.samples, replace(audio, samples=nothing)) if audio else (nothing, None)

        samples, header = sources.get(entry.key, load, is_reused=is_reused)
        for segment in segments:
            if clip := self._cut(
                header and replace(header, samples=samples), segment, is_read=True
            ):
                yield Recording(entry._replace(value=clip), [segment], is_cut=True)
            else:
                yield Recording(None)

    def _or_skip(
        self, key: str, place: str, audio: Audio, segment: Segment | None
    ) -> Utterance | None:
        with self.table.skipping_if_permitted(place):
            return self._prepare(key, place, audio, segment)
        return None

    def _cut(self, audio: Audio | None, segment: Segment, *, is_read: bool = False) -> Audio | None:
        with self.table.skipping_if_permitted(segment.place):
            if audio is None:
                raise FetoolsError(f"{self.table.name} has no audio for {segment.recording}")
            limits = self.options.max_overshoot, self.options.min_segment_length
            samples = audio.samples[segment.rows(len(audio.samples), audio.rate, *limits)]
            stays_on_disk = self._on_disk and not is_read and len(samples) >= MIN_BYTES // 2
            form = Form(*audio.form[:2])  # the tags and markers are the whole recording's
            return Audio(samples if stays_on_disk else np.asarray(samples), audio.rate, form)
        return None

    def _prepare(self, key: str, place: str, audio: Audio, segment: Segment | None) -> Utterance:
        duration = len(audio.samples) / audio.rate
        if duration < self.options.min_duration:
            raise SkipUtterance(f"shorter than --min-duration={self.options.min_duration:g}")
        channels = [audio.samples[:, each] for each in self._channels(audio, segment, place)]
        form = audio.form
        if (rate := self._rate_for(key, audio)) != audio.rate:
            channels = [resample(each, audio.rate, rate) for each in channels]
            # Other chunks count samples, as the places of markers do.
            form = form._replace(chunks=[c for c in form.chunks if c[0] in (b"fmt ", b"LIST")])
        if not self.keeps_channels:
            return Utterance(key, channels[0], rate, duration)
        utterance = Multichannel(key, channels[0], rate, duration)
        utterance.channels, utterance.form = channels, form
        return utterance

    def _rate_for(self, key: str, audio: Audio) -> float:
        """The rate that the audio is to have, if it may be brought to it."""
        if not self.is_settled:
            self.rate, self._rate_taken_from = audio.rate, key
            log.debug(f"Taking the sample rate to be {audio.rate} Hz")  # make_features.sh reads it
        if self.rate is None or self.rate == audio.rate:
            return audio.rate
        if self._rate_taken_from:
            raise RunFailed(
                f"the sample rate differs: {audio.rate} Hz, where {self._rate_taken_from} has "
                f"{self.rate:g} Hz; give the rate that you want with --sample-frequency, and "
                "--allow-downsample=true to resample the rest"
            )
        way = "down" if audio.rate > self.rate else "up"
        if not (self.options.allow_downsample if way == "down" else self.options.allow_upsample):
            raise SkipUtterance(
                f"the sample rate differs: {audio.rate} Hz, not {self.rate:g} Hz "
                f"(--allow-{way}sample=true would resample it)"
            )
        return self.rate

    def _channels(self, audio: Audio, segment: Segment | None, place: str) -> list[int]:
        count = audio.samples.shape[1]
        chosen = self.options.channel if not segment or segment.channel is None else segment.channel
        if chosen >= count:
            raise FetoolsError(f"no channel {chosen}: the audio has {count}, counted from 0")
        if chosen < 0 and self.keeps_channels:
            return list(range(count))
        if chosen < 0 and count > 1:
            if segment:
                raise FetoolsError(
                    f"a channel is needed, of {count}: add it as a fifth field, or give --channel"
                )
            powers = loud_power(audio.samples, audio.rate)
            if powers[0] < _SILENT_CHANNEL * powers.max():
                raise FetoolsError(
                    f"channel 0 is all but silent, and the sound is on channel {powers.argmax()}; "
                    f"give --channel={powers.argmax()}"
                )
            log.warning(f"{place}: {count} channels and no --channel chosen; taking channel 0")
        return [max(chosen, 0)]


def read_utterances(
    source: FileName, options: AudioOptions | None = None, **keywords: Any
) -> Iterator[Utterance]:
    """Yield the utterances of a wav-rspecifier or an audio file, one recording in memory at a time.

    As in the commands, all share one sample rate, and an unusable one is skipped with a warning.

    >>> [each.key for each in fetools.read_utterances("scp:wav.scp", segments="segments")]
    ['one0-a', 'one0-b']
    """
    return iter(Corpus(source, resolved_options(AudioOptions, options, keywords)))

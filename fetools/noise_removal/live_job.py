"""Cleaning a live stream, as `remove-noise --online=true` does."""

import os
import select
import signal
import sys
import threading
from contextlib import ExitStack
from dataclasses import replace
from typing import BinaryIO

from fetools.audio.live import LiveInput, LiveOutput
from fetools.audio.samples import Form
from fetools.errors import FetoolsError, about
from fetools.files.outputs import is_plain_file
from fetools.files.overlap import Overlap
from fetools.files.recordings import Content, check_replaceable
from fetools.files.streams import display_name, is_standard_stream, open_input
from fetools.noise_removal.prior import SpeechPrior
from fetools.noise_removal.remover import NoiseRemovalOptions, NoiseRemover
from fetools.options import flag
from fetools.running.audio_job import LoopOptions
from fetools.running.inputs import Inputs
from fetools.tables.loose_files import suffix_of
from fetools.tables.specifiers import is_specifier

PIPE_CLOSED = 128 + getattr(signal, "SIGPIPE", 13)  # the status that a shell gives such a program

_RAW_SUFFIXES = (".raw", ".pcm")


def remove_noise_live(
    source: str, target: str, prior: str | None, options: NoiseRemovalOptions, loop: LoopOptions
) -> None:
    """If it is interrupted, a file still gets all the samples that have been read."""
    _check(source, target, prior, loop)
    name, is_file = display_name(source), is_plain_file(target)
    speech_prior = SpeechPrior.read(prior) if prior else None
    if is_standard_stream(target):
        threading.Thread(target=_exit_when_reader_leaves, daemon=True).start()
    with ExitStack() as stack:
        stream = stack.enter_context(open_input(source))
        with about(name):
            audio = LiveInput(stream, name, loop.sample_frequency)
            if (loop.sample_frequency or audio.rate) != audio.rate:
                raise FetoolsError(f"its rate is {audio.rate} Hz, and live audio is not resampled")
            if loop.channel >= audio.channels:
                raise FetoolsError(
                    f"no channel {loop.channel}: it has {audio.channels}, counted from 0"
                )
            cleaning = NoiseRemover(audio.rate, speech_prior, options).online()
        channels = [loop.channel] if loop.channel >= 0 else list(range(audio.channels))
        suffix = suffix_of(target) * is_file
        is_raw = suffix in _RAW_SUFFIXES or (audio.is_raw and not suffix)
        form = None if is_raw else audio.form if is_file else Form()
        output = LiveOutput(
            stack.enter_context(_opened(target)), target, audio, len(channels), form, is_file
        )
        try:
            for samples in audio:
                with output.atomic():
                    output.write(cleaning.accept(samples[:, channels]))
        except BaseException:
            if is_file:
                output.write(cleaning.finish())
            raise
        with output.atomic():
            output.write(cleaning.finish())


def _check(source: str, target: str, prior: str | None, loop: LoopOptions) -> None:
    usual = replace(
        LoopOptions(),
        channel=loop.channel,
        sample_frequency=loop.sample_frequency,
        overwrite=loop.overwrite,
    )
    for name in (name for name, value in vars(loop).items() if value != vars(usual)[name]):
        raise FetoolsError(f"{flag(name)} cannot go with --online=true")
    if (
        is_specifier(source)
        or is_specifier(target)
        or target.startswith("|")
        or os.path.isdir(source)
    ):
        raise FetoolsError("--online=true cleans one stream; name a file, or - for a pipe")
    if is_plain_file(target):
        if suffix_of(target) not in (".wav", "", *_RAW_SUFFIXES):
            raise FetoolsError(f"live audio is written as .wav or .raw, which '{target}' is not")
        Inputs(overlap := Overlap(), [source, prior])
        overlap.add_output(target)
        check_replaceable(target, Content.AUDIO, loop.overwrite)


def _opened(target: str) -> BinaryIO:
    try:
        is_stdout = is_standard_stream(target)
        return open(sys.stdout.fileno() if is_stdout else target, "wb", closefd=not is_stdout)
    except OSError as error:
        raise FetoolsError(f"cannot write to '{target}': {error.strerror}") from None


def _exit_when_reader_leaves() -> None:
    """A write would tell too, but none comes while the input is idle."""
    if hasattr(select, "poll"):
        (watch := select.poll()).register(sys.stdout.fileno(), 0)
        if watch.poll()[0][1] & (select.POLLERR | select.POLLHUP):
            os._exit(PIPE_CLOSED)

"""Converting the labels of one recording, or of a corpus."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import htk_io
from fetools.audio.reading import open_audio
from fetools.errors import FetoolsError, log
from fetools.files.journal import Journal, digest_of, digest_of_file
from fetools.files.outputs import OutputOptions, is_plain_file
from fetools.files.recordings import Content
from fetools.htk_errors import htk_errors
from fetools.labels.ctm import format_ctm
from fetools.labels.htk import to_htk
from fetools.labels.sources import Entry, bare_name, read_entries, recordings_in
from fetools.labels.textgrid import format_textgrid
from fetools.labels.tiers import DECIMALS, Interval, Labels
from fetools.options import option
from fetools.paths import FileName, extended_name
from fetools.running.job import Job, Tally
from fetools.tables.loose_files import keys_of, suffix_of
from fetools.tables.segments import Segments

_MLF_HEADER = htk_io.format_mlf(htk_io.Mlf())
_FORMATTERS: dict[str, Callable[[str, Labels], bytes]] = {
    "textgrid": lambda key, labels: format_textgrid(labels),
    "lab": lambda key, labels: htk_io.format_labels(to_htk(labels), numeric_escapes=False),
    "mlf": lambda key, labels: htk_io.format_mlf(
        htk_io.Mlf([(f"*/{key}.lab", to_htk(labels))]), numeric_escapes=False
    ).removeprefix(_MLF_HEADER),
    "ctm": format_ctm,
    "text": lambda key, labels: (
        " ".join([key, *labels.words()]).encode(errors="surrogateescape") + b"\n"
    ),
}
_SUFFIXES = {"textgrid": ".TextGrid", "lab": ".lab", "ctm": ".ctm"}  # of the files in a folder


@dataclass(frozen=True, kw_only=True)
class LabelOptions(OutputOptions, title="Labels"):
    """The options of `convert-labels`.

    >>> fetools.LabelOptions(tier="phones").format is None
    True
    """

    format: Literal["textgrid", "lab", "mlf", "ctm", "text"] | None = option(
        None, "The output's format (default: as its name shows; in a folder, TextGrids)"
    )
    audio: str = option(
        "", "Folder of the recordings, whose paths and lengths the outputs then get"
    )
    phones: str = option(
        "", "A second source, such as a CTM of phones, to add as the tier 'phones'"
    )
    segments: str = option(
        "", "Kaldi segments file, to map its utterances back to their recordings"
    )
    tier: str = option("", "The one tier to keep (default: all that the output can hold)")


def convert_labels(
    source: FileName, target: FileName, options: LabelOptions = LabelOptions()
) -> Tally:
    """Convert between TextGrids, MLFs, label files, CTMs and transcripts, as `convert-labels` does.

    >>> _ = Path("words.ctm").write_text("speech 1 0.25 0.5 one")
    >>> fetools.convert_labels("words.ctm", "speech.lab").done
    1
    >>> Path("speech.lab").read_text()
    '2500000 7500000 one\\n'
    """
    name = extended_name(target)
    entries = _prepared(extended_name(source), options)
    form = options.format or _format_of(name)
    is_folder = (
        name.endswith(os.sep)
        or os.path.isdir(name)
        or (not form and is_plain_file(name) and not suffix_of(name))
    )
    if not (form or is_folder):
        raise FetoolsError(f"end '{name}' in .TextGrid, .mlf, .lab, .ctm or /, or give --format")
    if is_folder:
        are_textgrids = all(suffix_of(each.source) == ".textgrid" for each in entries.values())
        form = options.format or ("lab" if are_textgrids else "textgrid")
    assert form
    with Job(
        options.overwrite, [options.segments, *{each.source for each in entries.values()}]
    ) as job:
        contents = {}
        for key in sorted(entries, key=os.fsencode):
            with job.utterance(key), htk_errors():
                contents[key] = _FORMATTERS[form](key, entries[key].labels)
        if is_folder:
            _write_folder(
                job, name, form, {key: (entries[key].name, contents[key]) for key in contents}
            )
        elif form in ("textgrid", "lab") and len(contents) > 1:
            raise FetoolsError(
                f"'{name}' holds one recording's labels, not {len(contents)}; name a folder"
            )
        else:
            # People correct these files by hand, so they are guarded as recordings are.
            content = Content.UNTAGGED if form in ("textgrid", "lab") else Content.OTHER
            job.outputs.open(name, content).write(
                [_MLF_HEADER * (form == "mlf"), *contents.values()]
            )
    return job.tally


def _format_of(name: str) -> str | None:
    word = suffix_of(name)[1:] or os.path.basename(name)
    return "lab" if word == "rec" else word if word in _FORMATTERS else None


def _prepared(source: str, options: LabelOptions) -> dict[str, Entry]:
    entries = _by_recording(read_entries(source), options.segments)
    if options.phones:
        for key, phones in _by_recording(read_entries(options.phones), options.segments).items():
            if key not in entries:
                raise FetoolsError(
                    f"{options.phones} has {key}, which {source} lacks; give --segments"
                )
            entries[key].labels.tiers["phones"] = (
                phones.labels.named("phones") or phones.labels.main_tier()
            )
    for key, (_, labels, place) in entries.items() if options.tier else ():
        if options.tier not in labels.tiers:
            raise FetoolsError(
                f"{place}: {key} has only the tiers {', '.join(map(repr, labels.tiers))}"
            )
        labels.tiers = {options.tier: labels.tiers[options.tier]}
    return _matched(entries, options.audio) if options.audio else entries


def _by_recording(entries: dict[str, Entry], segments: str) -> dict[str, Entry]:
    """A key that is no segment's is taken to be a recording's already."""
    places = {each.key: each for each in Segments(segments)} if segments else {}
    if segments and not (entries.keys() & {*places, *(each.recording for each in places.values())}):
        raise FetoolsError(f"{segments} has none of the labels' keys, such as {min(entries)}")
    joined = {key: entry for key, entry in entries.items() if key not in places}
    for key in sorted(entries.keys() & places.keys(), key=lambda key: places[key].start):
        (_, labels, source), recording, offset = (
            entries[key],
            places[key].recording,
            places[key].start,
        )
        whole = joined.setdefault(recording, Entry(recording, Labels(), source)).labels
        whole.untimed += labels.untimed
        whole.duration = max(whole.duration, places[key].end)
        for name, tier in labels.tiers.items():
            whole.tiers.setdefault(name, []).extend(
                Interval(round(start + offset, DECIMALS), round(end + offset, DECIMALS), text)
                for start, end, text in tier
            )
    return joined


def _matched(entries: dict[str, Entry], folder: str) -> dict[str, Entry]:
    """Give each entry the name and the length of its recording."""
    paths, matched = recordings_in(folder), {}
    names = [os.path.relpath(path, folder) for path in paths.values()]
    by_name = {bare_name(path, folder): key for key, path in paths.items()}
    # A mirror of the folder has keys that start with the speaker.
    by_name |= dict(zip(keys_of(names, True), paths, strict=True))
    for key, (name, labels, source) in entries.items():
        if (own := key if key in paths else by_name.get(name)) is None:
            raise FetoolsError(f"{source}: '{folder}' has no recording for {key}")
        audio = open_audio(paths[own], listed=True, on_disk=True)
        labels.duration = len(audio.samples) / audio.rate
        matched[own] = Entry(bare_name(paths[own], folder), labels, source)
    if missing := sorted(paths.keys() - matched.keys()):
        log.warning(
            f"{folder}: no labels for {len(missing)} of the recordings, such as {paths[missing[0]]}"
        )
    return matched


def _write_folder(job: Job, folder: str, form: str, files: dict[str, tuple[str, bytes]]) -> None:
    """A file that was made or edited by hand is not replaced."""
    if form not in _SUFFIXES:
        raise FetoolsError(f"--format={form} makes one file, and '{folder}' is a folder")
    journal, due = Journal(folder, job.outputs.overwrite), dict[str, bytes]()
    for key, (name, content) in files.items():
        path = os.path.join(folder, name + _SUFFIXES[form])
        if os.path.isabs(name) or os.pardir in name.split(os.sep) or "\0" in name or path in due:
            raise FetoolsError(f"key {key}: {name!r} cannot name a file of its own in '{folder}'")
        job.outputs.overlap.add_output(path)
        if digest_of_file(path) != digest_of([content]):
            journal.check_replaceable(path)
        due[path] = content
    for path, content in due.items():
        journal.publish(path, [content])

"""Fusing the score tables, or the N-best lists, of several recognisers."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fetools.arrays import Floats
from fetools.errors import FetoolsError, SkipUtterance, about, log
from fetools.files.outputs import OutputOptions
from fetools.files.text import TextFile
from fetools.frontends.subband.octave_bands import num_bands_option
from fetools.frontends.subband.streams import PLACEHOLDER, by_band
from fetools.fusion.score_tables import KeyedStream, ScoreTable
from fetools.fusion.scores import checked_weights, fuse_scores
from fetools.options import option
from fetools.paths import FileName, extended_name
from fetools.recognizer.scoring import NO_SCORE
from fetools.running.job import Job, Tally
from fetools.tables.arrays import VectorTable
from fetools.tables.repeats import repeated_keys
from fetools.tables.specifiers import is_specifier, refuse_bare_table


@dataclass(frozen=True, kw_only=True)
class FuseOptions(OutputOptions):
    """The options of `fuse-subband-scores`.

    >>> fetools.FuseOptions(weights="0.7,0.3").silence
    'sil,sp'
    """

    weights: str = option(
        "", "Rspecifier of vectors, or numbers with commas between; used as given (default: 1/N)"
    )
    scale: float = option(
        1.0,
        "Factor on all weights; under a language model, five streams need about 3",
        low=1e-6,
        high=1e6,
    )
    num_bands: int = num_bands_option()
    words: str = option("", "File of the words in the scores' order, as from --write-words")
    write_text: str = option("", "Wspecifier for each key's best word, given --words")
    silence: str = option("sil,sp", "In MLFs, labels that do not make two hypotheses differ")

    def _check(self) -> None:
        if bool(self.words) != bool(self.write_text):
            raise FetoolsError("--words and --write-text need each other")


def fuse_score_files(
    inputs: Sequence[FileName] | FileName, output: FileName, options: FuseOptions = FuseOptions()
) -> Tally:
    """Write the weighted sum of tables of scores, or of MLFs, as `fuse-subband-scores` does.

    An input that contains `{band}` is expanded to the full band and each sub-band.

    >>> _ = fetools.compute_likelihoods("hmmdefs", "ark:feats.ark", "ark:likes.ark")
    >>> fetools.fuse_score_files(["ark:likes.ark", "ark:likes.ark"], "ark:fused.ark").done
    8
    """
    templates = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    target, sources = extended_name(output), []
    for name in map(extended_name, templates):
        sources += by_band(name, options.num_bands) if PLACEHOLDER in name else [name]
    are_tables = [is_specifier(name) for name in [*sources, target]]
    if any(are_tables) and not all(are_tables):
        plain = [*sources, target][are_tables.index(False)]
        raise FetoolsError(f"'{plain}' has no ark: or scp:, but MLFs and tables do not mix")
    weights = _Weights(options.weights, len(sources), options.scale)
    tables = [ScoreTable(name) for name in sources if is_specifier(name)]
    with Job(options.overwrite, [*(tables or sources), options.weights, options.words]) as job:
        if tables:
            _fuse_tables(job, tables, target, weights, options)
        else:
            _fuse_mlfs(job, sources, target, weights, options)
        weights.close()
    return job.tally


class _Weights:
    """The stream weights: either a table of vectors by key, or one list for all utterances."""

    def __init__(self, text: str, num_streams: int, scale: float) -> None:
        self._num_streams, self._scale = num_streams, scale
        self._table = KeyedStream(VectorTable(text), "the weights") if is_specifier(text) else None
        if not self._table:
            with about(f"--weights={text}"):
                self._fixed = checked_weights(_parse_numbers(text) if text else None, num_streams)

    def of(self, key: str) -> list[float]:
        if not self._table:
            weights = self._fixed
        else:
            listed = self._table.take(key)
            with about(self._table.name):
                weights = checked_weights(listed, self._num_streams)
        return [self._scale * weight for weight in weights]

    def close(self) -> None:
        if self._table:
            self._table.leftover_keys()  # lets a pipe finish, and shows whether it failed


def _parse_numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.strip("[]").replace(",", " ").split()]
    except ValueError:
        raise FetoolsError("expected numbers, or a table such as ark:weights.ark") from None


def _fuse_tables(
    job: Job, tables: list[ScoreTable], wspecifier: str, weights: _Weights, options: FuseOptions
) -> None:
    writer, text = job.table_writer(wspecifier), job.optional_writer(options.write_text)
    words = [row[0] for _, row in TextFile(options.words).rows()] if text else []
    for word, place, again in repeated_keys(lambda: enumerate(words, 1)):
        log.warning(f"{options.words}: {word} is both word {place} and word {again}")
    first = tables[0]
    others = [KeyedStream(table, f"stream {n}") for n, table in enumerate(tables[1:], 1)]
    skipped = set()
    for key, reference in job.read(first):
        skipped.add(key)
        with job.utterance(key):
            scores = [reference, *(_matching_scores(reference, stream, key) for stream in others)]
            fused = fuse_scores(scores, weights.of(key))
            if text:
                text.write(key, [_best_word(fused, words, options.words)])
            writer.write(key, fused, frame_shift=first.frame_shift)
            skipped.remove(key)
    for stream in others:
        extra = [key for key in stream.leftover_keys() if key not in skipped]
        if extra and not first.num_unreadable:  # entries skipped by the p flag were warned about
            raise FetoolsError(
                f"key {extra[0]}: in {stream.name}, but missing from stream 0 ({first.name})"
            )


def _matching_scores(reference: Floats, stream: KeyedStream, key: str) -> Floats:
    scores = stream.take(key)
    if scores.shape != reference.shape and (scores.size or reference.size):
        shape, expected = (" by ".join(map(str, each.shape)) for each in (scores, reference))
        raise FetoolsError(
            f"the shapes differ: {stream.name} has {shape} scores, and stream 0 has {expected}"
        )
    return scores.reshape(reference.shape)


def _best_word(scores: Floats, words: list[str], name: str) -> str:
    if scores.shape != (len(words),):
        raise FetoolsError(f"expected a vector of scores for the {len(words)} words of {name}")
    if not (scores > NO_SCORE).any():
        raise SkipUtterance("no word has a score in every stream")
    return words[np.argmax(scores)]


def _fuse_mlfs(
    job: Job, paths: list[str], target: str, weights: _Weights, options: FuseOptions
) -> None:
    from fetools.fusion.nbest import fuse_nbest
    from fetools.fusion.nbest_lists import read_nbest_lists
    from fetools.htk_errors import htk_errors
    from htk_io import Mlf, format_mlf

    if options.write_text:
        raise FetoolsError("--words and --write-text are for word scores, not for MLFs")
    for path in paths:
        refuse_bare_table(path)
    output = job.outputs.open(target)
    job.inputs.check_listed_files()
    job.source, streams, entries = paths[0], read_nbest_lists(paths), []
    for key, (pattern, _) in streams[0].items():
        with job.utterance(key):
            lists = [stream[key].hypotheses for stream in streams]
            silence = options.silence.split(",")
            entries.append((pattern, fuse_nbest(lists, weights.of(key), silence=silence)))
    with htk_errors():
        output.write([format_mlf(Mlf(entries))])

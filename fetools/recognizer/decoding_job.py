"""Scoring and decoding tables of features with a model file."""

import os
from dataclasses import dataclass

import numpy as np

from fetools.arrays import Floats
from fetools.errors import FetoolsError, SkipUtterance, log
from fetools.files.outputs import OutputOptions
from fetools.model_files.model_file import ModelFile, as_model
from fetools.options import option
from fetools.paths import FileName
from fetools.recognizer.decoder import Decoder, DecoderOptions
from fetools.recognizer.scoring import NO_SCORE, count_errors
from fetools.running.job import Job, Tally
from fetools.tables.arrays import MatrixTable
from fetools.tables.lists import read_transcripts


@dataclass(frozen=True, kw_only=True)
class DecodeOptions(DecoderOptions, OutputOptions):
    """The options of `decode-hmm`: the search options, and the input and output tables.

    >>> fetools.DecodeOptions(reference="text", force_align=True).grammar
    'word'
    """

    loglikes: bool = option(
        False, "The input is frame log-likelihoods, as compute-hmm-likes writes"
    )
    write_word_scores: str = option(
        "", "Wspecifier for every word's log score, in sorted order; -1e30 if a word cannot fit"
    )
    write_words: str = option("", "File for the words in the order of their scores, a line each")
    write_alignments: str = option(
        "", "Wspecifier for each frame's state, as a column of the likelihoods"
    )
    reference: str = option("", "Kaldi text file; the accuracy against it is logged")
    force_align: bool = option(False, "Align to the words of --reference, for --write-alignments")

    def _check(self) -> None:
        if self.write_word_scores and (self.grammar != "word" or self.force_align):
            raise FetoolsError("--write-word-scores needs --grammar=word, and no --force-align")
        if self.force_align and not self.reference:
            raise FetoolsError("--force-align needs the words, from --reference")


def compute_likelihoods(
    model: ModelFile | FileName,
    feats_rspecifier: str,
    loglikes_wspecifier: str,
    *,
    overwrite: bool = False,
) -> Tally:
    """Write log-likelihoods (frames, states) for each utterance, as `compute-hmm-likes` does.

    >>> fetools.compute_likelihoods("hmmdefs", "ark:feats.ark", "ark:likes.ark").done
    8
    """
    file = as_model(model)
    mixtures, table = file.mixtures(), MatrixTable(feats_rspecifier)
    with Job(overwrite, [*file.files, table]) as job:
        writer = job.table_writer(loglikes_wspecifier)
        for key, features in job.read(table):
            with job.utterance(key):
                _check_features(features, table, file, mixtures.gaussians.dim)
                writer.write(key, mixtures.log_likelihoods(features), frame_shift=table.frame_shift)
    return job.tally


def decode_table(
    model: ModelFile | FileName,
    feats_rspecifier: str,
    text_wspecifier: str,
    options: DecodeOptions = DecodeOptions(),
) -> Tally:
    """Write each utterance's words, as `decode-hmm` does.

    >>> _ = fetools.decode_table("hmmdefs", "ark:feats.ark", "ark,t:decoded.txt")
    >>> fetools.read_transcripts("decoded.txt")["one0"]
    ['one']
    """
    model = as_model(model)
    decoder, table = Decoder(model.hmms(), options), MatrixTable(feats_rspecifier)
    mixtures = decoder.hmms.mixtures
    reference = read_transcripts(options.reference) if options.reference else {}
    decoded: dict[str, list[str]] = {}
    with Job(options.overwrite, [*model.files, table, options.reference]) as job:
        text = job.table_writer(text_wspecifier)
        scores = job.optional_writer(options.write_word_scores)
        alignments = job.optional_writer(options.write_alignments)
        if options.write_words:
            lines = (os.fsencode(word) + b"\n" for word in decoder.words)
            job.outputs.open(options.write_words).write(lines)
        for key, matrix in job.read(table):
            with job.utterance(key):
                if not options.loglikes:
                    _check_features(matrix, table, model, mixtures.gaussians.dim)
                    matrix = mixtures.log_likelihoods(matrix)
                if not options.force_align:
                    best = decoder(matrix)
                elif words := reference.get(key):
                    best = decoder.align(matrix, words)
                else:
                    raise SkipUtterance(f"no words in {options.reference}")
                text.write(key, best.words)
                if scores and best.word_scores is not None:
                    scores.write(key, np.maximum(best.word_scores, NO_SCORE))
                if alignments:
                    alignments.write(key, best.states)
                if reference:
                    decoded[key] = best.words
        if decoded and not options.force_align:
            _report(reference, decoded, options.reference)
    return job.tally


def _check_features(features: Floats, table: MatrixTable, model: ModelFile, dim: int) -> None:
    """Refuse features whose dimension or HTK kind (if both declare one) is not the model's."""
    kinds = [table.htk_file.kind if table.htk_file else None, model.htk_kind]
    are_declared = all(kind and kind.base != "USER" for kind in kinds)
    if len(features) and (features.shape[1] != dim or (are_declared and kinds[0] != kinds[1])):
        table_kind, model_kind = (f"{kind} with " if kind else "" for kind in kinds)
        raise FetoolsError(
            f"the features do not fit the model: they are {table_kind}{features.shape[1]} columns, "
            f"and {model.name} is for {model_kind}{dim}"
        )


def _report(reference: dict[str, list[str]], decoded: dict[str, list[str]], name: str) -> None:
    if unknown := sorted(decoded.keys() - reference.keys()):
        log.warning(f"{len(unknown)} keys, such as {unknown[0]}, are not in {name}; not scored")
    if missing := sorted(reference.keys() - decoded.keys()):
        keys = f"{len(missing)} keys of {name}, such as {missing[0]}"
        log.warning(f"{keys}, have no answer; all wrong")
    errors = sum(count_errors(words, decoded.get(key, ())) for key, words in reference.items())
    total = sum(map(len, reference.values()))
    accuracy = 100 - 100 * errors / max(total, 1)
    log.info(f"Accuracy {accuracy:.2f}% ({errors} errors in {total} words)")

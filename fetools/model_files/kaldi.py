"""Kaldi's GMM model files, text and binary: `final.mdl`, and the bare GMM of `final.dubm`."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from io import BufferedReader
from typing import NoReturn

import numpy as np

from fetools.errors import FetoolsError, about, log
from fetools.model_files.kaldi_tokens import TokenReader, TokenWriter
from fetools.model_files.kaldi_transitions import (
    TransitionModel,
    read_transitions,
    write_transitions,
)
from fetools.models.gaussians import Gaussians, Mixtures
from fetools.tables import objects

_GMM_OPENINGS = (b"<DiagGMM>", b"<DiagGMMBegin>")
_MAX_BOOST = 3  # gmm-boost-silence scales weights on purpose
_OTHER_MODELS = {
    b"<nnet": "a neural model",
    b"<sgmm": "a subspace model",
    b"<fullgmm": "a model with full covariances",
}


@dataclass(frozen=True, eq=False)
class KaldiModel:
    """A Kaldi model with one mixture for each pdf. For a bare GMM, `transitions` is None."""

    transitions: TransitionModel | None
    mixtures: Mixtures
    binary: bool

    htk_kind = None
    transform = ""  # Kaldi keeps its transforms in files of their own

    def hmms(self) -> NoReturn:
        raise FetoolsError("a Kaldi model holds no words; decode it with Kaldi")

    def gaussians(self) -> Gaussians:
        return self.mixtures.gaussians

    def with_gaussians(self, new: Mixtures) -> "KaldiModel":
        return replace(self, mixtures=self.mixtures.expanded(new))

    def encode(self, binary: bool) -> bytes:
        sink, mixtures = TokenWriter(binary), self.mixtures
        if self.transitions:
            write_transitions(sink, self.transitions)
            sink.write(b"<DIMENSION>", mixtures.gaussians.dim, b"<NUMPDFS>", len(mixtures))
        for start, size in zip(mixtures.starts.tolist(), mixtures.sizes.tolist(), strict=True):
            rows = slice(start, start + size)
            gaussians, weights = mixtures.gaussians[rows], mixtures.weights[rows]
            constants = gaussians.coefficients(weights)[:, 0]
            sink.line(b"<DiagGMM>")
            sink.write(b"<GCONSTS>", constants, b"<WEIGHTS>", weights)
            sink.write(b"<MEANS_INVVARS>", gaussians.means / gaussians.variances)
            sink.write(b"<INV_VARS>", 1 / gaussians.variances)
            sink.line(b"</DiagGMM>")
        return sink.getvalue()


def parse_kaldi_model(stream: BufferedReader, name: str) -> KaldiModel:
    source = TokenReader(stream)
    (transitions, other_kind), count = _read_outline(source), 1
    if other_kind:
        raise FetoolsError(
            f"this is {other_kind}; only GMM models with diagonal covariances will do, "
            "but remove-noise serves any"
        )
    if transitions:
        source.expect(b"<DIMENSION>")
        dim = source.count()
        source.expect(b"<NUMPDFS>")
        count = source.count()
        if count < max(1, transitions.num_pdfs):
            raise FetoolsError(f"{count} pdfs, where the transitions need {transitions.num_pdfs}")
    pdfs: list[Mixtures] = []
    for index in range(count):
        with about(f"pdf {index}"):
            pdfs.append(_read_gmm(source))
            if transitions and pdfs[-1].gaussians.dim != dim:
                raise FetoolsError(f"{pdfs[-1].gaussians.dim} dimensions in a model of {dim}")
    if objects.skip_space(stream):
        log.warning(f"{name}: more follows the end of the model, and is left out")
    for index, total in enumerate(float(pdf.weights.sum()) for pdf in pdfs):
        if not 1 / _MAX_BOOST < total < _MAX_BOOST:
            log.warning(f"{name}: the weights of pdf {index} add up to {total:g}, not 1")
            break
    means = np.vstack([pdf.gaussians.means for pdf in pdfs])
    gaussians = Gaussians(means, np.vstack([pdf.gaussians.variances for pdf in pdfs]))
    weights, sizes = np.hstack([pdf.weights for pdf in pdfs]), np.hstack([p.sizes for p in pdfs])
    return KaldiModel(transitions, Mixtures(gaussians, weights, sizes), source.binary)


def outline_kaldi_model(stream: BufferedReader) -> tuple[TransitionModel | None, str]:
    """Read any model's transitions, and describe its type unless it is a diagonal GMM."""
    return _read_outline(TokenReader(stream))


def is_nnet3(path: str) -> bool:
    """Whether a plain file is one of the neural models whose frames nnet3-compute scores."""
    if os.path.isfile(path):
        with suppress(OSError, FetoolsError), open(path, "rb") as stream:
            source = TokenReader(stream)
            return bool(_read_outline(source)[0]) and source.peek() == b"<Nnet3>"
    return False


def _read_outline(source: TokenReader) -> tuple[TransitionModel | None, str]:
    transitions = read_transitions(source) if source.peek() == b"<TransitionModel>" else None
    opening = source.peek().lower()
    if transitions and not opening:
        return transitions, "the transitions of a neural model (nnet1), whose network is final.nnet"
    return transitions, next((k for s, k in _OTHER_MODELS.items() if opening.startswith(s)), "")


def _read_gmm(source: TokenReader) -> Mixtures:
    source.expect(*_GMM_OPENINGS)
    if source.accept(b"<GCONSTS>"):
        source.floats()  # skipped: they follow from the other parameters, and may be stale
    parts = []
    for token in (b"<WEIGHTS>", b"<MEANS_INVVARS>", b"<INV_VARS>"):
        source.expect(token)
        parts.append(np.atleast_2d(objects.finite_floats(source.floats())).astype(np.float64))
    source.expect(b"</DiagGMM>", b"<DiagGMMEnd>")
    weights, scaled_means, precisions = parts[0].ravel(), parts[1], parts[2]
    sizes_agree = scaled_means.shape == precisions.shape and len(weights) == len(precisions)
    if not (precisions.size and sizes_agree):
        raise FetoolsError("the sizes of its weights, means and variances disagree")
    if precisions.min() <= 0 or weights.min() < 0:
        raise FetoolsError("a variance or a weight is not positive")
    gaussians = Gaussians(scaled_means / precisions, 1 / precisions)
    return Mixtures(gaussians, weights, np.array([len(weights)]))

"""Hwang and Wang's discriminative test: how well compensated Gaussians keep classes apart."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats, finite_matrix
from fetools.errors import FetoolsError
from fetools.models.gaussians import Gaussians, moments


class Discrimination(NamedTuple):
    """A class's strongest `rival`, and the log-likelihood ratio per frame against that rival."""

    rival: str
    score: float


def discriminative_test(
    gaussians: Gaussians, frames: Mapping[str, Floats]
) -> dict[str, Discrimination]:
    """Score each class's frames (count, dim). Give one Gaussian per class, in the same order.

    >>> classes = fetools.Gaussians(np.array([[0.0], [2.0]]), np.ones((2, 1)))
    >>> frames = {"a": np.zeros((5, 1)), "b": np.ones((5, 1))}
    >>> round(fetools.discriminative_test(classes, frames)["a"].score, 6)
    2.0
    """
    names = list(frames)
    if len(names) != len(gaussians) or len(names) < 2:
        raise FetoolsError(f"{len(gaussians)} Gaussians for {len(names)} classes, of two or more")
    results = {}
    for own, name in enumerate(names):
        if not len(frames[name]) or finite_matrix(frames[name]).shape[1] != gaussians.dim:
            raise FetoolsError(f"class {name} needs frames of {gaussians.dim} columns")
        scores = gaussians.coefficients() @ moments(frames[name]).mean(axis=0)
        rival = int(np.where(np.arange(len(names)) == own, -np.inf, scores).argmax())
        results[name] = Discrimination(names[rival], float(scores[own] - scores[rival]))
    return results

"""Linear prediction for all frames at once, with one frame per row and in float64 by default.

Predictors are the coefficients a[1..p] of A(z) = 1 + sum a[i] z^-i. Reflection coefficients have
HTK's sign, so the last predictor is minus the last reflection coefficient.
"""

from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats

_Precision = type[np.float32] | type[np.float64]


class Prediction(NamedTuple):
    predictors: Floats  # (frames, order)
    reflections: Floats  # (frames, order)
    error: Floats  # (frames,) the residual energy


def autocorrelation(frames: Floats, order: int, dtype: _Precision = np.float64) -> Floats:
    """Lags 0 to `order` of each frame."""
    by_time: Floats = np.ascontiguousarray(frames.T, dtype)
    length = len(by_time)
    lags = np.zeros((len(frames), order + 1), dtype)
    for lag in range(min(order + 1, length)):
        lags[:, lag] = ordered_sum(by_time[: length - lag] * by_time[lag:])
    return lags


def levinson(lags: Floats, dtype: _Precision = np.float64) -> Prediction:
    """Levinson-Durbin recursion. Once the error is 0, as in silence, later predictors are 0."""
    by_lag = np.ascontiguousarray(lags.T, dtype)
    polynomial = np.zeros_like(by_lag)
    polynomial[0] = 1
    predictors, reflections = polynomial[1:], np.zeros_like(by_lag[1:])
    error = by_lag[0].copy()
    for index, reflection in enumerate(reflections):
        residual = ordered_sum(polynomial[: index + 1] * by_lag[index + 1 : 0 : -1])
        np.divide(residual, error, out=reflection, where=error > 0)
        error *= 1 - reflection**2
        _step_up(predictors, index, reflection)
    return Prediction(predictors.T, reflections.T, error)


def ordered_sum(rows: Floats) -> Floats:
    """Sum contiguous rows in order, so that the rounding matches a loop in C."""
    # numpy would add a single column pairwise.
    return np.asarray(rows.sum(axis=0) if rows.shape[1] > 1 else rows.cumsum(axis=0)[-1])


def reflections_to_predictors(reflections: Floats) -> Floats:
    predictors = np.zeros(reflections.shape[::-1])
    for index, reflection in enumerate(reflections.T):
        _step_up(predictors, index, reflection)
    return predictors.T


def predictors_to_reflections(predictors: Floats) -> Floats:
    rows = np.array(predictors.T, np.float64)
    for index in reversed(range(len(rows))):
        reflection = -rows[index]
        rows[:index] = (rows[:index] + reflection * rows[:index][::-1]) / (1 - reflection**2)
        rows[index] = reflection
    return rows.T


def predictors_to_cepstra(predictors: Floats, count: int) -> Floats:
    """Cepstra 1 to `count` of 1 / A(z). There may be more of them than predictors."""
    rows = np.zeros((max(count, predictors.shape[1]), len(predictors)))
    rows[: predictors.shape[1]] = predictors.T
    cepstra = np.zeros((count, len(predictors)))
    for index in range(count):
        cepstra[index] = -rows[index] - _earlier_terms(rows, cepstra, index)
    return cepstra.T


def cepstra_to_predictors(cepstra: Floats) -> Floats:
    rows = np.ascontiguousarray(cepstra.T, np.float64)
    predictors = np.zeros(rows.shape)
    for index in range(len(rows)):
        predictors[index] = -rows[index] - _earlier_terms(predictors, rows, index)
    return predictors.T


def _step_up(predictors: Floats, index: int, reflection: Floats) -> None:
    predictors[:index] -= reflection * predictors[:index][::-1]
    predictors[index] = -reflection


def _earlier_terms(predictors: Floats, cepstra: Floats, index: int) -> Floats:
    """The sum over i < n of (n - i) a[i] c[n - i] / n, for n = index + 1."""
    weights = np.arange(1, index + 1) / (index + 1)
    return np.asarray(weights @ (predictors[:index][::-1] * cepstra[:index]))

"""A slow, obvious WPDAM in float64 on whole signals, sharing only the filter taps with ours."""

import numpy as np
from scipy import signal
from scipy.fft import dct
from scipy.linalg import solve_toeplitz
from scipy.ndimage import binary_dilation, convolve1d, uniform_filter1d
from scipy.stats import kurtosis, norm, skew

from fetools import resample
from fetools.frontends.wpdam.packets import REMEZ32

TREE_1 = [(6, k) for k in range(16)] + [(j, k) for j in (5, 4) for k in range(8, 16)]
TREE_2 = [
    (j, k)
    for j, ks in [
        (4, range(6)),
        (5, range(12, 18)),
        (6, range(36, 52)),
        (5, (26, 27)),
        (4, (14, 15)),
    ]
    for k in ks
]
HIGH_PASS = signal.cheby1(4, 0.01, 70, "highpass", fs=8000, output="sos")


def frames_of(samples):
    gains = np.interp(np.arange(9) * 8000 / 17, [1000, 4000], [1, 1.5])
    emphasis = np.roll(np.fft.irfft(gains, 17), 8)
    filtered = signal.sosfilt(HIGH_PASS, np.append(samples - samples.mean(), np.zeros(8)))
    filtered = signal.lfilter(emphasis, 1, filtered)[8:]
    return np.array([filtered[start:][:384] for start in range(0, len(samples) - 383, 80)])


def decompose(frames, levels):
    """(frames, bands, times)"""
    low = np.array(REMEZ32)
    high = np.array([(-1) ** n * low[31 - n] for n in range(32)])
    nodes = [frames]
    for _ in range(levels):
        length = nodes[0].shape[1]
        taps = (2 * np.arange(length // 2)[:, None] + np.arange(32)) % length
        pairs = [(node[:, taps] @ low, node[:, taps] @ high) for node in nodes]
        nodes = [child for k, pair in enumerate(pairs) for child in pair[:: -1 if k % 2 else 1]]
    return np.stack(nodes, axis=1)


def energies_of(powers, tree):
    return np.column_stack(
        [powers[:, k << (7 - j) : (k + 1) << (7 - j)].sum(axis=1) * 2**j / 384 for j, k in tree]
    )


def smooth(values, memory, start):
    smoothed = []
    for value in values:
        smoothed.append(start := (1 - memory) * value + memory * start)
    return np.array(smoothed)


def energy_detector(w):
    e = uniform_filter1d(energies_of((w**2).sum(axis=2), TREE_1), 5, axis=0, mode="nearest") + 1e-3
    noise = np.sort(e, axis=0)[: int(0.3 * len(e))].mean(axis=0)
    s = 10 * np.log10((e / noise).mean(axis=1))
    low = np.percentile(s, 20)
    return s > low + np.clip(0.3 * (s.max() - low), 1, 3)


def donoho(w, scale):
    return scale * np.median(np.abs(w), axis=2) / 0.6745


def held(raw, speech):
    level, thresholds = raw[~speech].mean(axis=0), []
    for value, is_speech in zip(raw, speech, strict=True):
        thresholds.append(level := level if is_speech else 0.05 * value + 0.95 * level)
    return np.array(thresholds)


def least_nearby(raw, speech):
    smoothed = smooth(raw, 0.95, raw[:10].mean(axis=0))
    thresholds = smoothed.copy()
    for m in np.flatnonzero(speech):
        first = last = m
        while first > max(0, m - 50) and speech[first - 1]:
            first -= 1
        while last < min(len(raw) - 1, m + 50) and speech[last + 1]:
            last += 1
        thresholds[m] = smoothed[first : last + 1].min(axis=0)
    return thresholds


def shrunk(w, thresholds, theta=30):
    t = np.maximum(thresholds, 1e-6)[..., None]
    rho = np.maximum(theta * np.abs(w).max(axis=2, keepdims=True) / t, 1e-3)
    below = np.sign(w) * t * ((1 + rho) ** np.minimum(np.abs(w) / t, 1) - 1) / rho
    return np.where(np.abs(w) > t, w, below)


def predictors_of(r):
    return -solve_toeplitz(np.append(r[0] * (1 + 1e-6) + 1e-9, r[1:12]), r[1:13])


def cepstra_of(a):
    return np.fft.irfft(-np.log(np.abs(np.fft.rfft(np.append(1, a), 1 << 14))))[1:11] * 2


def compressed(energies, breakpoint):
    energies = np.maximum(energies, 1e-6)
    root = np.log(breakpoint) / np.log(np.log(breakpoint))
    return np.where(energies < breakpoint, energies ** (1 / root), np.log(energies))


def with_derivatives(statics):
    def slope(x):
        x = np.pad(x, ((2, 2), (0, 0)), "edge")
        return (x[3:-1] - x[1:-3] + 2 * (x[4:] - x[:-4])) / 10

    return np.hstack([statics, slope(statics), slope(slope(statics))])


def projected(features, model):
    return (model.beta * features + model.alpha - model.mean) @ model.lda.T


def words(samples, model=None):
    """The features of every frame, and the frames to keep."""
    w = decompose(frames_of(1000 * samples.astype(float) / samples.std()), 7)
    speech = energy_detector(w)
    powers = (shrunk(w, held(donoho(w, 3.45), speech)) ** 2).sum(axis=2)
    energies = energies_of(powers, [*TREE_1, (0, 0)])
    energies = compressed(energies * 1e6 / energies[speech, 32].mean(), 4.5e7)
    if model:
        lags = powers @ np.cos(np.pi * np.outer(np.arange(128) + 0.5, np.arange(13)) / 128)
        statics = np.hstack([[cepstra_of(predictors_of(r)) for r in lags], energies])
    else:
        statics = dct(energies[:, :32], norm="ortho")[:, :13]
    features, kept = with_derivatives(statics), binary_dilation(speech, iterations=5)
    features -= features[kept].mean(axis=0)
    return projected(features, model) if model else features, kept


def cues_of(frames):
    w = decompose(frames, 5)
    raw = donoho(w, np.sqrt(2 * np.log(12)))
    w = shrunk(w, smooth(raw, 0.95, raw[:10].mean(axis=0)))
    cues = []
    for frame in w.reshape(-1, 384) @ decompose(np.eye(384), 5).reshape(384, 384).T:
        tapered = frame * np.hamming(384)
        a = predictors_of(np.correlate(tapered, tapered, "full")[383:])
        residual = np.convolve(frame, np.append(1, a), "valid")
        cues.append(
            [*cepstra_of(a), skew(residual) ** 2 / max(abs(kurtosis(residual)), 0.1) ** 1.5]
        )
    return np.array(cues)


def is_likelier(cues, model, name, rival):
    def score(mixture):
        deviations = np.sqrt(mixture.gaussians.variances)
        logs = norm.logpdf(cues[:, None], mixture.gaussians.means, deviations).sum(axis=2)
        return np.logaddexp.reduce(logs + np.log(mixture.weights), axis=1)

    ratios = score(model.mixtures[name]) - score(model.mixtures[rival])
    return smooth(ratios, 0.7, ratios[0]) > 0


def paper(samples, model):
    """The features of every frame, the frames to keep, and those of the second tree."""
    frames = frames_of(samples.astype(float))
    w, cues = decompose(frames, 7), cues_of(frames)
    speech = is_likelier(cues[:, :10], model, "speech", "non-speech")
    unvoiced = speech & ~is_likelier(cues, model, "voiced", "unvoiced")
    powers = (shrunk(w, least_nearby(donoho(w, 1.48), speech)) ** 2).sum(axis=2)
    trees = [energies_of(powers, [*tree, (0, 0)]) for tree in (TREE_2, TREE_1)]
    energies = compressed(np.where(unvoiced[:, None], *trees), model.breakpoint)
    features = with_derivatives(np.hstack([cues[:, :10], energies]))
    return projected(features, model), binary_dilation(speech, iterations=5), unvoiced


def continuous(samples):
    """The features of every frame of 16 kHz audio, with no model. The resampler is ours."""
    samples = 1000 * (samples - samples.mean()) / samples.std()
    taper = signal.get_window(("tukey", 0.3), 384)
    taper /= np.sqrt(np.mean(taper**2))
    mirrored = samples * (-1) ** np.arange(len(samples))
    lower, upper = (
        resample(half, 16000, 8000, zeros=32).astype(float) for half in (samples, mirrored)
    )
    upper_frames = 1.5 * np.lib.stride_tricks.sliding_window_view(upper, 384)[::80]
    halves = [decompose(frames * taper, 7) for frames in (frames_of(lower), upper_frames)]
    speech = energy_detector(halves[0])
    low, high = ((shrunk(w, held(donoho(w, 3.45), speech)) ** 2).sum(axis=2) for w in halves)
    nodes = np.hstack([energies_of(low, TREE_1), high[:, ::-1].reshape(-1, 4, 32).sum(axis=2) / 96])
    nodes = convolve1d(nodes, [0.25, 0.5, 0.25], axis=1, mode="nearest")
    energies = (nodes * 1e6 / (low.sum(axis=1) / 384)[speech].mean()) ** 0.1
    features = with_derivatives(dct(energies, norm="ortho")[:, :13])
    return features - features[binary_dilation(speech, iterations=5)].mean(axis=0)

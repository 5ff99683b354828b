"""Calls a build of the kernel with random sizes, right and wrong. It is run under sanitisers."""

import importlib.util
import sys

import numpy as np

spec = importlib.util.spec_from_file_location("_kernel", sys.argv[1])
kernel = importlib.util.module_from_spec(spec)
spec.loader.exec_module(kernel)

random = np.random.default_rng(0)
counts = dict.fromkeys(["computed", "refused", "not served"], 0)


def any_instructions():
    return str(random.choice(kernel.instruction_sets()))


def nearly(size):
    """Mostly the right size."""
    return max(0, size + int(random.choice([0] * 25 + [-1, 1, -size])))


for _ in range(2500):
    size = 1 << int(random.integers(1, 15))
    length = nearly(int(random.choice([size, random.integers(1, size + 1)])))
    shift = nearly(int(random.choice([1, length, random.integers(1, 2 * size)])))
    num_bands, num_frames = nearly(int(random.integers(1, 30))), int(random.integers(0, 50))
    filters = random.random((num_bands, nearly(size // 2 + 1)), np.float32)
    filters *= random.random(filters.shape) < random.choice([0, 0.01, 0.5, 1])
    count = nearly(max(0, (num_frames - 1) * shift + length))
    samples = random.integers(-32768, 32768, count).astype(random.choice(["int16", "float32"]))
    dither = random.random(nearly(count), np.float32) if random.random() < 0.5 else None
    dim = int(random.integers(0, 2) * random.integers(1, 40))
    matrix = np.ones((nearly(num_bands), dim), np.float32) if dim else None
    bands = np.full((num_frames, nearly(dim or num_bands)), np.nan, np.float32)
    energies = np.full(nearly(num_frames), np.nan, np.float32)
    remove_dc, energy, power = map(int, random.integers(0, [2, 3, 2]))
    window = np.ones(length, np.float32)
    taps = np.ones(random.choice([0, 0, 0, 1, 7, 256, 257]), np.float32)
    settings = 0.97, remove_dc, energy, power, taps, random.random() < 0.5, 0.4
    try:
        plan = kernel.plan(any_instructions(), window, filters, shift, *settings)
        if plan is None:
            counts["not served"] += 1
            continue
        kernel.analyse(plan, samples, dither, matrix, 1e-7, bands, energies)
    except ValueError:
        counts["refused"] += 1
    else:
        assert np.isfinite(bands).all() and np.isfinite(energies).all()
        counts["computed"] += 1
assert min(counts.values()) > 300, counts

num_inverted = 0
for _ in range(300):
    count, size = map(int, random.integers(0, [20, 35]))
    matrices = np.tile(np.eye(size, nearly(size), dtype=np.float32) * 2, (count, 1, 1))
    inverses = np.empty((nearly(count), size, size), np.float32)
    pivots = np.empty((count, nearly(size)), np.float32)
    try:
        kernel.invert(any_instructions(), matrices, inverses, pivots)
    except ValueError:
        continue
    assert np.allclose(inverses.ravel(), matrices.ravel() / 4)
    num_inverted += 1
assert 150 < num_inverted < 290, num_inverted

num_filled = 0
for _ in range(300):
    features = np.ones(random.integers(0, 12, 2), np.float32)
    try:
        kernel.fill_deltas(any_instructions(), features, *map(int, random.integers(-1, [4, 4, 20])))
    except ValueError:
        continue
    num_filled += 1
assert 50 < num_filled < 250, num_filled

num_done = 0
for _ in range(300):
    count, size = map(int, random.integers(0, 40, 2))
    emissions, predicted = (np.ones((nearly(count), nearly(size)), np.float32) for _ in range(2))
    try:
        transitions = np.ones((size, nearly(size)), np.float32)
        kernel.forward(any_instructions(), emissions, transitions, predicted)
    except ValueError:
        continue
    assert np.allclose(predicted, 1)
    num_done += 1
assert 100 < num_done < 290, num_done

num_scored = 0
for _ in range(300):
    count, dim, num_states = map(int, random.integers(0, [70, 5, 8]))
    sizes = np.array([nearly(size) for size in random.integers(1, 9, num_states)], np.intc)
    rows = np.zeros((nearly(sizes.sum()), nearly(1 + 2 * dim)), np.float32)
    scores = np.empty((nearly(count), nearly(num_states)), np.float32)
    try:
        kernel.score(any_instructions(), np.ones((count, dim), np.float32), rows, sizes, scores)
    except ValueError:
        continue
    assert np.allclose(scores, np.log(sizes))
    num_scored += 1
assert 100 < num_scored < 290, num_scored

num_summed = 0
for _ in range(300):
    count, size = map(int, random.integers(1, 40, 2))
    scores, totals = np.zeros((count, size), np.float32), np.zeros(nearly(size), np.float32)
    try:
        kernel.softmax(any_instructions(), scores, totals)
        kernel.softplus(any_instructions(), totals, results := np.empty(nearly(size), np.float32))
    except ValueError:
        continue
    assert np.allclose(results, np.log(1 + count))
    num_summed += 1
assert 150 < num_summed < 290, num_summed

"""A learned correction of the estimate, from the frames around each one.

The Gaussian model takes the noise for steady and each frame of it for independent, so it takes a
burst or a swell of babble for speech. Context tells them apart. A small network learns by how much
the estimate errs on simulated noisy copies of the training speech. It sees only differences of log
bands, so the recording's level does not matter.
"""

from collections.abc import Callable, Iterable

import numpy as np

from fetools.arrays import Floats, Ints
from fetools.dsp.seeding import generator_for
from fetools.models.perceptron import Perceptron, fit_perceptron
from fetools.noise_removal.estimate import Estimate
from fetools.noise_removal.prior import REFINER_LAGS, REFINER_SIZES

_CONTEXT = max(REFINER_LAGS)
_TRUST = 0.6  # the whole correction is nearer the truth, but too smooth for a recogniser
_DOUBT = 1.0  # in a band with no noise to remove, a cut counts only beyond this: 4 dB
_MIN_LOG_GAIN = -12.0
_NUM_EPOCHS, _BATCH_FRAMES = 4, 256


def refined(network: Perceptron, estimate: Estimate) -> Floats:
    """The corrected log gains (frames, bands)."""
    rows = _CONTEXT + np.arange(len(estimate.bands))
    of_block = np.tile(_block_inputs(estimate), (len(rows), 1))
    corrections = network(_spliced(_frame_inputs(estimate), rows, of_block))
    log_gains = estimate.log_gains + _TRUST * corrections + _DOUBT * estimate.noise_left
    return np.asarray(np.minimum(log_gains, 0))


def train_refiner(
    examples: Iterable[tuple[Estimate, Floats]],
    num_frames: int,
    on_progress: Callable[[int, int], None],
) -> Perceptron:
    """From estimates, each with its clean bands, of which about `num_frames` frames are held."""
    inputs = np.empty((num_frames, REFINER_SIZES[-1] * 2), np.float16)
    targets = np.empty((num_frames, REFINER_SIZES[-1]), np.float16)
    blocks = np.full(num_frames, -1, np.int32)  # each row's block, or -1 for mere context
    of_blocks: list[Floats] = []
    used, total = 0, 2 * num_frames  # making the examples is about half of the work
    for estimate, clean in examples:
        padded = _frame_inputs(estimate)
        if used + len(padded) > num_frames:
            break
        inputs[used : used + len(padded)] = padded
        rows = slice(used + _CONTEXT, used + len(padded) - _CONTEXT)
        targets[rows] = np.clip(clean - estimate.bands, _MIN_LOG_GAIN, 0) - estimate.log_gains
        blocks[rows] = len(of_blocks)
        of_blocks.append(_block_inputs(estimate))
        used += len(padded)
        on_progress(len(padded), total)
    usable, by_block, random = (
        np.flatnonzero(blocks >= 0),
        np.array(of_blocks),
        generator_for("batches"),
    )

    def next_batch() -> tuple[Floats, Floats]:
        on_progress(_BATCH_FRAMES // _NUM_EPOCHS, total)
        rows = random.choice(usable, _BATCH_FRAMES)
        return _spliced(inputs, rows, by_block[blocks[rows]]), targets[rows].astype(np.float32)

    num_steps = _NUM_EPOCHS * len(usable) // _BATCH_FRAMES
    return fit_perceptron(REFINER_SIZES, next_batch, num_steps, generator_for("perceptron"))


def _frame_inputs(estimate: Estimate) -> Floats:
    """The bands over the noise, and the estimated speech, with the end frames repeated."""
    over_noise = 2 * np.tanh((estimate.bands - estimate.noise.mean.astype(np.float32)) / 4)
    speech = _scaled(estimate.bands + estimate.log_gains - estimate.channel.astype(np.float32))
    rows = np.arange(-_CONTEXT, len(speech) + _CONTEXT)
    return np.hstack([over_noise, speech]).take(rows, axis=0, mode="clip")


def _block_inputs(estimate: Estimate) -> Floats:
    """The noise, as against the speech, and its deviation."""
    deviations = np.sqrt(np.diag(estimate.noise.covariance))
    noise = _scaled(estimate.noise.mean - estimate.channel)
    return np.concatenate([noise, 2 * deviations - 1], dtype=np.float32)


def _scaled(bands: Floats) -> Floats:
    """Log bands under a level of 0, brought to about -2 to 2."""
    return np.asarray((bands + 8) / 3.5)


def _spliced(frame_inputs: Floats, rows: Ints, block_inputs: Floats) -> Floats:
    context = frame_inputs[rows[:, None] + REFINER_LAGS].reshape(len(rows), -1)
    return np.concatenate([context, block_inputs], axis=1, dtype=np.float32)

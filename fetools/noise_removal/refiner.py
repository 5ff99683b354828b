"""A learned correction of the clean-speech estimate, from the neighbouring frames.

The Gaussian model assumes steady noise with independent frames, so it mistakes a burst or a swell
of babble for speech. A small network learns the estimate's error on simulated noisy copies of the
training speech. Its inputs are differences of log bands, so the recording's level does not matter.
"""

from collections.abc import Callable, Iterable

import numpy as np

from fetools.arrays import Floats, Ints
from fetools.dsp.seeding import generator_for
from fetools.models.perceptron import Perceptron, fit_perceptron
from fetools.noise_removal.estimate import Estimate
from fetools.noise_removal.prior import REFINER_LAGS, REFINER_SIZES

_CONTEXT = max(REFINER_LAGS)
_CORRECTION_SCALE = 0.6  # the full correction is more accurate, but too smooth for a recogniser
_DEAD_ZONE = 1.0  # in a band with no noise to remove, the first 4 dB of attenuation are ignored
_MIN_LOG_GAIN = -12.0
_NUM_EPOCHS, _BATCH_FRAMES = 4, 256


def refined(network: Perceptron, estimate: Estimate) -> Floats:
    """The corrected log gains (frames, bands)."""
    rows = _CONTEXT + np.arange(len(estimate.bands))
    block_inputs = np.tile(_block_inputs(estimate), (len(rows), 1))
    corrections = network(_spliced(_frame_inputs(estimate), rows, block_inputs))
    log_gains = estimate.log_gains + _CORRECTION_SCALE * corrections
    return np.asarray(np.minimum(log_gains + _DEAD_ZONE * estimate.noise_left, 0))


def train_refiner(
    examples: Iterable[tuple[Estimate, Floats]],
    num_frames: int,
    on_progress: Callable[[int, int], None],
) -> Perceptron:
    """Train on pairs of an estimate and its true clean bands, up to about `num_frames` frames."""
    inputs = np.empty((num_frames, REFINER_SIZES[-1] * 2), np.float16)
    targets = np.empty((num_frames, REFINER_SIZES[-1]), np.float16)
    blocks = np.full(num_frames, -1, np.int32)  # each row's block, or -1 for padding
    block_inputs: list[Floats] = []
    used, total = 0, 2 * num_frames  # making the examples is about half of the work
    for estimate, clean in examples:
        padded = _frame_inputs(estimate)
        if used + len(padded) > num_frames:
            break
        inputs[used : used + len(padded)] = padded
        rows = slice(used + _CONTEXT, used + len(padded) - _CONTEXT)
        targets[rows] = np.clip(clean - estimate.bands, _MIN_LOG_GAIN, 0) - estimate.log_gains
        blocks[rows] = len(block_inputs)
        block_inputs.append(_block_inputs(estimate))
        used += len(padded)
        on_progress(len(padded), total)
    usable, by_block = np.flatnonzero(blocks >= 0), np.array(block_inputs)
    random = generator_for("batches")

    def next_batch() -> tuple[Floats, Floats]:
        on_progress(_BATCH_FRAMES // _NUM_EPOCHS, total)
        rows = random.choice(usable, _BATCH_FRAMES)
        return _spliced(inputs, rows, by_block[blocks[rows]]), targets[rows].astype(np.float32)

    num_steps = _NUM_EPOCHS * len(usable) // _BATCH_FRAMES
    return fit_perceptron(REFINER_SIZES, next_batch, num_steps, generator_for("perceptron"))


def _frame_inputs(estimate: Estimate) -> Floats:
    """The bands relative to the noise, and the estimated speech, padded with the end frames."""
    over_noise = 2 * np.tanh((estimate.bands - estimate.noise.mean.astype(np.float32)) / 4)
    speech = _scaled(estimate.bands + estimate.log_gains - estimate.channel.astype(np.float32))
    rows = np.arange(-_CONTEXT, len(speech) + _CONTEXT)
    return np.hstack([over_noise, speech]).take(rows, axis=0, mode="clip")


def _block_inputs(estimate: Estimate) -> Floats:
    """The noise's mean relative to the channel, and its standard deviations."""
    deviations = np.sqrt(np.diag(estimate.noise.covariance))
    noise = _scaled(estimate.noise.mean - estimate.channel)
    return np.concatenate([noise, 2 * deviations - 1], dtype=np.float32)


def _scaled(bands: Floats) -> Floats:
    """Map log bands whose speech level is 0 to the range of about -2 to 2."""
    return np.asarray((bands + 8) / 3.5)


def _spliced(frame_inputs: Floats, rows: Ints, block_inputs: Floats) -> Floats:
    context = frame_inputs[rows[:, None] + REFINER_LAGS].reshape(len(rows), -1)
    return np.concatenate([context, block_inputs], axis=1, dtype=np.float32)

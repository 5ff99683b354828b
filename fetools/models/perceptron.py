"""A small multilayer perceptron for regression, trained by Adam (Kingma and Ba 2015)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fetools.arrays import Floats

_LEARNING_RATE = 1.5e-3  # the peak; it rises during the warm-up, then decays linearly to 0
_WARM_UP_STEPS = 100
_BETA1, _BETA2 = 0.9, 0.99  # decay rates of the gradient's mean and mean square


@dataclass(frozen=True, eq=False)
class Perceptron:
    """Float32 `weights` (inputs, outputs) and `biases` for each layer, with rectifiers between."""

    weights: Sequence[Floats]
    biases: Sequence[Floats]

    def __call__(self, inputs: Floats) -> Floats:
        return self.activations(inputs)[-1]

    def activations(self, inputs: Floats) -> list[Floats]:
        """The input of each layer, and then the output."""
        values = [inputs]
        for weights, biases in zip(self.weights, self.biases, strict=True):
            if len(values) > 1:
                np.maximum(values[-1], 0, out=values[-1])
            values.append(values[-1] @ weights + biases)
        return values


def fit_perceptron(
    sizes: Sequence[int],
    next_batch: Callable[[], tuple[Floats, Floats]],
    num_steps: int,
    random: np.random.Generator,
) -> Perceptron:
    """Minimise the squared error on batches of inputs and targets. The output starts at 0."""
    shapes = pairwise(sizes)
    weights = [random.normal(0, shape[0] ** -0.5, shape).astype(np.float32) for shape in shapes]
    weights[-1][:] = 0
    network = Perceptron(weights, [np.zeros(size, np.float32) for size in sizes[1:]])
    parameters = [*network.weights, *network.biases]
    means, squares = ([np.zeros_like(each) for each in parameters] for _ in range(2))
    for step in range(num_steps):
        rate = _LEARNING_RATE * min((step + 1) / _WARM_UP_STEPS, 1) * (1 - step / num_steps)
        gradients = _gradients(network, *next_batch())
        for values, grad, mean, square in zip(parameters, gradients, means, squares, strict=True):
            # The small constants keep a dead unit's averages from becoming subnormal, and slow.
            mean += (1 - _BETA1) * (grad - mean + 1e-20)
            square += (1 - _BETA2) * (grad * grad - square + 1e-10)
            values -= rate * mean / np.sqrt(square)
    return network


def _gradients(network: Perceptron, inputs: Floats, targets: Floats) -> list[Floats]:
    """Back-propagate half the summed squared error: weight gradients, then bias gradients."""
    *layer_inputs, outputs = network.activations(inputs)
    errors = [outputs - targets]
    for weights, values in zip(network.weights[:0:-1], layer_inputs[:0:-1], strict=True):
        errors.insert(0, (errors[0] @ weights.T) * (values > 0))
    weight_gradients = [each.T @ error for each, error in zip(layer_inputs, errors, strict=True)]
    return [*weight_gradients, *(error.sum(axis=0) for error in errors)]

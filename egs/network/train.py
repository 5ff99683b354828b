#!/usr/bin/env python3
"""Train the network of remove-noise on the examples of make_examples.py. It needs PyTorch."""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from data_folders import run
from torch.nn import functional

from fetools.noise_removal.analysis import NUM_BANDS
from fetools.noise_removal.network import NUM_INPUTS, NUM_OUTPUTS, TAPS, GainNetwork, step_inputs

WIDTH = 128
BATCH_FRAMES = 6400
LEARNING_RATE, DECAY_FRACTION = 2e-3, 0.6
MOMENTUM, WEIGHT_DECAY = 0.95, 0.05
COMPRESSION = 0.1  # the power to which band powers are raised in the loss


class Network(torch.nn.Module):  # type: ignore[misc]
    """The twin of `GainNetwork`, for batches of clips."""

    def __init__(self, width: int) -> None:
        super().__init__()
        layers = {"first": torch.nn.Linear(NUM_INPUTS, width)}
        for number in range(len(TAPS)):
            layers[f"convolution-{number}"] = torch.nn.Linear(3 * width, width)
            layers[f"projection-{number}"] = torch.nn.Linear(width, width)
        self.layers = torch.nn.ModuleDict(layers | {"last": torch.nn.Linear(width, NUM_OUTPUTS)})

    def forward(self, inputs: torch.Tensor, estimate: torch.Tensor) -> torch.Tensor:
        hidden = self.layers["first"](inputs)
        steps, width = hidden.shape[1:]
        for number, taps in enumerate(TAPS):
            padded = functional.pad(hidden, (0, 0, -taps[0], taps[-1]))
            spliced = torch.cat([padded[:, tap - taps[0] :][:, :steps] for tap in taps], dim=2)
            inner = functional.relu(self.layers[f"convolution-{number}"](spliced))
            hidden = hidden + self.layers[f"projection-{number}"](inner)
        outputs = self.layers["last"](functional.rms_norm(hidden, [width], eps=1e-4))
        own, share = outputs.reshape(len(outputs), -1, 2, NUM_BANDS).unbind(dim=2)
        own = -functional.softplus(2 * own)
        return own + torch.sigmoid(share) * (estimate - own)

    def load(self, stored: GainNetwork) -> None:
        for name, layer in self.layers.items():
            stacked = torch.tensor(stored.layers[name], dtype=torch.float32)
            layer.weight.data, layer.bias.data = stacked[:-1].T.contiguous(), stacked[-1]

    def exported(self) -> GainNetwork:
        stacked = {n: torch.vstack([x.weight.T, x.bias]) for n, x in self.layers.items()}
        return GainNetwork({name: each.detach().numpy() for name, each in stacked.items()})


class Muon(torch.optim.Optimizer):  # type: ignore[misc]
    """Momentum whose singular values are all brought near 1 (Jordan et al. 2024).

    PyTorch's own works in bfloat16, which is ten times slower on a processor that lacks it.
    """

    def __init__(self, matrices: list[torch.Tensor]) -> None:
        super().__init__(matrices, {"lr": LEARNING_RATE})

    def step(self) -> None:
        rate = self.param_groups[0]["lr"]
        for matrix in self.param_groups[0]["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
            update = matrix.grad.lerp(momentum.lerp_(matrix.grad, 1 - MOMENTUM), MOMENTUM)
            update /= update.norm() + 1e-7
            for _ in range(5):  # Newton-Schulz iteration
                gram = update @ update.T
                update = 3.4445 * update + (2.0315 * gram @ gram - 4.775 * gram) @ update
            scale = 0.2 * max(matrix.shape) ** 0.5  # which gives it the size of Adam's update
            matrix.data -= rate * (scale * update + WEIGHT_DECAY * matrix.data)


def loss_of(network: Network, inputs: torch.Tensor, clips: torch.Tensor) -> torch.Tensor:
    """The squared error of the band powers, compressed almost as far as a logarithm would."""
    estimate, bands, wanted = (clips[:, :, view] for view in (0, 4, 5))
    log_gains = network(inputs, estimate)
    clean = bands + wanted.clamp(max=0)
    loud = clean.mean(dim=1, keepdim=True) + clean.std(dim=1, keepdim=True)
    ours, theirs = (torch.exp(COMPRESSION * (x - loud)) for x in (bands + log_gains, clean))
    return torch.mean(((ours - theirs) / COMPRESSION) ** 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", type=Path)
    parser.add_argument("network", type=Path, help="file to write")
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--rate", type=float, default=LEARNING_RATE, help="peak learning rate")
    parser.add_argument("--start", type=Path, help="network to go on from")
    given = parser.parse_args()
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    random, network = np.random.default_rng(0), Network(WIDTH)
    if given.start:
        network.load(GainNetwork.decode(given.start.read_bytes()))
    shards = [np.load(path, mmap_mode="r") for path in sorted(given.examples.glob("*.npy"))]
    sizes = np.array([shard.size for shard in shards])

    inner = [x.weight for name, x in network.layers.items() if name != "last"]
    others = [p for p in network.parameters() if all(p is not each for each in inner)]
    optimisers = [Muon(inner), torch.optim.AdamW(others, LEARNING_RATE, weight_decay=0, fused=True)]
    losses, start = [], time.monotonic()
    for step in range(given.steps):
        shard = shards[random.choice(len(shards), p=sizes / sizes.sum())]
        chosen = random.integers(len(shard), size=BATCH_FRAMES // shard.shape[1])
        clips = shard[chosen].astype(np.float32)
        inputs = step_inputs(clips[:, :, :5], clips[:, :, 6, 0])
        loss = loss_of(network, *map(torch.from_numpy, (inputs, clips)))
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for optimiser in optimisers:
            left = (1 - step / given.steps) / DECAY_FRACTION
            optimiser.param_groups[0]["lr"] = given.rate * min(1, (step + 1) / 100, left)
            optimiser.step()
            optimiser.zero_grad()
        losses.append(loss.item())
        if len(losses) == max(1, given.steps // 20):
            print(f"step {step + 1}: {np.mean(losses):.4f} after {time.monotonic() - start:.0f} s")
            losses.clear()
    given.network.write_bytes(network.exported().encode())


if __name__ == "__main__":
    run(main)

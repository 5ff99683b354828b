"""Random numbers that depend on an utterance's key, not on its place in a list or a job."""

import numpy as np


def generator_for(key: str, seed: int = 0) -> "np.random.Generator":
    """A numpy generator that depends only on the key and the seed, like every one in fetools.

    >>> fetools.generator_for("utt1").random() == fetools.generator_for("utt1").random()
    True
    """
    text = f"{seed} {key}".encode(errors="surrogateescape")
    return np.random.Generator(np.random.SFC64(int.from_bytes(text, "big")))

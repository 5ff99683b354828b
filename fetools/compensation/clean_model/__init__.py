"""The model to compensate: its front end, its mean, and the checks that it must pass."""

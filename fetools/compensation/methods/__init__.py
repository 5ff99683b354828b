"""One file for each way of combining a Gaussian of speech with one of noise."""

"""The model files of Kaldi and HTK, and the layout of our own."""

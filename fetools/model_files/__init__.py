"""Kaldi's and HTK's model files, and fetools' own file format."""

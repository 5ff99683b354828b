"""Streams, pipes and text files, and outputs that appear whole or not at all."""

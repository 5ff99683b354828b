"""Streams, pipes, text files and atomic outputs, which appear complete or not at all."""

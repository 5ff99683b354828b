"""Describing files, folders and tables for `fetools info`, and plotting features."""

"""Whole jobs as library calls: files, configs and checks in, results out."""

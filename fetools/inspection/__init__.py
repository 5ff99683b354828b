"""Telling what a file, folder or table is. Each module here gives the facts of one sort."""

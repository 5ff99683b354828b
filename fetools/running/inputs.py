"""The files that a job reads, which none of its outputs may replace."""

import os
from collections.abc import Iterable
from typing import Any, TypeAlias

from fetools.files.overlap import Overlap
from fetools.files.streams import file_of, is_standard_stream
from fetools.paths import FileName, extended_name
from fetools.tables.reader import Table
from fetools.tables.specifiers import is_specifier

# A table, an rspecifier or an rxfilename. None or "" means that the input was not given.
Source: TypeAlias = Table[Any] | FileName | None


class Inputs:
    def __init__(self, overlap: Overlap, sources: Iterable[Source]) -> None:
        self._overlap = overlap
        self._tables: list[Table[Any]] = []
        for source in sources:
            self.add(source)

    def add(self, source: Source) -> None:
        if isinstance(source, Table):
            self._tables.append(source)
            self._add_file(source.specifier.name)
        elif source and is_specifier(name := extended_name(source)):
            from fetools.tables.arrays import ArrayTable

            # The job reads this table again, so its list is read here only if it is a regular file.
            table = ArrayTable(name)
            if os.path.isfile(table.specifier.name):
                self._tables.append(table)
            self._add_file(table.specifier.name)
        elif source:
            self._add_file(name)

    def check_listed_files(self) -> None:
        """Check the files that the tables list. Call this once the outputs are open."""
        for table in self._tables if self._overlap.outputs else ():
            for path in table.listed_files():
                self._overlap.check_input(path)

    def _add_file(self, rxfilename: str) -> None:
        if is_standard_stream(rxfilename):
            self._overlap.add_input(0)
        elif path := file_of(rxfilename):
            self._overlap.add_input(path)

"""A second pass over input that can be read only once."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from fetools.files.streams import is_standard_stream, open_input
from fetools.tables.specifiers import is_specifier


@contextmanager
def rereadable(source: str) -> Iterator[str]:
    """Yield a name for `source` that can be read twice, using a temporary copy if needed."""
    form, name = source.split(":", 1) if is_specifier(source) else ("", source)
    is_special = os.path.exists(name) and not (os.path.isfile(name) or os.path.isdir(name))
    if not (is_standard_stream(name) or is_special):
        yield source
        return
    import shutil
    import tempfile

    with open_input(name) as stream, tempfile.TemporaryDirectory() as folder:
        # A single file's stem is its key, so the copy must keep the name.
        path = os.path.join(folder, os.path.basename(name) if is_special else "stdin")
        with open(path, "wb") as copy:
            shutil.copyfileobj(stream, copy)
        yield f"{form}:{path}" if form else path

"""Progress bars, shown on a terminal when the log level is INFO, as it is in every command."""

import logging
import sys
from typing import Any

from fetools.errors import log


class Progress:
    def __init__(self, unit: str, total: int | None = None) -> None:
        self._bar: Any = None
        if log.isEnabledFor(logging.INFO) and sys.stderr.isatty():
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # no thread, since workers are forked
            self._bar = tqdm(total=total, unit=unit, leave=False, dynamic_ncols=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, count: int = 1, total: int | None = None) -> None:
        if self._bar is not None:
            self._bar.total = total or self._bar.total
            self._bar.update(count)

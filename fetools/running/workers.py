"""Work shared among forked processes, with its results kept in order.

`concurrent.futures` would do, but its workers outlive a killed parent and finish their queue
after Ctrl-C.
"""

import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, TypeVar

from fetools.errors import FetoolsError
from fetools.files.publishing import ENDING_SIGNALS

Task = TypeVar("Task")
Result = TypeVar("Result")

_SECONDS_PER_SHARE = 0.05  # long enough to hide the hand-over, short enough to end together
_MAX_SHARE = 256
_SHARES_AHEAD_PER_WORKER = 4


class Workers(Generic[Task, Result]):
    """Processes that apply `work` to tasks, as a context."""

    def __init__(self, work: Callable[[Task], Result], count: int) -> None:
        if "fork" not in multiprocessing.get_all_start_methods():
            raise FetoolsError("--num-jobs needs a system that can fork; split the list instead")
        self._work = work
        self._count = count
        self._processes: dict[Connection, multiprocessing.process.BaseProcess] = {}

    def __enter__(self) -> "Workers[Task, Result]":
        context = multiprocessing.get_context("fork")
        for _ in range(self._count):
            ours, theirs = context.Pipe()
            self._processes[ours] = context.Process(target=self._serve, args=[theirs], daemon=True)
            self._processes[ours].start()
            theirs.close()
        return self

    def __exit__(self, *error: object) -> None:
        for connection, process in self._processes.items():
            connection.close()
            process.kill()
            process.join()

    def map(self, tasks: Iterator[Task]) -> Iterator[Result]:
        idle, size = list(self._processes), 1
        busy: dict[Any, int] = {}
        finished: dict[int, tuple[list[Result], Exception | None]] = {}
        sent = given = 0
        while True:
            while idle and sent - given < _SHARES_AHEAD_PER_WORKER * self._count:
                if not (share := list(islice(tasks, size))):
                    break
                busy[connection := idle.pop()] = sent
                self._talk(connection, connection.send, share)
                sent += 1
            if given in finished:
                results, error = finished.pop(given)
                given += 1
                yield from results
                if error:
                    raise error
            elif busy:
                ready: Any = wait(list(busy))[0]
                results, error, seconds = self._talk(ready, ready.recv)
                finished[busy.pop(ready)] = results, error
                idle.append(ready)
                fitting = int(len(results) * _SECONDS_PER_SHARE / max(seconds, 1e-6))
                size = max(1, min(fitting, 2 * size, _MAX_SHARE))
            else:
                return

    def _talk(self, connection: Connection, call: Callable[..., Any], *arguments: object) -> Any:
        try:
            return call(*arguments)
        except (EOFError, OSError):
            process = self._processes[connection]
            process.join()
            status = process.exitcode or 0
            ending = f"was killed by signal {-status}" if status < 0 else f"ended with {status}"
            raise FetoolsError(f"a worker {ending}; if memory ran out, lower --num-jobs") from None

    def _serve(self, connection: Connection) -> None:
        # The parent reports an interruption, and ends us. A handler, since children would
        # inherit an ignored signal.
        for number in ENDING_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, lambda *_: None)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.signal(signal.SIGXCPU, signal.SIG_DFL)  # which comes to one process alone
        for parents_end in self._processes:  # or we would not notice the parent's death
            parents_end.close()
        with suppress(EOFError, OSError):
            while True:
                share, results, failure = connection.recv(), [], None
                start = time.perf_counter()
                try:
                    for task in share:
                        results.append(self._work(task))
                except Exception as error:
                    failure = error
                connection.send((results, failure, time.perf_counter() - start))

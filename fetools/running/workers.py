"""Sharing work among forked processes, with the results kept in order."""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from itertools import islice
from typing import Any, TypeVar

from fetools.errors import FetoolsError
from fetools.files.publishing import ENDING_SIGNALS

Task = TypeVar("Task")
Result = TypeVar("Result")
_Batch = tuple[list[Any], Exception | None, float]  # results, the error that ended them, seconds

_SECONDS_PER_BATCH = 0.05  # long enough to hide the overhead, short enough to balance the load
_MAX_BATCH_SIZE = 256
_BATCHES_PER_WORKER = 3

# The state of a worker process. The function is inherited, since closures cannot be pickled.
_work: Callable[[Any], Any]
_may_be_sending = threading.Lock()


def map_in_workers(
    work: Callable[[Task], Result], tasks: Iterator[Task], count: int
) -> Iterator[Result]:
    """Like `map`, in `count` processes. Unlike `Executor.map`, it reads few batches ahead."""
    if "fork" not in multiprocessing.get_all_start_methods():
        raise FetoolsError("--num-jobs needs a system that can fork; split the list instead")
    lifeline = os.pipe()  # the workers exit when the parent's end is closed
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(count, context, _start, (work, *lifeline))
    pending: deque[Future[_Batch]] = deque()
    size = 1
    try:
        while True:
            while len(pending) < _BATCHES_PER_WORKER * count and (batch := [*islice(tasks, size)]):
                pending.append(pool.submit(_run, batch))
            if not pending:
                return pool.shutdown()
            results, error, seconds = pending.popleft().result()
            yield from results
            if error:
                raise error
            ideal_size = int(len(results) * _SECONDS_PER_BATCH / max(seconds, 1e-6))
            size = max(1, min(ideal_size, 2 * size, _MAX_BATCH_SIZE))
    except BrokenExecutor:
        raise FetoolsError("a worker was killed; if memory ran out, lower --num-jobs") from None
    finally:
        for descriptor in lifeline:
            os.close(descriptor)
        pool.shutdown(cancel_futures=True)


def _start(work: Callable[[Any], Any], lifeline: int, parents_end: int) -> None:
    global _work
    _work = work
    # The parent reports an interruption. SIG_IGN would be inherited by the commands that we run.
    for number in set(ENDING_SIGNALS) - {signal.SIGTERM, signal.SIGXCPU}:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: None)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGXCPU, signal.SIG_DFL)
    os.close(parents_end)
    _may_be_sending.acquire()
    threading.Thread(target=_end_with_parent, args=[lifeline], daemon=True).start()


def _end_with_parent(lifeline: int) -> None:
    """Exit when the parent fails or dies. Otherwise a worker would finish its queue, or hang."""
    os.read(lifeline, 1)
    _may_be_sending.acquire(timeout=1)  # a half-sent result would hang the executor
    os._exit(1)


def _run(tasks: list[Any]) -> _Batch:
    results, failure, start = [], None, time.perf_counter()
    _may_be_sending.release()
    try:
        for task in tasks:
            results.append(_work(task))
    except Exception as error:
        failure = error
    _may_be_sending.acquire()
    return results, failure, time.perf_counter() - start

"""The one way in which mixlib uses several cores, or several machines."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import TypeVar

import numba

from mixlib.model.checks import count
from mixlib.model.strips import keeping_layouts

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_AHEAD = 4  # pieces in flight for each worker: enough to keep it busy, and memory stays flat
_REMOTE_WORKERS = 16  # an Executor does not tell its size


def cores(workers: int | None = None) -> int:
    """Return `workers`, or by default the cores we may use; NUMBA_NUM_THREADS limits those."""
    if workers is None:
        return numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    return count("workers", workers)


def ordered_map(
    work: Callable[[Item], Answer],
    items: Sequence[Item],
    workers: int | None = None,
    executor: Executor | None = None,
) -> Generator[Answer, None, None]:
    """Yield ``work(item)`` for each item, in order, with a bounded number in flight."""
    size = _REMOTE_WORKERS if executor is not None and workers is None else cores(workers)
    pending: deque[Future[Answer]] = deque()
    with keeping_layouts(), ExitStack() as stack:
        if executor is None and min(size, len(items)) <= 1:
            yield from map(work, items)
            return
        pool = stack.enter_context(ThreadPoolExecutor(size)) if executor is None else executor
        try:
            for item in items:
                if len(pending) == _AHEAD * size:
                    yield pending.popleft().result()
                pending.append(pool.submit(work, item))
            while pending:
                yield pending.popleft().result()
        finally:  # on an error or Ctrl-C, wait only for what has already begun
            for future in pending:
                future.cancel()

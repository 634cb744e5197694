"""Work through many rows in chunks, here or on an executor, with a progress bar."""

import os
import pickle
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import closing
from functools import cached_property, lru_cache
from typing import Any

from epibook.model import Model
from epibook.numerics.compiled import Array
from epibook.numerics.progress import progress

_MOST_WAITING = 256  # enough to keep a cluster busy


def cores() -> int:
    """How many processors this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def in_chunks(
    work: Callable[[Array], Any], rows: Array, size: int, executor: Executor | None
) -> Iterator[tuple[slice, Any]]:
    """Each chunk's place and `work(chunk)`, in order. Closing it cancels the chunks that wait."""
    if executor is not None:
        _require_usable(executor, work)
    places = [slice(first, min(first + size, len(rows))) for first in range(0, len(rows), size)]
    chunks = (rows[place] for place in places)
    results = (work(c) for c in chunks) if executor is None else _submitted(work, chunks, executor)
    with progress(None, "Simulating", "runs", len(rows)) as bar, closing(results):
        for place, result in zip(places, results, strict=True):
            bar.update(place.stop - place.start)
            yield place, result


def _require_usable(executor: Any, work: Callable[[Array], Any]) -> None:
    from concurrent.futures import ProcessPoolExecutor  # brings in multiprocessing

    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise ValueError(
            "executor must be a concurrent.futures executor, such as ProcessPoolExecutor() or a "
            f"Dask client's get_executor(), not {executor!r}."
        )
    if isinstance(executor, ProcessPoolExecutor):
        try:
            pickle.dumps(work)
        except (pickle.PicklingError, AttributeError, TypeError) as cause:
            raise ValueError(
                f"A function that you gave cannot be sent to another process ({cause}). Define "
                "it with def at the top of a module, or use Dask, which can send a lambda."
            ) from None


def _submitted(work: Callable[[Array], Any], chunks: Iterator[Array], executor: Executor) -> Any:
    waiting: deque[Future[Any]] = deque()
    try:
        for chunk in chunks:
            waiting.append(executor.submit(work, chunk))
            while waiting and (len(waiting) >= _MOST_WAITING or waiting[0].done()):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


class Parcel:
    """A model to send to other processes. Each unpacks it once, and so derives it once."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @cached_property
    def _packed(self) -> bytes:
        return pickle.dumps(self.model)

    def __reduce__(self) -> tuple[Callable[[bytes], "Parcel"], tuple[bytes]]:
        return _unpack, (self._packed,)


@lru_cache(maxsize=4)
def _unpack(packed: bytes) -> Parcel:
    return Parcel(pickle.loads(packed))

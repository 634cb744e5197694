"""Stop a computation that runs too long, on any platform and from any thread.

SymPy has no time limit of its own, and Windows has no alarm signal. So the work runs in a second
thread, and the interpreter is asked to raise an exception inside that thread.
"""

import contextvars
import ctypes
import sys
import threading
from collections.abc import Callable
from typing import TypeVar

import mpmath

Result = TypeVar("Result")


class OutOfTimeError(Exception):
    """The work was stopped at its time limit."""


def within(seconds: float | None, work: Callable[[], Result]) -> Result:
    """The result of `work`. When this returns or raises, the work is no longer running."""
    if seconds is None:
        return work()
    results: list[Result] = []
    errors: list[BaseException] = []
    finished, precision = threading.Event(), mpmath.mp.prec

    def run() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)
        finished.set()

    worker = threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True)
    worker.start()
    try:
        in_time = finished.wait(min(seconds, threading.TIMEOUT_MAX))
    finally:  # also when the user interrupts
        while worker.is_alive():
            if not results and not errors and not _is_importing(worker):
                _interrupt(worker)
            worker.join(0.05)
        mpmath.mp.prec = precision  # SymPy may have been stopped with it raised
    if not in_time:
        raise OutOfTimeError
    if errors:
        raise errors[0]
    return results[0]


def _interrupt(worker: threading.Thread) -> None:
    # SystemExit passes through `except Exception`, and ends a thread in silence.
    identity = ctypes.c_ulong(worker.ident or 0)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(identity, ctypes.py_object(SystemExit))


def _is_importing(worker: threading.Thread) -> bool:
    """A package that is stopped halfway through its import may stay broken."""
    frame = sys._current_frames().get(worker.ident or 0)
    while frame is not None and "importlib._bootstrap" not in frame.f_code.co_filename:
        frame = frame.f_back
    return frame is not None

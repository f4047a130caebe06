"""Giving up long preparations in Python, when their time is over or Ctrl-C was pressed.

A loop over large arrays calls `check_time`, and whoever knows the limits says when that raises.
"""

import atexit
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import TypeVar

T = TypeVar("T")
# Says whether to give up.
Abandon = Callable[[], bool]

POLL_SECONDS = 0.02


def never() -> bool:
    """Do not give up."""
    return False


_abandon: ContextVar[Abandon] = ContextVar("abandon", default=never)
# How long a step may take that a solve can do without.
_optional_seconds = ContextVar("optional_seconds", default=math.inf)


def after(seconds: float) -> Abandon:
    """Give up so many seconds from now."""
    end = time.perf_counter() + seconds
    return lambda: time.perf_counter() > end


def outlasting(abandon: Abandon, seconds: float) -> Abandon:
    """Give up so many seconds after `abandon` is first seen to be true."""
    grace = cache(lambda: after(seconds))
    return lambda: abandon() and grace()()


def current() -> Abandon:
    """Return what `check_time` asks, for native code and other threads."""
    return _abandon.get()


def check_time() -> None:
    """Raise `TimeoutError` if the work at hand is to be given up."""
    if _abandon.get()():
        raise TimeoutError


@contextmanager
def until(abandon: Abandon) -> Iterator[None]:
    """Let `check_time` also raise once `abandon` is true."""
    outer = current()
    token = _abandon.set(lambda: outer() or abandon())
    try:
        yield
    finally:
        _abandon.reset(token)


@contextmanager
def allowing(seconds: float) -> Iterator[None]:
    """Give each `optional` step so many seconds."""
    token = _optional_seconds.set(seconds)
    try:
        yield
    finally:
        _optional_seconds.reset(token)


def optional(step: Callable[[], T], otherwise: T) -> tuple[T, bool]:
    """Return what a step gives, or `otherwise` if it takes too long, and whether it finished."""
    try:
        with until(after(_optional_seconds.get())):
            return step(), True
    except TimeoutError:
        check_time()
        return otherwise, False


def thread_pool(threads: int) -> ThreadPoolExecutor:
    """Return a pool on whose threads `check_time` does what it does on this one."""
    return ThreadPoolExecutor(threads, initializer=_abandon.set, initargs=(current(),))


def unless_late(step: Callable[[], T]) -> T | None:
    """Return what a step gives, or None if `check_time` gave it up."""
    try:
        return step()
    except TimeoutError:
        return None


def abandonable(work: Callable[[], T], abandon: Abandon) -> T:
    """Do `work`, or raise `TimeoutError` as soon as `abandon` is true.

    One NumPy call on a large array can take seconds. So the work has a thread of its own, where it
    is left to reach its next `check_time` and to free its memory. It must change nothing shared.
    """
    outcome, given_up = Future[T](), threading.Event()

    def guarded() -> None:
        try:
            with until(given_up.is_set):
                outcome.set_result(work())
        except BaseException as error:
            # The traceback would keep the arrays of abandoned work alive.
            outcome.set_exception(TimeoutError() if given_up.is_set() else error)

    # Python must not shut down around native code, but a second Ctrl-C may end the wait.
    thread = threading.Thread(None, copy_context().run, "q3ap-rs work", (guarded,), daemon=True)
    try:
        thread.start()
        while not wait([outcome], POLL_SECONDS).done:
            if abandon():
                raise TimeoutError
        return outcome.result()
    finally:
        if not outcome.done():
            given_up.set()
            atexit.register(_join, thread)


def _join(thread: threading.Thread) -> None:
    # The system may have refused to start it.
    if thread.is_alive():
        thread.join()

"""Waiting for native work on the calling thread, which stays free for Ctrl-C and callbacks."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from q3ap_rs.base.deadline import POLL_SECONDS, check_time
from q3ap_rs.base.errors import SolverError

TICK_SECONDS = 0.1


@contextmanager
def noting_ctrl_c() -> Iterator[list[int]]:
    """Note the first Ctrl-C in a list, so that it cannot break into a save or an import.

    A second one raises as usual, and a handler of the program's own is left alone.
    """
    noted: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield noted
        return

    def note(number: int, _: object) -> None:
        noted.append(number)
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note)
    try:
        yield noted
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def supervise(
    work: Callable[[], object], stop: Callable[[], object], tick: Callable[[], object] | None = None
) -> bool:
    """Do `work` on another thread, call `tick` ten times a second, and say if Ctrl-C was pressed.

    On Ctrl-C, or if `tick` or `check_time` raises, this calls `stop` and waits for the work.
    """
    done = threading.Event()
    failures: list[BaseException] = []

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            failures.append(error)
        finally:
            done.set()

    interrupted = False
    thread = threading.Thread(target=guarded, name="q3ap-rs search", daemon=True)
    try:
        with noting_ctrl_c() as noted:
            thread.start()
            next_tick = time.monotonic() + TICK_SECONDS
            while not done.wait(POLL_SECONDS) and not noted:
                check_time()
                if tick is not None and time.monotonic() >= next_tick:
                    tick()
                    next_tick = time.monotonic() + TICK_SECONDS
        interrupted = bool(noted)
    except KeyboardInterrupt:
        interrupted = True
    finally:
        if thread.is_alive() and not done.is_set():
            stop()
            done.wait()
    for failure in failures:
        if isinstance(failure, Exception):
            raise failure
        raise SolverError(f"the native search failed: {failure}") from failure
    return interrupted

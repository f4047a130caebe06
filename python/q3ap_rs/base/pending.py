"""Text that another thread computes, and that is waited for only when it is read."""

import threading
from collections.abc import Callable
from contextlib import suppress


class Pending:
    """The value of a function that is called at once, in the background. It pickles as that."""

    def __init__(self, compute: Callable[[], str]) -> None:
        # The function is dropped as soon as it has returned, with all that it keeps alive.
        self._state: Callable[[], str] | str = compute
        self._thread = threading.Thread(target=self._try, name="q3ap-rs hash", daemon=True)
        self._thread.start()

    def value(self) -> str:
        """Wait for the value. If the thread has failed, or was lost in a fork, compute it here."""
        self._thread.join()
        return self._compute()

    def _try(self) -> None:
        with suppress(Exception):
            self._compute()

    def _compute(self) -> str:
        state = self._state
        self._state = text = state if isinstance(state, str) else state()
        return text

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (self.value(),)


class Awaited:
    """An attribute that can be given a `Pending`, and always reads as text."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> str:
        if instance is None:
            # A dataclass then takes the field to have no default.
            raise AttributeError(self._name)
        return awaited(vars(instance)[self._name])

    def __set__(self, instance: object, value: Pending | str) -> None:
        vars(instance)[self._name] = value


def awaited(text: Pending | str) -> str:
    """Return the text, once it is there."""
    return text if isinstance(text, str) else text.value()

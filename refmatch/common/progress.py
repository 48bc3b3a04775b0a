"""The library reports progress here, without printing. The command line supplies the listener."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeVar

from refmatch.errors import Amend

Item = TypeVar("Item")


class Listener(Protocol):
    def note(self, text: str) -> None: ...

    def count(self, label: str, done: int, total: int) -> None: ...

    def agrees(self, cost: str, instead: Amend) -> bool: ...


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def note(text: str) -> None:
    if listener := _listener.get():
        listener.note(text)


def agrees(cost: str, instead: Amend) -> bool:
    """Ask whether to go on despite a cost. Where nobody can be asked, the answer is yes."""
    listener = _listener.get()
    return listener is None or listener.agrees(cost, instead)


def track(items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
    """Yield `items`, counting each as done when the caller comes back for the next."""
    listener = _listener.get()
    for done, item in enumerate(items, start=1):
        yield item
        if listener:
            listener.count(label, done, total)

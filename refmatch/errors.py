"""The errors that refmatch raises on purpose."""

from collections.abc import Iterable
from typing import NamedTuple


class Amend(NamedTuple):
    """This is advice to amend a quarter, which the terminal shows as a whole command."""

    quarter: str
    flags: tuple[str, ...] = ()


class RefmatchError(Exception):
    """Base of every expected failure.

    The message may be logged, so it holds no case id and no cell's value. Lines that do hold
    them go in `details`, which only the terminal shows, under the `headline`.
    """

    def __init__(
        self, message: str, details: Iterable[str] = (), advice: Amend | None = None
    ) -> None:
        super().__init__(message)
        self.headline = message
        self.details = tuple(details)
        self.advice = advice
        self.next_command: str | None = None  # the advice in full, once a command line adds it

    def __reduce__(self) -> tuple[object, ...]:
        # Prefect pickles a failed flow's error to disk, whatever it is told about results.
        return _with_message_alone, (type(self), str(self))


def _with_message_alone(kind: type[RefmatchError], message: str) -> RefmatchError:
    error = kind.__new__(kind)
    RefmatchError.__init__(error, message)
    return error


class InputError(RefmatchError, ValueError):
    """Arguments, settings or tables that cannot be used as they are."""


class OvertakenError(InputError):
    """Something was published while this run was under way, so it has to be worked out again."""


class InfeasibleError(RefmatchError):
    """No acceptable assignment exists: g is too high, or some case has no place."""


class ThresholdError(InfeasibleError):
    """g is above g_max or, where that is unproven, above the best mean that was found."""

    g_max: str

    @classmethod
    def above(cls, g: object, *, g_max: str, bound: str | None = None) -> "ThresholdError":
        """Make the error. A `bound` says that g_max is unproven, and how high it may be."""
        if bound is None:
            error = cls(
                f"No assignment reaches g = {g}. The highest possible mean score is "
                f"g_max = {g_max}; choose a g at or below it."
            )
        else:
            error = cls(
                f"No assignment was found that reaches g = {g}. The best mean found is {g_max}; "
                "choose a g at or below it. The search stopped at its limit (capacity.max_nodes), "
                f"so g_max is not proven, and may be as high as {bound}."
            )
        error.g_max = g_max
        return error


class StorageError(RefmatchError):
    """The workspace could not be read or written."""


class TransientStorageError(StorageError):
    """A storage fault that may pass, so is worth another try."""


class ArchiveError(RefmatchError):
    """Something stored is missing, or is not what was published."""

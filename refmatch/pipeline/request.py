"""A request is what people have said about one run: why it is made, and any confirmed g."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from refmatch.errors import InputError
from refmatch.settings import Options


class Answer(NamedTuple):
    """This is a planner's confirmation of a draft."""

    g: Decimal | None  # an amendment has its quarter's, so needs none
    reviewer: str
    draft: str  # its code
    version: int | None = None  # that the draft would have become, if a form recorded it


@dataclass(frozen=True)
class RunRequest:
    options: Options = field(default_factory=Options)
    reason: str | None = None
    dry_run: bool = False
    answer: Answer | None = None
    was_asked: bool = False  # whether this very run has already asked for a review
    prefect_run_id: str | None = None
    amending: bool = False
    allow_moves: bool = False  # whether an amendment may release families who cannot stay

    @property
    def sets_threshold(self) -> bool:
        return self.options.g is not None or self.options.share_of_max is not None

    @property
    def reopens_review(self) -> bool:
        """Say whether a published quarter's confirmed g is set aside, and asked for afresh."""
        return bool(self.reason or self.was_asked or self.sets_threshold)


def answer_from(
    g: Decimal | None, reviewer: str | None, draft: str | None, *, amending: bool = False
) -> Answer | None:
    """Make a planner's answer from a command's flags or a flow's parameters, if they give one."""
    name = " ".join((reviewer or "").split())
    if amending and (g, reviewer, draft) != (None, None, None) and not (name and draft):
        raise InputError(
            "An amendment keeps the threshold that its quarter was published with. To confirm "
            "its draft under review, give both --reviewer and --draft."
        )
    if reviewer is None and draft is None:
        return None
    if (g is None and not amending) or not name or not draft:
        raise InputError("To confirm a threshold, give all three of --g, --reviewer and --draft.")
    return Answer(g, name, draft.strip())


def require_reason_to_amend(reason: str | None, dry_run: bool) -> None:
    if not dry_run and not (reason or "").strip():
        raise InputError('Say why the quarter is amended, with --reason "...".')

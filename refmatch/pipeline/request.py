"""A request is what people have said about one run: why it is made, and any confirmed g."""

from dataclasses import dataclass, field
from decimal import Decimal

from refmatch.archive.manifests import Review
from refmatch.errors import InputError
from refmatch.settings import Options


@dataclass(frozen=True)
class RunRequest:
    options: Options = field(default_factory=Options)
    reason: str | None = None
    dry_run: bool = False
    answer: Review | None = None  # a planner's confirmation of a draft
    was_asked: bool = False  # whether this very run has already asked for a review
    prefect_run_id: str | None = None

    @property
    def reopens_review(self) -> bool:
        """Say whether a published quarter's confirmed g is set aside, and asked for afresh."""
        sets_threshold = self.options.g is not None or self.options.share_of_max is not None
        return bool(self.reason or self.was_asked or sets_threshold)


def answer_from(g: Decimal | None, reviewer: str | None, draft: str | None) -> Review | None:
    """Make a planner's answer from a command's flags or a flow's parameters, if they give one."""
    if reviewer is None and draft is None:
        return None
    name = " ".join((reviewer or "").split())
    if g is None or not name or not draft:
        raise InputError("To confirm a threshold, give all three of --g, --reviewer and --draft.")
    return Review(g=g, reviewer=name, draft=draft.strip())

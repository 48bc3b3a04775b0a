"""These commands remove personal data from the archive, and say what they could not reach."""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from flows.cli import terminal
from flows.cli.app import Json, Workspace, app
from refmatch.common.wording import counted, listed
from refmatch.errors import InputError, RefmatchError
from refmatch.storage import open_storage

if TYPE_CHECKING:
    from refmatch.pipeline.erasure.erasing import Consent, Outcome

DryRun = Annotated[bool, Parameter(help="Show what would go, and change nothing.")]
Yes = Annotated[bool, Parameter(help="Do not ask. This is needed off a terminal.")]

_MOST_LISTED = 20
_ELSEWHERE = (
    "Copies outside the workspace: fetched runs, offices' workbooks, forms, printed pages, "
    "backups and replicas."
)


@app.command(sort_key=13)
def erase(
    workspace: Workspace,
    case: str,
    /,
    *,
    reason: str = "",
    dry_run: DryRun = False,
    yes: Yes = False,
    json: Json = False,
) -> None:
    """Remove one family's data from every run, draft and model record, for good.

    Args:
        case: The family's case id.
        reason: Why. The ledger keeps this, so name nobody.
    """
    from refmatch.pipeline.erasure import erasing

    consent = _consent(dry_run, yes)
    _show(erasing.erase(open_storage(workspace), case, reason, consent), json)


@app.command(sort_key=13.1)
def expire(
    workspace: Workspace,
    /,
    *,
    reason: str | None = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    json: Json = False,
) -> None:
    """Remove the data of every family that is past retention.years, for good.

    Args:
        reason: Why, for the ledger. By default it gives the retention period.
    """
    from refmatch.pipeline.erasure import erasing

    consent = _consent(dry_run, yes)
    _show(erasing.expire(open_storage(workspace), reason, consent), json)


def _consent(dry_run: bool, yes: bool) -> "Consent | None":
    def ask(plan: "Outcome") -> bool:
        if not yes:
            terminal.tell(_lines(plan))
        return yes or terminal.says_yes("This cannot be undone. Go on?")

    if not (dry_run or yes or _has_terminal()):
        raise InputError(
            "This cannot be undone, and there is no terminal to ask on. See what would go with "
            "--dry-run, and then give --yes."
        )
    return None if dry_run else ask


def _has_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def _show(outcome: "Outcome", as_json: bool) -> None:
    if outcome.status == "declined":
        raise RefmatchError("Nothing was erased.")
    if as_json:
        terminal.show_json(_as_json(outcome))
    else:
        terminal.show(_lines(outcome))
    if outcome.survey.leftovers and outcome.status != "planned":
        raise RefmatchError(
            "All else is erased, but these files still have an id where refmatch puts none, so it "
            "has left them alone. Look at each, and delete any copy of yours.",
            outcome.survey.leftovers,
        )


def _as_json(outcome: "Outcome") -> dict[str, object]:
    scope, survey = outcome.scope, outcome.survey
    return {
        "status": outcome.status,
        "cases": len(scope.search.cases),
        "still_waiting": scope.waiting,
        "until": scope.quarters_until or None,
        "stand_in": _stand_in(outcome),
        "runs": [entry.name for entry in survey.runs],
        "models": list(survey.models),
        "folders": survey.folders,
        "old_versions": len(survey.old_versions),
        "not_reached": {
            "inbox": survey.inbox,
            "models": list(survey.models),
            "ledger": survey.reasons,
            "other_files": survey.leftovers,
            "elsewhere": _ELSEWHERE,
        },
        "sha256": outcome.ledger_sha256,
    }


def _stand_in(outcome: "Outcome") -> str | None:
    is_one = outcome.scope.cause == "request"
    return min(outcome.stand_ins.values(), default=None) if is_one else None


def _lines(outcome: "Outcome") -> Iterator[str]:
    scope, survey = outcome.scope, outcome.survey
    whom = "the family"
    if scope.cause == "retention":
        whom = f"{counted(len(scope.search.cases), 'case')} of {scope.quarters_until} and before"
    parts = {
        "Runs": [entry.name for entry in survey.runs],
        "Models' lists of cases": list(survey.models),
        "Drafts and unpublished folders, whole": survey.folders,
        "Older versions and unfinished copies of": sorted({one.key for one in survey.old_versions}),
    }
    if any(parts.values()):
        yield f"{'This would erase' if outcome.status == 'planned' else 'Erased'} {whom} from:"
        yield from (f"  {what}: {listed(its, _MOST_LISTED)}" for what, its in parts.items() if its)
    elif outcome.status == "erased":
        yield "Finished an erasure that had been interrupted."
    elif scope.cause == "retention":
        yield f"Nothing is left to erase from {scope.quarters_until} and before."
    else:
        yield "The family has already been erased."
    if scope.waiting:
        yield f"Kept, as still waiting: {counted(scope.waiting, 'case')}."
    if stand_in := _stand_in(outcome):
        yield f"Any seats that it holds stay counted, under the stand-in {stand_in}."
    yield "Out of reach, and yours to deal with:"
    yield from (f"  Still named in {key}" for key in [*survey.inbox, *survey.leftovers])
    for model in survey.models:
        yield f"  What model {model} has learnt. Take the rows out of the history, and train again."
    for key in survey.reasons:
        yield f"  An id typed into the reason in {key}, which cannot be changed."
    yield f"  {_ELSEWHERE}"
    if outcome.status == "erased":
        yield f"Ledger hash: {outcome.ledger_sha256}"

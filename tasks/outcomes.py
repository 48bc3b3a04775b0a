"""This shows a comparison of outcomes in Prefect, and announces a clear shortfall."""

from refmatch.audit.outcomes.page import findings, headline, not_compared
from refmatch.audit.outcomes.record import OutcomesRecord
from tasks import events
from tasks.artifacts import show_lines

_KEY, _ABOUT = "outcomes", "Observed against predicted"


def show_nothing(cause: str) -> None:
    show_lines(_KEY, _ABOUT, cause, [])


def summarise(record: OutcomesRecord, page: str) -> None:
    first = headline(record, record.overall)
    lines = [*findings(record, record.overall), not_compared(record)]
    lines += ["The data is synthetic."] if record.synthetic else []
    lines += [*(f"Warning: {warning}" for warning in record.warnings), f"Report: {page}"]
    show_lines(_KEY, _ABOUT, first, lines)
    if record.shortfalls:
        events.announce(events.FELL_SHORT, events.current_run(), "\n".join([first, *lines]))

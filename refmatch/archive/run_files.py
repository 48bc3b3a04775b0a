"""This module alone says where a run is kept, and what each of its files is called."""

ASSIGNMENTS = "assignments.csv"
CHANGES = "changes.csv"
DECISIONS = "decisions.csv"
FLOORS = "floors.csv"
LIFTED = "lifted.csv"
LIMITS = "limits.csv"
PREVIOUS = "previous.csv"
REASON = "reason.csv"
REPORT = "report.html"
SEATS = "seats.csv"
SIZES = "sizes.csv"
SWEEP = "sweep.csv"
TAKEN_UP = "taken_up.csv"
WORKBOOK = "assignments.xlsx"
PROPOSAL = "overrides.xlsx"  # only a draft has this, named so that it can go in the inbox
# Only a run that an erasure has rewritten has these two.
STAND_INS = "erased.csv"
SALTS = "salts.csv"
RUNS = "runs"
DRAFTS = "drafts"
INPUTS = "inputs/"
VALIDATION = "validation/"
READING = f"{VALIDATION}reading.json"

# Besides the agency's own tables, a run's inputs may have these.
INFERRED = "inferred_preferences"
UNSCORED = "unscored"
EARLIER = "earlier"
COUNTED = "counted"
CANCELLATIONS = "cancellations"


def input_path(table: str) -> str:
    return f"{INPUTS}{table}.csv"


def validation_path(suite: str) -> str:
    return f"{VALIDATION}{suite}.json"


def run_folder(quarter: str, run_id: str) -> str:
    return f"{RUNS}/{quarter}/{run_id}"


def draft_folder(quarter: str, run_id: str) -> str:
    return f"{DRAFTS}/{quarter}/{run_id}"

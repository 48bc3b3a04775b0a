"""The schema names the tables that an agency supplies, and the columns that each always has."""

from refmatch.domain.families import FAMILY_COLUMNS
from refmatch.domain.kinds import Kind
from refmatch.settings import TableName

ARRIVAL_DATE = "arrival_date"
DATE_OF_BIRTH = "date_of_birth"  # read only for a person who has no age
OLDEST_AGE = 120  # a greater age is a slip or a code
LIFTED_NEEDS = "lifted_needs"
DERIVED_FEATURES = ("arrival_year", "arrival_month", "free_case")  # always numbers
# A draft's workbook has these beside the columns of `overrides`.
PROPOSAL_COLUMNS = ("proposed", "why", "its other choices", "also open to it")
# These tables have a row for each case and a column of numbers for each location.
MATRICES = ("scores", "eligibility")
# These have a row for each location.
BY_LOCATION = ("capacities", "quotas", "profiles")
# In long form a matrix has a row for each case and location, and its values in this column.
LONG_VALUE = {"scores": "score", "eligibility": "eligible"}

_PERSON = {"case_id": Kind.CASE, "person_id": Kind.ID, "age": Kind.NUMBER}
# Tables are read in this order, since the later ones name the locations and cases of the earlier.
# Each one's key comes first. The other columns of preferences depend on its layout.
COLUMNS: dict[TableName, dict[str, Kind]] = {
    "capacities": {"location": Kind.NAME, "capacity": Kind.WHOLE, "share": Kind.NUMBER}
    | {"services": Kind.LABELS},
    "quotas": {"location": Kind.LOCATION, "counts": Kind.TEXT}
    | dict.fromkeys(("minimum", "maximum"), Kind.NUMBER),
    "arrivals": _PERSON | FAMILY_COLUMNS | {LIFTED_NEEDS: Kind.LABELS},
    "scores": {"case_id": Kind.CASE},
    "eligibility": {"case_id": Kind.CASE},
    "preferences": {"case_id": Kind.CASE},
    "overrides": {"case_id": Kind.CASE, "location": Kind.LOCATION, "reason": Kind.TEXT},
    "withdrawals": {"case_id": Kind.CASE, "reason": Kind.TEXT},
    "profiles": {"location": Kind.LOCATION},  # and any others, which only the forms show
    "history": _PERSON
    | {"location": Kind.NAME, ARRIVAL_DATE: Kind.DATE}
    | dict.fromkeys(("out_migrated", "free_case"), Kind.NUMBER),
}
TABLES: tuple[str, ...] = tuple(COLUMNS)
# A sheet with one of these names holds that table. One named Profiles may well be about families,
# and one named Quotas about capacities.
KNOWN_BY_SHEET = tuple(name for name in TABLES if name not in ("profiles", "quotas"))


def columns_of(table: str) -> dict[str, Kind]:
    """Return a copy of the table's fixed columns, with their kinds."""
    return next(dict(columns) for name, columns in COLUMNS.items() if name == table)


def family_columns(*, in_persons: bool) -> dict[str, Kind]:
    """Return the columns of `arrivals` that describe a whole family under this kind of capacity."""
    return {name: kind for name, kind in FAMILY_COLUMNS.items() if in_persons or name != "size"}

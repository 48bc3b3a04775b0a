"""The columns that each table is read for, and what reading one table knows of the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from refmatch.domain.spelling import Locations
from refmatch.settings import Settings


class Kind(Enum):
    CASE = auto()
    ID = auto()
    NAME = auto()  # a location, in a table that says how it is spelt
    LOCATION = auto()
    WHOLE = auto()
    NUMBER = auto()
    FEATURE = auto()  # numbers or categories, as the history shows
    CATEGORY = auto()
    LABELS = auto()
    DATE = auto()
    TEXT = auto()


BY_LOCATION = ("scores", "eligibility")

ARRIVAL_DATE = "arrival_date"
DERIVED_FEATURES = ("arrival_year", "arrival_month", "free_case")  # always numbers

_PERSON = {"case_id": Kind.CASE, "person_id": Kind.ID, "age": Kind.NUMBER}

# Each table's key comes first. `choices.headers` has the other columns of preferences.
_COLUMNS = {
    "capacities": {"location": Kind.NAME, "capacity": Kind.WHOLE, "services": Kind.LABELS},
    "arrivals": _PERSON
    | {
        "size": Kind.WHOLE,
        "tied_location": Kind.LOCATION,
        "priority": Kind.WHOLE,
        "needs": Kind.LABELS,
    },
    "scores": {"case_id": Kind.CASE},
    "eligibility": {"case_id": Kind.CASE},
    "preferences": {"case_id": Kind.CASE},
    "overrides": {"case_id": Kind.CASE, "location": Kind.LOCATION, "reason": Kind.TEXT},
    "withdrawals": {"case_id": Kind.CASE, "reason": Kind.TEXT},
    "history": _PERSON
    | {"location": Kind.NAME, ARRIVAL_DATE: Kind.DATE}
    | dict.fromkeys(("out_migrated", "free_case"), Kind.NUMBER),
}

# In the order of reading: the later ones name the locations and cases of the earlier.
TABLES = tuple(_COLUMNS)


@dataclass(frozen=True)
class Context:
    settings: Settings = field(default_factory=Settings)
    # Of the model that will score: each feature's categories, or None for a number.
    features: Mapping[str, Sequence[str] | None] = field(default_factory=dict)
    locations: Locations = field(default_factory=Locations)
    services: frozenset[str] = frozenset()
    cases: frozenset[str] = frozenset()

    def set_columns(self, table: str) -> Mapping[str, str]:
        """The headers that the settings give, by our name."""
        return next((names for key, names in self.settings.columns.items() if key == table), {})

    def columns(self, table: str) -> dict[str, Kind]:
        """Those that are used. Nothing in any other is reinterpreted or held against the file."""
        kinds, model = dict(_COLUMNS[table]), self.settings.model
        if table == "history":
            return kinds | {
                name: kinds.get(
                    name,
                    Kind.NUMBER if name in (model.outcome, *DERIVED_FEATURES) else Kind.FEATURE,
                )
                for name in (model.outcome, *model.features)
            }
        if table == "arrivals":
            if not self.features:
                del kinds["age"]
            if self.settings.capacity.unit != "persons":
                del kinds["size"]
            for name, categories in self.features.items():
                kinds.setdefault(name, Kind.NUMBER if categories is None else Kind.CATEGORY)
            if {"arrival_year", "arrival_month"} & set(self.features):
                kinds[ARRIVAL_DATE] = Kind.DATE
            for name in self.settings.report.groups:
                kinds.setdefault(name, Kind.FEATURE)
        return kinds

    def possible_columns(self, table: str) -> list[str]:
        """Those, and the ones that other settings would use."""
        features = (*self.settings.model.features, ARRIVAL_DATE) if table == "arrivals" else ()
        return list(dict.fromkeys([*_COLUMNS[table], *self.columns(table), *features]))

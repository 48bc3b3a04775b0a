"""The context is what reading one table knows of the settings, the model and the other tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from refmatch.domain.kinds import Kind
from refmatch.domain.quotas import Counts
from refmatch.domain.schema import ARRIVAL_DATE, DATE_OF_BIRTH, DERIVED_FEATURES, columns_of
from refmatch.domain.spelling import Locations
from refmatch.settings import Settings


@dataclass(frozen=True)
class Context:
    settings: Settings = field(default_factory=Settings)
    # Of the model that will score: each feature's categories, or None for a number.
    features: Mapping[str, Sequence[str] | None] = field(default_factory=dict)
    modelled: frozenset[str] = frozenset()  # the locations in that model's history
    locations: Locations = field(default_factory=Locations)
    services: frozenset[str] = frozenset()
    cases: frozenset[str] = frozenset()
    quarter: str = ""  # such as 2026Q3; empty for the history and for a bare folder of tables
    counts: tuple[Counts, ...] = ()  # what the quotas count

    @property
    def reads_sizes(self) -> bool:
        return self.settings.capacity.in_persons or Counts("persons") in self.counts

    @property
    def counted_columns(self) -> dict[str, Kind]:
        """Give the columns of `arrivals` that quotas, balance and floors read."""
        named = [one for one in self.counts if not one.is_unit]
        groups = [*self.settings.group_columns, *(one.column for one in named)]
        summed = (one.column for one in named if one.group is None)
        return dict.fromkeys(groups, Kind.FEATURE) | dict.fromkeys(summed, Kind.NUMBER)

    def set_columns(self, table: str) -> Mapping[str, str]:
        """Return the single headers that the settings give for this table, by our name."""
        given = next((names for key, names in self.settings.columns.items() if key == table), {})
        return {name: header for name, header in given.items() if isinstance(header, str)}

    def size_parts(self, table: str) -> tuple[str, ...]:
        """Return the headers whose sum is the size, if the settings list any and sizes count."""
        parts = self.settings.columns.get("arrivals", {}).get("size", ())
        is_summed = table == "arrivals" and self.reads_sizes
        return parts if is_summed and isinstance(parts, tuple) else ()

    def columns(self, table: str) -> dict[str, Kind]:
        """Return the columns that are used. Nothing in any other is held against the file."""
        kinds, model = columns_of(table), self.settings.model
        if table == "history":
            for name in (model.outcome, *model.features):
                is_number = name in (model.outcome, *DERIVED_FEATURES)
                kinds.setdefault(name, Kind.NUMBER if is_number else Kind.FEATURE)
        if table == "arrivals":
            if not self.features:
                del kinds["age"]
            if not self.reads_sizes:
                del kinds["size"]
            for name, categories in self.features.items():
                kinds.setdefault(name, Kind.NUMBER if categories is None else Kind.CATEGORY)
            if {"arrival_year", "arrival_month"} & set(self.features):
                kinds[ARRIVAL_DATE] = Kind.DATE
            for name, kind in self.counted_columns.items():
                kinds.setdefault(name, kind)
            for name in self.settings.report.groups:
                kinds.setdefault(name, Kind.FEATURE)
        return kinds

    def possible_columns(self, table: str) -> list[str]:
        """Return every column that this table can have under any settings."""
        features = (*self.settings.model.features, ARRIVAL_DATE) if table == "arrivals" else ()
        births = (DATE_OF_BIRTH,) if "age" in columns_of(table) else ()
        return list(dict.fromkeys([*columns_of(table), *self.columns(table), *features, *births]))

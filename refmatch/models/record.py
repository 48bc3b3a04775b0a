"""The stored form of a model."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from pydantic import model_validator

from refmatch.archive.folders import Files, FolderManifest, InnerPath
from refmatch.archive.records import Part
from refmatch.settings import Method

# The paper's cut-off for a location to have a model of its own.
OWN_MODEL_PERSONS = 200

# A release that reads only format 1 would pass over `Fit.is_risk`, so must refuse such a model.
FORMAT_WITH_RISKS = 2

CARD = "card.html"
CASES = "cases.json"

METHOD_NAMES: dict[Method, str] = {
    "location_mean": "each location's mean",
    "linear": "a linear model with location effects",
    "pooled_trees": "pooled trees",
    "location_trees": "trees for each location",
}


class Feature(Part):
    name: str
    categories: list[str] | None  # None for a number
    # For drift: the share of the history in each category or between edges, and last the blanks.
    edges: list[float] = []
    shares: list[float] = []


class Trees(Part):
    file: InnerPath  # XGBoost's JSON
    depth: int
    count: int


class Fit(Part):
    """One outcome's predictor. Lists have an item for each of the model's locations."""

    method: Method
    persons: list[int]
    # A location with fewer persons never looks better than the average of all locations.
    trusted_from: int = 0
    # For a risk, better means lower. Format 1 lacks this, and guards a risk as it does a score.
    is_risk: bool = False
    linear: InnerPath | None = None
    pooled: Trees | None = None  # they take the location's position as one more feature
    own: list[Trees | None] = []
    errors: dict[Method, float] = {}  # each candidate's root mean squared error, on held-out data


class LocationRecord(Part):
    name: str
    persons: int


class ModelRecord(FolderManifest):
    outcome: str
    binary: bool
    features: list[Feature]
    working_age: tuple[int, int]
    age_filtered: bool  # whether the history had ages
    locations: list[LocationRecord]
    fit: Fit
    out_migration: Fit | None = None
    arrivals: tuple[date, date] | None = None  # the first and the last
    history_sha256: str
    xgboost_version: str
    warnings: list[str]

    @model_validator(mode="before")
    @classmethod
    def _with_a_fit(cls, values: Any) -> Any:
        """The earliest models of this format are all trees for each location, and have no `fit`."""
        if "fit" in values:
            return values
        own, persons = ([one[key] for one in values["locations"]] for key in ("trees", "persons"))
        fit = {
            "method": "location_trees",
            "persons": persons,
            "pooled": values["pooled"],
            "own": own,
        }
        return {**values, "fit": fit}

    @property
    def persons(self) -> int:
        return sum(location.persons for location in self.locations)

    @property
    def small_locations(self) -> list[str]:
        return [place.name for place in self.locations if place.persons < OWN_MODEL_PERSONS]


@dataclass(frozen=True)
class Model:
    model_id: str
    record: ModelRecord
    files: Files  # all but the record
    stored_at: datetime | None = field(default=None, compare=False)

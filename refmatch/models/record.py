"""The stored form of a model."""

from dataclasses import dataclass

from refmatch.archive.folders import Files, FolderManifest, InnerPath
from refmatch.archive.records import Part

# The paper's cut-off for a location to have a model of its own.
OWN_MODEL_PERSONS = 200


class Feature(Part):
    name: str
    categories: list[str] | None  # None for a number


class Trees(Part):
    file: InnerPath  # XGBoost's JSON
    depth: int
    count: int


class LocationRecord(Part):
    name: str
    persons: int
    trees: Trees | None  # None where the pooled model stands in


class ModelRecord(FolderManifest):
    """The pooled trees take one more feature than the others: a position in `locations`."""

    outcome: str
    binary: bool
    features: list[Feature]
    working_age: tuple[int, int]
    age_filtered: bool  # whether the history had ages
    locations: list[LocationRecord]
    pooled: Trees
    history_sha256: str
    xgboost_version: str
    warnings: list[str]

    @property
    def persons(self) -> int:
        return sum(location.persons for location in self.locations)


@dataclass(frozen=True)
class Model:
    model_id: str
    record: ModelRecord
    files: Files  # all but the record

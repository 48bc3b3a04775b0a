"""How one run differs from another."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from refmatch.archive.runs import RunManifest
from refmatch.settings import Settings

# What the first changes shows in the inputs, and the others change only how a run is started.
_NO_CHANGE = ("files.", "schedule.", "threshold.review")


class Moves(NamedTuple):
    """Locations by case. A deferred case's is blank."""

    moved: dict[str, tuple[str, str]]
    added: dict[str, str]
    removed: dict[str, str]

    @property
    def counts(self) -> dict[str, int]:
        return {name: len(cases) for name, cases in self._asdict().items()}


def moves_between(before: Iterable[Mapping[str, str]], after: Iterable[Mapping[str, str]]) -> Moves:
    old, new = ({row["case_id"]: row["location"] for row in rows} for rows in (before, after))
    return Moves(
        moved={case: (at, new[case]) for case, at in old.items() if new.get(case, at) != at},
        added={case: at for case, at in new.items() if case not in old},
        removed={case: at for case, at in old.items() if case not in new},
    )


def changed_inputs(before: RunManifest, after: RunManifest) -> list[str]:
    """Cleaned inputs are compared, so the order of rows and unused columns do not count."""
    return [
        path
        for path in sorted(before.files | after.files)
        if path.startswith("inputs/") and before.files.get(path) != after.files.get(path)
    ]


def changed_settings(before: RunManifest, after: RunManifest) -> dict[str, tuple[object, object]]:
    old, new = (Settings.model_validate(run.settings).by_key() for run in (before, after))
    changed = (key for key in new if old[key] != new[key] and not key.startswith(_NO_CHANGE))
    return {key: (old[key], new[key]) for key in changed}

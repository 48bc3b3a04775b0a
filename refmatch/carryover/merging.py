"""Take repeated cases out of a quarter's tables, and put deferred ones back in."""

from dataclasses import replace

import pandas as pd

from refmatch.carryover.carried import Carried
from refmatch.intake.cases import sizes_of
from refmatch.intake.findings import Finding
from refmatch.intake.inbox import file_of
from refmatch.intake.table import Table, Tables, choice_columns, location_columns
from refmatch.settings import Settings


def without_placed(tables: Tables, carried: Carried) -> dict[str, Table]:
    """For a cumulative export. An override that would move a placed case stays, to be refused."""
    where = {case: carried.earlier.cases[case].location for case in carried.placed}
    kept = dict(tables)
    for name, table in tables.items():
        if name != "withdrawals" and table.has("case_id"):
            old = table.cells["case_id"].isin(where)
            if name == "overrides" and table.has("location"):
                old &= table.cells["case_id"].map(where) == table.cells["location"]
            kept[name] = replace(table, cells=table.cells[~old])
    return kept


def with_returning(
    tables: Tables, carried: Carried, settings: Settings
) -> tuple[dict[str, Table], list[Finding]]:
    """Valid tables with what was recorded of each deferred case, where nothing new is given."""
    merged, locations = dict(tables), tables["capacities"].distinct("location")
    if settings.capacity.unit == "persons" and not tables["arrivals"].has("size"):
        cells = tables["arrivals"].cells
        sizes = cells["case_id"].map(sizes_of(tables["arrivals"])).map(str).astype(object)
        merged["arrivals"] = replace(tables["arrivals"], cells=cells.assign(size=sizes))

    bans = recorded(carried, "eligibility")
    lists = recorded(carried, "preferences")
    persons = recorded(carried, "arrivals").cells
    if "arrivals" in tables or len(persons):  # a quarter with scores alone recorded no such rows
        bare = pd.DataFrame({"case_id": sorted(set(carried.returning) - set(persons["case_id"]))})
        persons = _joined(None, "arrivals", persons, bare.astype(object)).cells
    if len(persons):
        merged["arrivals"] = _arrivals(merged, persons)
    if len(bans.cells):
        merged["eligibility"] = _eligibility(tables.get("eligibility"), bans, locations)
    stale = list[str]()
    if len(lists.cells) and settings.preferences.source == "elicited":
        merged["preferences"], stale = _preferences(tables.get("preferences"), lists, locations)
    problem = "a deferred case's recorded choice is no longer a known location, and is passed over"
    fix = "Give it new choices, if it has any."
    return merged, [
        Finding(merged["preferences"].file, problem, fix, "warning", value=case) for case in stale
    ]


def recorded(carried: Carried, name: str) -> Table:
    """The returning cases' rows of a table, from the runs that deferred them."""
    earlier, parts = carried.earlier, [pd.DataFrame(columns=["case_id"], dtype=object)]
    for run, tables in earlier.recorded.items():
        cases = [case for case in carried.returning if earlier.cases[case].run == run]
        if cases and name in tables:
            parts.append(tables[name].cells[tables[name].cells["case_id"].isin(cases)])
    return _joined(None, name, *parts)


def _arrivals(tables: Tables, persons: pd.DataFrame) -> Table:
    """New rows replace the recorded, but a column that the new table lacks takes nothing away."""
    given = tables.get("arrivals")
    if given is None:
        cells = tables["scores"].cells[["case_id"]]
        cells = cells[~cells["case_id"].isin(persons["case_id"])]
    else:
        cells = given.cells
    again = persons["case_id"].isin(cells["case_id"])
    for column in persons.columns.intersection(["needs", "priority"]).difference(cells.columns):
        stated = persons[again].dropna(subset=column).groupby("case_id")[column]
        kept = stated.agg(";".join) if column == "needs" else stated.first()
        cells = cells.assign(**{column: cells["case_id"].map(kept)})
    # An export may number its persons afresh each quarter, so the old numbers are not kept.
    return _joined(
        given, "arrivals", cells, persons[~again].drop(columns="person_id", errors="ignore")
    )


def _eligibility(given: Table | None, bans: Table, locations: list[str]) -> Table:
    """A location that a table does not list is open to its cases."""
    old = bans.cells[["case_id", *(name for name in location_columns(bans) if name in locations)]]
    old = old.reindex(columns=["case_id", *locations]).astype(object).fillna("1")
    if given is None:
        return _joined(given, "eligibility", old)
    new = given.cells.assign(**{name: "1" for name in locations if not given.has(name)})
    return _joined(given, "eligibility", new, old[~old["case_id"].isin(new["case_id"])])


def _preferences(
    given: Table | None, lists: Table, locations: list[str]
) -> tuple[Table, list[str]]:
    """A row with no choice in it is no new answer. Also gives the cases that lost a choice."""
    new = lists.cells.iloc[:0] if given is None else given.cells
    new = new.dropna(subset=choice_columns(given or lists), how="all")
    old = lists.cells[~lists.cells["case_id"].isin(new["case_id"])]
    rows, stale = [], []
    for case, *names in old[["case_id", *choice_columns(lists)]].to_numpy():
        known = [name for name in dict.fromkeys(names) if name in locations]
        stale += [case] if len(known) < len(set(filter(None, names))) else []
        rows.append({"case_id": case} | {f"choice_{n}": name for n, name in enumerate(known, 1)})
    return _joined(given, "preferences", new, pd.DataFrame(rows, dtype=object)), stale


def _joined(given: Table | None, name: str, own: pd.DataFrame, *added: pd.DataFrame) -> Table:
    """Added rows are in no file, so they are numbered below zero."""
    cells = pd.concat([own, *added], ignore_index=True).astype(object)
    numbers = list(own.index) if given else []
    cells.index = pd.Index([*numbers, *range(-1, len(numbers) - len(cells) - 1, -1)], dtype=int)
    cells = cells.where(cells.notna(), None)
    return replace(given, cells=cells) if given else Table(name, file_of(name), 0, cells)

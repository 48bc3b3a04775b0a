"""Six synthetic families' rankings of four towns, written in each layout."""

from tests.support.dialects import as_text
from tests.support.tables import cells, problems, read

TOWNS = ["Ash", "Birch", "Cedar", "Elm Park"]
RANKINGS = {
    "K1": ["Birch", "Cedar", "Ash", "Elm Park"],
    "K2": ["Elm Park", "Ash", "Cedar", "Birch"],
    "K3": ["Cedar", "Elm Park", "Birch", "Ash"],
    "K4": ["Ash", "Elm Park", "Birch", "Cedar"],
    "K5": ["Birch", "Ash", "Elm Park", "Cedar"],
    "K6": ["Cedar", "Birch", "Elm Park", "Ash"],
}
QUARTER = {
    "capacities": as_text([["location", "capacity"], *([town, 2] for town in TOWNS)]),
    "arrivals": as_text([["case_id"], *([case] for case in RANKINGS)]),
}


def top(count):
    return {case: towns[:count] for case, towns in RANKINGS.items()}


def grid(header="{}", marks=(1, 2, 3, 4), blank=""):
    """`marks` are the cells for a family's first, second and later choices."""
    rows = [["Case ID", *map(header.format, TOWNS)]]
    for case, towns in RANKINGS.items():
        given = dict(zip(towns, marks, strict=False))
        rows.append([case, *(given.get(town, blank) for town in TOWNS)])
    return rows


def wide(*headers):
    return [["Case ID", *headers], *([case, *towns] for case, towns in top(len(headers)).items())]


def listed(header, count=4):
    return [["Case ID", header], *([case, ";".join(towns)] for case, towns in top(count).items())]


def long(town="location", rank="rank", marks=(1, 2, 3, 4)):
    rows = [["Case ID", town, rank]]
    for case, towns in RANKINGS.items():
        rows += [[case, *pair] for pair in zip(towns, marks, strict=False)]
    return rows


def reading(rows, order=None, *, name="preferences", settings=None, **more):
    """Return each case's choices and the findings. `rows` may be a file's bytes."""
    data = rows if isinstance(rows, bytes) else as_text(rows)
    settings = {"preferences": {"order": order}} | (settings or {})
    tables, found = read(QUARTER | {name: data} | more, settings)
    lines = cells(tables["preferences"]) if "preferences" in tables else []
    return {case: list(filter(None, towns)) for case, *towns in lines}, found


def complaints(found):
    return [one.problem for one in (*problems(found), *problems(found, "warning"))]

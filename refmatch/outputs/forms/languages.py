"""This gives the forms' wording in English, and in each language that a translation adds."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files

import pandas as pd

from refmatch.common.csv_files import csv_bytes
from refmatch.common.wording import nearest
from refmatch.domain.spelling import folded
from refmatch.intake.findings import Log
from refmatch.intake.formats import read_grids
from refmatch.intake.formats.grid import Grid
from refmatch.intake.layout import find_header
from refmatch.intake.sheets import choose_sheet

_LANGUAGE = re.compile(r"[^\W\d_][\w' -]*?\s*\(([a-z]{2,3}(?:-[A-Za-z0-9]{2,8})*)\)")
_PLACEHOLDER = re.compile(r"\{\w+\}")
_RIGHT_TO_LEFT = ("ar", "ckb", "dv", "fa", "he", "prs", "ps", "rhg", "sd", "ug", "ur", "yi")
_LOCATION = "location: "
_OUTCOME = "outcome"


@dataclass(frozen=True)
class Language:
    name: str  # as XLSForm wants it, such as "Arabic (ar)"
    code: str
    texts: Mapping[str, str]

    @property
    def direction(self) -> str:
        return "rtl" if self.code.partition("-")[0] in _RIGHT_TO_LEFT else "ltr"

    def say(self, key: str, **values: object) -> str:
        values = {_OUTCOME: self.texts.get(_OUTCOME), **values}
        return _PLACEHOLDER.sub(lambda name: str(values[name[0][1:-1]]), self.texts[key])

    def location(self, name: str) -> str:
        return self.texts[_LOCATION + name]


def english(locations: Sequence[str], outcome: str) -> Language:
    texts = tomllib.loads(
        files("refmatch.outputs.forms").joinpath("english.toml").read_text("utf-8")
    )
    texts |= {_OUTCOME: outcome} | {_LOCATION + name: name for name in locations}
    return Language("English (en)", "en", texts)


def translation_template(base: Language) -> bytes:
    """Write the table to translate. A byte-order mark makes Excel keep any script in it."""
    table = pd.DataFrame({"key": list(base.texts), base.name: list(base.texts.values())})
    return "\ufeff".encode() + csv_bytes(table)


def read_languages(log: Log, data: bytes, base: Language) -> list[Language]:
    """Read the languages, or raise TableError. English comes first, with any rewording."""
    grid = choose_sheet(log, "translations", read_grids(log, data, None, _recognised), _recognised)
    header, rows = _keyed_rows(log, grid, base)
    languages = {base.code: base}
    for at, title in enumerate(header[1:], 1):
        texts = {key: (row, cells[at]) for key, (row, cells) in rows.items() if any(cells[at:][:1])}
        match = _LANGUAGE.fullmatch(title)
        if match and languages.get(match[1], base) is base:
            name = base.name if match[1] == base.code else title
            languages[match[1]] = Language(name, match[1], _checked(log, title, texts, base))
        elif title or texts:
            problem = "the header is not the name and code of one more language"
            raise log.refusal(problem, 'Write it like "Arabic (ar)".', value=title)
    return list(languages.values())


def _recognised(row: Sequence[str]) -> int:
    return sum(folded(cell) == "key" or bool(_LANGUAGE.fullmatch(cell)) for cell in row)


def _keyed_rows(
    log: Log, grid: Grid, base: Language
) -> tuple[list[str], dict[str, tuple[int, list[str]]]]:
    top = find_header(grid, _recognised)
    if grid.code_page_assumed:
        raise log.refusal("the file is not Unicode", 'Save it as "CSV UTF-8" or as a workbook.')
    if folded(grid.rows[top][0]) != "key":
        fix = "Start from the translations.csv that `refmatch forms` writes."
        raise log.refusal("the first column is not headed key", fix, row=top)
    keys, rows = {folded(key): key for key in base.texts}, dict[str, tuple[int, list[str]]]()
    for number, cells in grid.rows.items():
        key = keys.get(folded(cells[0]))
        if number > top and (key in rows or any(cells[len(grid.rows[top]) :])):
            problem = "the key is repeated" if key in rows else "a cell has no header"
            raise log.refusal(problem, "Keep one row for each key.", row=number, value=cells[0])
        if number > top and key:
            rows[key] = number, cells
        elif number > top and not cells[0].startswith(_LOCATION):  # a location may be closed now
            like = nearest(cells[0], base.texts)
            fix = "Correct it, or remove the row."
            log.warn("the key is not used", fix, row=number, value=cells[0], suggestion=like)
    return grid.rows[top], rows


def _checked(
    log: Log, title: str, texts: Mapping[str, tuple[int, str]], base: Language
) -> dict[str, str]:
    """Check one language's texts, and fill each blank with the English."""
    for key, (row, text) in texts.items():
        wanted, given = (set(_PLACEHOLDER.findall(one)) for one in (base.texts[key], text))
        if wanted != given and not key.startswith(_LOCATION) and key != _OUTCOME:
            problem, fix = "a {placeholder} differs from the English", "Keep each as it is."
            raise log.refusal(problem, fix, row=row, column=title, value=text)
    if blank := [key for key in base.texts if key not in texts and not key.startswith(_LOCATION)]:
        problem, fix = "some wording stays in English", "Fill in those rows."
        log.warn(problem, fix, column=title, value=", ".join(blank))
    return {**base.texts, **{key: text for key, (_, text) in texts.items()}}

"""This writes and reads the one file that translates the forms and the explanations."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from refmatch.common.csv_files import csv_bytes
from refmatch.common.wording import listed, nearest
from refmatch.domain.spelling import folded
from refmatch.errors import InputError
from refmatch.intake.findings import Log, TableError
from refmatch.intake.formats import read_grids
from refmatch.intake.formats.grid import Grid
from refmatch.intake.layout import find_header
from refmatch.intake.sheets import choose_sheet
from refmatch.outputs.languages.language import (
    ENGLISH,
    LOCATION,
    OUTCOME,
    PROFILE,
    SENTENCES,
    SERVICE,
    VALUE,
    Language,
    Term,
)

_LANGUAGE = re.compile(r"[^\W\d_][\w' -]*?\s*\(([A-Za-z]{2,3})((?:-[A-Za-z0-9]{2,8})*)\)")
_SENTENCE_KEYS = {folded(key): key for key in SENTENCES}
# Another quarter may have other places, services and profiles, so any such key is welcome.
_TERM_KEYS = tuple(map(folded, (LOCATION, SERVICE, PROFILE)))


class _Row(NamedTuple):
    number: int
    cells: list[str]


@dataclass(frozen=True)
class Translations:
    file: str = ""
    languages: Sequence[Language] = (ENGLISH,)  # English comes first, with any rewording
    keys: Mapping[str, str] = field(default_factory=dict)  # of the file's rows, by folded key
    warnings: Sequence[str] = ()

    def language(self, code: str | None) -> Language:
        """Return the language that --language names, or raise InputError."""
        by_code = {one.code.lower(): one for one in self.languages}
        if found := by_code.get((code or ("" if self.file else ENGLISH.code)).lower()):
            return found
        if not self.file:
            raise InputError(
                "Only English is built in. Give --translations too, with the file that "
                "`refmatch forms` writes and a column for that language."
            )
        problem = f"has no language with the code {code}" if code else "needs --language too"
        codes = listed(one.code for one in self.languages)
        raise InputError(f"{self.file} {problem}. Give one of: {codes}.")

    def untranslated(self, language: Language, keys: Iterable[str]) -> list[str]:
        """Return a warning if any of these keys is blank or missing in this language."""
        lacking = [key for key in dict.fromkeys(keys) if language.lacks(key)]
        if not lacking:
            return []
        problem, fix = "some wording stays in English", "Fill in those rows."
        if any(folded(key) not in self.keys for key in lacking):
            fix += " `refmatch forms --translations` writes a copy with the rows that are missing."
        log = Log(self.file)
        log.warn(problem, fix, column=language.name, value=", ".join(lacking), times=len(lacking))
        return list(map(str, log.findings))

    def has_rows_for(self, terms: Iterable[Term]) -> bool:
        return all(folded(key) in self.keys for key in (*SENTENCES, *(one.key for one in terms)))

    def to_fill_in(self, terms: Iterable[Term]) -> bytes:
        """Write the table to translate, keeping what is translated already.

        A byte-order mark makes Excel keep any script in it.
        """
        wanted = [*(Term(key, text) for key, text in SENTENCES.items()), *terms]
        rows = {folded(term.key): term for term in wanted}
        rows |= {fold: Term(key, "") for fold, key in self.keys.items() if fold not in rows}
        english, *others = self.languages
        table = {
            "key": [term.key for term in rows.values()],
            english.name: [english.term(term) for term in rows.values()],
        }
        table |= {one.name: [one.texts.get(fold, "") for fold in rows] for one in others}
        return "\ufeff".encode() + csv_bytes(pd.DataFrame(table))


def read_translations(path: Path | None) -> Translations:
    """Read the file, or raise InputError. With no file there is English alone."""
    if path is None:
        return Translations()
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the translations in {path}: {error.strerror}.") from None
    log = Log(path.name)
    grid = choose_sheet(log, "translations", read_grids(log, data, None, _recognised), _recognised)
    header, rows = _keyed_rows(log, grid)
    languages = {ENGLISH.code: ENGLISH}
    for at, title in enumerate(header[1:], 1):
        texts = {key: row.cells[at] for key, row in rows.items() if row.cells[at]}
        name, code = _name_and_code(title)
        if code and languages.get(code.lower(), ENGLISH) is ENGLISH:
            _require_same_values(log, title, texts, rows)
            name = ENGLISH.name if code == ENGLISH.code else name
            languages[code.lower()] = Language(name, code, texts)
        elif title or texts:
            problem = "the header is not the name and code of one more language"
            fix = 'Write it like "Arabic (ar)", or remove the column.'
            raise log.refusal(problem, fix, value=title)
    if any(found.severity == "error" for found in log.findings):
        raise TableError(log.findings)
    keys = {key: row.cells[0] for key, row in rows.items()}
    warnings = [str(found) for found in log.findings if found.severity == "warning"]
    return Translations(path.name, list(languages.values()), keys, warnings)


def _name_and_code(title: str) -> tuple[str, str]:
    """Spell a column's header as XLSForm wants it. The code is empty if it names no language."""
    title = unicodedata.normalize("NFKC", title)
    if not (match := _LANGUAGE.fullmatch(title)):
        return title, ""
    code = match[1].lower() + match[2]
    return f"{title[: match.start(1)]}{code})", code


def _recognised(row: Sequence[str]) -> int:
    return sum(folded(cell) == "key" or bool(_name_and_code(cell)[1]) for cell in row)


def _keyed_rows(log: Log, grid: Grid) -> tuple[list[str], dict[str, _Row]]:
    """Return the header and the rows, with the column of keys moved to the front."""
    top = find_header(grid, _recognised)
    if grid.code_page_assumed:
        raise log.refusal("the file is not Unicode", 'Save it as "CSV UTF-8" or as a workbook.')
    titles = list(map(folded, grid.rows[top]))
    if "key" not in titles:
        fix = "Start from the translations.csv that `refmatch forms` writes."
        raise log.refusal("the column of keys is not headed key", fix, row=top)

    def key_first(cells: list[str]) -> list[str]:
        cells = cells + [""] * (len(titles) - len(cells))
        return [cells.pop(titles.index("key")), *cells]

    rows: dict[str, _Row] = {}
    for number in (number for number in grid.rows if number > top):
        cells = key_first(grid.rows[number])
        key = folded(cells[0])
        if key in rows or any(cells[len(titles) :]):
            problem = "the key is repeated" if key in rows else "a cell has no header"
            raise log.refusal(problem, "Keep one row for each key.", row=number, value=cells[0])
        if key in _SENTENCE_KEYS or key == OUTCOME or key.startswith(_TERM_KEYS):
            rows[key] = _Row(number, cells)
        else:
            like, fix = nearest(cells[0], SENTENCES), "Correct it, or remove the row."
            log.warn("the key is not used", fix, row=number, value=cells[0], suggestion=like)
    return key_first(grid.rows[top]), rows


def _require_same_values(
    log: Log, title: str, texts: Mapping[str, str], rows: Mapping[str, _Row]
) -> None:
    """Log an error for each sentence that drops a value, or asks for one that it is not given."""
    for key, text in texts.items():
        if key not in _SENTENCE_KEYS:
            continue
        wanted = sorted({value[0] for value in VALUE.finditer(SENTENCES[_SENTENCE_KEYS[key]])})
        if set(wanted) != {value[0] for value in VALUE.finditer(text)}:
            problem = f"a {{placeholder}} of {_SENTENCE_KEYS[key]} differs from the English"
            fix = f"Keep {listed(wanted)} as written, and add no other." if wanted else "Use none."
            log.error(problem, fix, row=rows[key].number, column=title, value=text)

"""This writes an XLSForm for KoboToolbox and ODK."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from refmatch.common.spreadsheet import add_sheet, workbook_bytes
from refmatch.domain.spelling import as_number, case_code, case_label, form_label, location_code
from refmatch.errors import InputError
from refmatch.intake.choices.headers import choice_header
from refmatch.outputs.forms.offers import Offers
from refmatch.outputs.forms.profiles import Detail, Profiles, described
from refmatch.outputs.languages.language import Language, Value

Row = dict[str, str]

# Each location has a number, and each case lists the numbers that it is offered.
_IS_OFFERED = "selected(instance('cases')/root/item[name = ${case_id}]/offered, place)"
# A workbook cuts a longer cell short, which would take the location's name off its label.
_LONGEST_LABEL = 32_767


def xlsform(offers: Offers, profiles: Profiles, languages: Sequence[Language]) -> bytes:
    sheets = {
        "survey": list(_questions(offers, languages, has_profiles=bool(profiles))),
        "choices": list(_lists(offers, profiles, languages)),
    }
    codes = Counter((row["list_name"], row["name"]) for row in sheets["choices"])
    codes.update(("labels", case_label(case)) for case in offers.cases if as_number(case))
    codes.update(("labels", case) for case in offers.cases if not as_number(case))
    if clashes := [code for (_, code), times in codes.items() if times > 1]:
        raise InputError(f"Two names would share the code {clashes[0]} in the form. Change one.")
    sheets["settings"] = [
        {
            "form_title": f"Choices of location, {offers.quarter}",
            "form_id": f"refmatch_{offers.quarter}",
            # ODK takes a changed form only under another version.
            "version": f"v{hashlib.sha256(repr(sheets).encode()).hexdigest()[:10]}",
            "default_language": languages[0].name,
        }
    ]

    def fill(book: Any) -> None:
        for name, rows in sheets.items():
            header = list(dict.fromkeys(column for row in rows for column in row))
            add_sheet(book, name, [header, *([row.get(key, "") for key in header] for row in rows)])

    return workbook_bytes(fill)


def _questions(
    offers: Offers, languages: Sequence[Language], *, has_profiles: bool
) -> Iterator[Row]:
    def said(column: str, key: str, **values: Value) -> Row:
        return {f"{column}::{one.name}": form_label(one.say(key, **values)) for one in languages}

    def asked(name: str, key: str, **values: Value) -> Row:
        """An export that is headed by labels must still say which question each is."""
        return {"name": name} | {
            column: label if choice_header(label) == name else f"{label} [{name}]"
            for column, label in said("label", key, **values).items()
        }

    # The server's own time is when it received the answer, which offline may be days later.
    yield {"type": "end", "name": "end"}
    about_case = {"required": "yes", "appearance": "minimal autocomplete"}
    yield {"type": "select_one cases"} | asked("case_id", "case") | about_case
    for key in ("how", "honest", "held"):
        yield {"type": "note", "name": f"note_{key}"} | said("label", key, most=offers.most_choices)
    for rank in range(1, offers.most_choices + 1):
        earlier = [f"${{choice_{before}}}" for before in range(1, rank)]
        yield {
            "type": "select_one locations",
            **asked(f"choice_{rank}", "choice", rank=rank),
            **said("hint", "optional"),
            "appearance": "" if has_profiles else "minimal",  # a drop-down would cut them short
            "relevant": f"{earlier[-1] if earlier else '${case_id}'} != ''",
            "choice_filter": " and ".join([_IS_OFFERED, *(f"name != {one}" for one in earlier)]),
            # The filter misses a repeat that is made by going back to an earlier question.
            "constraint": " and ".join(f". != {one}" for one in earlier),
            **(said("constraint_message", "repeated") if earlier else {}),
        }


def _label(location: str, details: Sequence[Detail], language: Language) -> str:
    """Describe a place in its own label, which only the families that it is open to can see.

    A note for each place would add columns to the export that look like a ranking.
    """
    # Unicode's isolates do in plain text what <bdi> does on a page.
    isolated = ("\u2068{}\u2069" if details and language.direction == "rtl" else "{}").format
    parts = [isolated(language.location(location))]
    for heading, texts in described(details, language):
        parts.append(f"{isolated(heading)}: {', '.join(map(isolated, texts))}")
    label = form_label(" · ".join(parts))
    if len(f"{label} [{location}]") > _LONGEST_LABEL:
        raise InputError(f"The profile of {location} is too long for a form. Shorten it.")
    return label


def _lists(offers: Offers, profiles: Profiles, languages: Sequence[Language]) -> Iterator[Row]:
    for position, name in enumerate(offers.locations, 1):
        own, row = form_label(name), {"list_name": "locations", "name": location_code(name)}
        for language in languages:
            label = _label(name, profiles.get(name, ()), language)
            is_plain = label == own and as_number(own) in (None, own)
            row[f"label::{language.name}"] = own if is_plain else f"{label} [{own}]"
        yield row | {"place": str(position)}
    for case, offered in zip(offers.cases, offers.offered, strict=True):
        yield {
            "list_name": "cases",
            "name": case_code(case),
            **{f"label::{language.name}": case_label(case) for language in languages},
            "offered": " ".join(map(str, np.flatnonzero(offered) + 1)),
        }

"""This writes a page to print for each family, with its predicted outcome at each location."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from refmatch.common.pages import templates_of
from refmatch.mechanism.arithmetic import MILLION
from refmatch.outputs.forms.offers import Offers
from refmatch.outputs.forms.profiles import Profiles, described
from refmatch.outputs.languages.language import Language, Term


class Line(NamedTuple):
    location: str
    figure: str
    bar: int  # in hundredths of the full width


def family_sheets(
    offers: Offers,
    profiles: Profiles,
    language: Language,
    *,
    outcome: Term,
    chances: bool,
    may_defer: bool,
    paced: bool,
    synthetic: bool,
) -> bytes:
    """Write the sheets. Locations stand in the order of their names, to recommend none."""
    page = templates_of("refmatch.outputs.forms").get_template("sheets.html")
    return page.render(
        quarter=offers.quarter,
        families=_families(offers, chances),
        most=offers.most_choices,
        language=language,
        say=language.html,
        profiles={name: described(details, language) for name, details in profiles.items()},
        outcome=(outcome,),
        paced=paced,
        chances=chances,
        may_defer=may_defer,
        synthetic=synthetic,
    ).encode()


def _families(offers: Offers, chances: bool) -> Iterator[tuple[str, bool, list[Line]]]:
    """Yield each family's lines. Bars start at zero and share a scale, to be fair to the eye."""
    shown = offers.scores[offers.offered]
    full = MILLION if chances else max(int(shown.max()), 1)
    decimals = min(max(9 - len(str(int(np.abs(shown).max()))), 0), 6)  # three digits of the largest
    for row, case in enumerate(offers.cases):
        lines = []
        for column in np.flatnonzero(offers.offered[row]):
            score = int(offers.scores[row, column])
            figure = f"{score / MILLION:.0%}" if chances else f"{score / MILLION:.{decimals}f}"
            lines.append(Line(offers.locations[column], figure, max(round(100 * score / full), 0)))
        yield case, bool(offers.scored[row]), lines

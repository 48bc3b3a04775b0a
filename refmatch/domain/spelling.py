"""This says when two spellings are one name. Their letters and digits must agree exactly."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from decimal import Context, Decimal
from functools import lru_cache

_INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u2060\ufeff"
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys(_INVISIBLE, "")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u2018\u2019\u02bc", "'")
    | dict.fromkeys("\u201c\u201d", '"')
    | {"_": " "}
)
_WHOLE = re.compile(r"([0-9]+)[.,]00?")
_TAG = re.compile(r"(?s).*\[(.+)\]")

YES = frozenset(("1", "yes", "y", "true", "t", "oui", "ja", "si", "sí", "vrai", "wahr"))
NO = frozenset(("0", "no", "n", "false", "f", "non", "nein", "faux", "falsch"))

# Folded spellings of "missing". NA is also a country, and "none" also an education.
BLANK = frozenset(("n/a", "#n/a", "n.a.", "nan", "null", "<na>", "\\n", "-", "--", "---", "."))
NOTHING = BLANK | {"na", "none", "no"}
NO_NUMBER = BLANK | {"na", "none", "missing", "unknown", "?"}


def trimmed(text: str) -> str:
    """Strip white space and invisible marks from both ends, and use one kind of line end."""
    text = text.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).strip(f"{_INVISIBLE} ").strip()
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def undotted(text: str) -> str:
    """Turn a spreadsheet's 12.0 back into 12."""
    return match[1] if (match := _WHOLE.fullmatch(text)) else text


def plain_text(text: str) -> str:
    """Take letter case, Unicode form, typography and extra spaces out of a text."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().translate(_TYPOGRAPHY).split())


@lru_cache(maxsize=1 << 16)
def folded(text: str) -> str:
    """Return a key that all spellings of a name share. A space counts only between digits."""
    return undotted(re.sub(r"(?<!\d) | (?!\d)", "", plain_text(text)))


def header_key(text: str) -> str:
    """Return a header's key, in which punctuation does not count: `Case-ID` is `case_id`."""
    return re.sub(r"\W", "", folded(text)) or text


def truth(text: str) -> str | None:
    """Return "1" for a word that means yes, "0" for one that means no, and otherwise None."""
    return "1" if folded(text) in YES else "0" if folded(text) in NO else None


def tag_of(text: str) -> str | None:
    """Return the text in square brackets at the end, where a form's label gives its name."""
    return match[1] if (match := _TAG.fullmatch(text)) else None


def form_code(name: str) -> str:
    """Write a name in the characters that every form tool takes as an answer's value."""
    return re.sub(r"[^A-Za-z0-9_.-]|^-", lambda other: f"u{ord(other[0]):x}.", name)


def as_number(text: str) -> str | None:
    """Return what a text becomes when KoboToolbox's workbook stores it as a number, if it does."""
    try:
        return f"{float(text):.15g}"  # a workbook keeps 15 digits
    except ValueError:
        return None


def case_code(case: str) -> str:
    """Return a case's value in a form. It never looks like a number, so that 007 stays 007."""
    code = form_code(case)
    return f"ID_{code}" if as_number(code) else code


def case_label(case: str) -> str:
    """Return what a form shows for a case, which never looks like a number either."""
    label = form_label(case)
    return f"ID {label}" if as_number(label) else label


def location_code(name: str) -> str:
    """Return a location's value in a form, which comes back unchanged from any export."""
    code = form_code(name.replace(" ", "_"))
    return code if as_number(code) in (None, code) else f"ID_{code}"


def form_label(text: str) -> str:
    """Swap the marks that a form would read as markup for their full-width look-alikes."""
    return re.sub(
        r"[$*`<>&#\\\[\]]|(?<![^\W_])_|_(?![^\W_])|^[=+@-]",
        lambda mark: chr(ord(mark[0]) + 0xFEE0),
        " ".join(text.split()),
    )


class Locations:
    """This finds the locations of `capacities` under every spelling that is surely theirs."""

    def __init__(self, names: Iterable[str] = (), aliases: Mapping[str, str] | None = None) -> None:
        self.names = frozenset(names)
        own = {folded(name): name for name in sorted(self.names)}
        codes = {folded(location_code(name)): name for name in own.values()}
        aliased = {
            folded(other): own[folded(name)]
            for other, name in (aliases or {}).items()
            if folded(name) in own
        }
        self._written = [*self.names, *(aliases or ())]
        self._by_fold = codes | aliased | own

    def find(self, text: str) -> str | None:
        return text if text in self.names else self._by_fold.get(folded(text))

    def find_label(self, text: str) -> str | None:
        """Find a location as `find` does, or else by the tag of a form's label."""
        tag = tag_of(text)
        return self.find(text) or (self.find(tag) if tag else None)

    def most_pieces(self, separator: str) -> int:
        """Count the most pieces that a location's name can fall into when a list is split."""
        return 1 + max((name.count(separator) for name in self._written), default=0)

    def respelt(self, text: str) -> str:
        return self.find(text) or text


class Lookalikes:
    """This finds which of some known ids a spreadsheet or an export could have altered."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._by_likeness = defaultdict[str, list[str]](list)
        self._by_alteration = defaultdict[str, list[str]](list)
        for case in sorted(ids):
            self._by_likeness[id_likeness(case)].append(case)
            for altered in {_run_together(case), _as_a_double(case)} - {case}:
                self._by_alteration[id_likeness(altered)].append(case)

    def of(self, case: str) -> list[str]:
        """Return the known ids that this one may once have been."""
        if not self._by_likeness:
            return []
        likeness, joined = id_likeness(case), id_likeness(_run_together(case))
        found = self._by_likeness.get(likeness) or self._by_alteration.get(likeness)
        return found or self._by_likeness.get(joined, [])


def _run_together(case: str) -> str:
    """Take out the marks between digits, which a number format adds and an import drops."""
    return re.sub(r"(?<=[0-9])[\W_](?=[0-9])", "", case)


def _as_a_double(case: str) -> str:
    """Give a long number as Excel keeps it, with zeros after the fifteenth digit."""
    digits = case.lstrip("0")
    return digits[:15].ljust(len(digits), "0") if digits.isdecimal() else case


def id_likeness(case_id: str) -> str:
    """Return what is left of an id after the changes that spreadsheets and exports make.

    Two ids with the same likeness are never taken to be one. They are only a reason to ask.
    """
    text = folded(case_id)
    if len(text) < 40 and re.fullmatch(r"[0-9]*\.[0-9]+|[0-9]+(?:e\+?[0-9]{1,2})?", text):
        return f"{Decimal(text).normalize(Context(prec=40)):f}"
    words = re.findall(r"[0-9]+|[^0-9]+", text)
    plain = (
        word.lstrip("0") or "0" if word.isdigit() else re.sub(r"\W", "", word) for word in words
    )
    return " ".join(filter(None, plain)) or text


def category_key(categories: Iterable[str]) -> Callable[[str], str]:
    """Return what makes two spellings one category. F is false only among yeses and noes."""
    if all(map(truth, categories)):
        return lambda text: truth(text) or folded(text)
    return folded

"""Every column has a kind, which says how its cells are cleaned and what they become."""

from enum import Enum, auto


class Kind(Enum):
    CASE = auto()
    ID = auto()
    NAME = auto()  # a location, in a table that says how it is spelt
    LOCATION = auto()
    WHOLE = auto()
    NUMBER = auto()
    FEATURE = auto()  # numbers or categories, as the history shows
    CATEGORY = auto()
    LABELS = auto()
    DATE = auto()
    TEXT = auto()

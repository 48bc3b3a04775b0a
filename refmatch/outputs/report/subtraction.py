"""This keeps several tables about the same families from giving one away between them.

Each table may be safe by `privacy.showable`. Yet if a quarter has 21 families, and a location has
20 of those and no others, the two means give the last family's result.
"""

from collections.abc import Sequence

import numpy as np

from refmatch.common.arrays import Floats, Ints, Mask

_TOLERANCE = 1e-9


def showable_together(groups: Sequence[Mask]) -> list[bool]:
    """Say which groups may show a mean beside the whole's, taking the largest first.

    No sum or difference of the totals that are shown then rests on only one or two families.
    """
    if not groups:
        return []
    # Families that are in the very same groups cannot be told apart, so they make one kind.
    packed, sizes = np.unique(np.packbits(groups, axis=0).T, axis=0, return_counts=True)
    kinds = np.unpackbits(packed, axis=1, count=len(groups)).T
    # The rows of `known` are orthonormal, and span every total that a reader can work out.
    known, rank = np.zeros((len(groups) + 1, len(sizes))), 1
    known[0] = 1 / np.sqrt(len(sizes))
    exposure, shown = np.square(known[0]), [True] * len(groups)
    for at in np.argsort([-group.sum() for group in groups], kind="stable"):
        news = kinds[at] - (known[:rank] @ kinds[at]) @ known[:rank]
        if (length := news @ news) < _TOLERANCE:
            continue
        known[rank] = news / np.sqrt(length)
        with_group = exposure + np.square(known[rank])
        if _isolates(known[: rank + 1], with_group, sizes):
            shown[at] = False
        else:
            exposure, rank = with_group, rank + 1
    return shown


def _isolates(known: Floats, exposure: Floats, sizes: Ints) -> bool:
    """Say whether some known total is of one or two families alone.

    `exposure` is the diagonal of the projection onto the known totals. It is 1 for a kind whose
    own total is known. Two single families' total is known if their block of it has an eigenvalue
    of 1, for which one of them needs an exposure of a half.
    """
    if (exposure[sizes <= 2] > 1 - _TOLERANCE).any():
        return True
    for one in np.flatnonzero((sizes == 1) & (exposure > 0.5 - _TOLERANCE)):
        determinants = (1 - exposure[one]) * (1 - exposure) - np.square(known[:, one] @ known)
        determinants[one] = 1
        if (determinants[sizes == 1] < _TOLERANCE).any():
            return True
    return False

"""An inferred list ranks locations by predicted out-migration, lowest first, as the paper does."""

import numpy as np

from refmatch.common.arrays import Floats, Ints, Mask
from refmatch.mechanism.instance import NOWHERE


def ranked_by_risk(risks: Floats, offered: Mask, cap: int) -> Ints:
    """Return each row's offered columns, padded with NOWHERE. Equal risks go by column."""
    order = np.argsort(np.where(offered, risks.round(6), np.inf), axis=1, kind="stable")
    lists = np.where(np.take_along_axis(offered, order, axis=1), order, NOWHERE)
    return lists[:, : cap or None]

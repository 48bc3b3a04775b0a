"""A model's card says what it learnt from, and how well it predicted unseen families."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from refmatch.common.arrays import Floats, Ints, Mask
from refmatch.common.pages import templates_of
from refmatch.common.wording import natural, on_scale
from refmatch.models.record import METHOD_NAMES, OWN_MODEL_PERSONS, Feature
from refmatch.models.training import Trained
from refmatch.outputs.report.privacy import showable


@dataclass(frozen=True)
class Result:
    """This is how well the model did on some held-out persons."""

    persons: int
    observed: float
    predicted: float
    error: float


def render_card(trained: Trained, *, synthetic: bool) -> bytes:
    record, sample, comparison = trained.record, trained.sample, trained.comparison
    held_out, predicted = comparison.held_out, comparison.predictions[record.fit.method]

    def result(members: Ints) -> Result:
        ours, real = predicted[members], held_out.outcomes[members]
        return Result(len(ours), real.mean(), ours.mean(), np.sqrt(np.square(ours - real).mean()))

    def results(parts: Iterable[Mask]) -> list[Result | None]:
        """Give the result of each part of the held-out persons, or None if it may not be shown."""
        rows = [np.flatnonzero(members) for members in parts]
        shown = showable([len(set(held_out.families[part].tolist())) for part in rows])
        return [result(part) if ok else None for part, ok in zip(rows, shown, strict=True)]

    tenth = np.argsort(np.argsort(predicted, kind="stable")) * 10 // len(predicted)
    by_location = results(held_out.locations == at for at in range(len(record.locations)))
    places = zip(record.locations, by_location, strict=True)
    groups = {}
    for feature, values in zip(record.features, held_out.inputs.T, strict=True):
        names, codes = _groups(feature, values)
        found = zip(names, results(codes == at for at in range(len(names))), strict=True)
        groups[feature.name] = {name: one for name, one in found if one}
    templates = templates_of("refmatch.outputs.report")
    templates.filters["outcome"] = on_scale(record.binary, float(sample.outcomes.std()))
    return (
        templates.get_template("card.html")
        .render(
            model=record,
            names=METHOD_NAMES,
            small=OWN_MODEL_PERSONS,
            synthetic=synthetic,
            rows=trained.rows,
            unknown=trained.unknown,
            families=len(set(sample.families.tolist())),
            mean=sample.outcomes.mean(),
            held_out=len(held_out),
            by_date=comparison.by_date,
            best=comparison.best,
            baseline=comparison.error(comparison.baseline),
            calibration=list(filter(None, results(tenth == number for number in range(10)))),
            locations=sorted(places, key=lambda pair: natural(pair[0].name)),
            groups=groups,
        )
        .encode()
    )


def _groups(feature: Feature, values: Floats) -> tuple[list[str], Floats]:
    """Return the names of a feature's groups, and each person's index among them.

    The first and last ranges of a number are left open, since an extreme value is one person's.
    """
    names, codes = feature.categories, values
    if names is None:
        edges = [f"{edge:g}" for edge in feature.edges]
        inner = (f"over {low}, up to {high}" for low, high in pairwise(edges))
        names = [f"up to {edges[0]}", *inner, f"over {edges[-1]}"] if edges else []
        codes = np.searchsorted(feature.edges, values).astype(np.float64)
    return [*names, "(blank)"], np.where(np.isnan(values), len(names), codes)

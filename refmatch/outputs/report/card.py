"""A model's card says what it learnt from, and how well it predicted unseen families."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from refmatch.common.arrays import Floats, Mask
from refmatch.common.pages import templates_of
from refmatch.common.wording import natural, on_scale
from refmatch.models.record import METHOD_NAMES, OWN_MODEL_PERSONS, Feature
from refmatch.models.training import Trained
from refmatch.outputs.report.breakdowns import SMALLEST_GROUP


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

    def result(members: Mask) -> Result | None:
        if len(set(held_out.families[members].tolist())) < SMALLEST_GROUP:
            return None
        ours, real = predicted[members], held_out.outcomes[members]
        return Result(len(ours), real.mean(), ours.mean(), np.sqrt(np.square(ours - real).mean()))

    tenth = np.argsort(np.argsort(predicted, kind="stable")) * 10 // len(predicted)
    places = [
        (place, result(held_out.locations == at)) for at, place in enumerate(record.locations)
    ]
    groups = {
        feature.name: {
            name: found for name, members in _groups(feature, values) if (found := result(members))
        }
        for feature, values in zip(record.features, held_out.inputs.T, strict=True)
    }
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
            calibration=list(filter(None, (result(tenth == number) for number in range(10)))),
            locations=sorted(places, key=lambda pair: natural(pair[0].name)),
            groups=groups,
        )
        .encode()
    )


def _groups(feature: Feature, values: Floats) -> Iterator[tuple[str, Mask]]:
    for code, category in enumerate(feature.categories or ()):
        yield category, values == code
    if feature.categories is None:
        bins = np.where(np.isnan(values), -1, np.searchsorted(feature.edges, values))
        for members in (bins == number for number in np.unique(bins[bins >= 0])):
            ends = dict.fromkeys(
                f"{end:g}" for end in (values[members].min(), values[members].max())
            )
            yield " to ".join(ends), members
    yield "(blank)", np.isnan(values)

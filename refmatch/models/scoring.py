"""Score each arriving case at each location: the mean over its working-age members."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from refmatch.common.wording import counted, listed
from refmatch.domain.spelling import Locations
from refmatch.errors import InputError
from refmatch.models import guards
from refmatch.models.candidates import Predictor
from refmatch.models.features import encode, gaps, of_working_age
from refmatch.models.record import OWN_MODEL_PERSONS, Fit, Model


@dataclass(frozen=True)
class Scorer:
    model: Model
    members: pd.DataFrame  # the rows of `arrivals` to score
    locations: Sequence[str]
    aliases: Mapping[str, str]

    @cached_property
    def cases(self) -> list[str]:
        return sorted(set(self.members["case_id"]))

    def predict(self, fit: Fit) -> pd.DataFrame:
        """Predict an outcome at each location, for each case that has a working-age member."""
        if cause := guards.why_unreadable(self.model, fit):
            raise InputError(f"{cause} Or make a model here, with `refmatch train`.")
        persons, features = self._persons, self.model.record.features
        if persons.empty:
            return pd.DataFrame(columns=list(self.locations), dtype=float)
        values = Predictor(fit, self.model.files, features).predict(encode(persons, features))
        columns = [self._positions.get(name, -1) for name in self.locations]
        by_person = pd.DataFrame(values[:, columns], columns=list(self.locations))
        return by_person.groupby(persons["case_id"].to_numpy()).mean()

    def warnings(self, file: str) -> Iterator[str]:
        record = self.model.record
        yield from gaps(self._persons, record.features, file)
        sizes = {name: record.locations[at].persons for name, at in sorted(self._positions.items())}
        if small := [name for name, size in sizes.items() if size < OWN_MODEL_PERSONS]:
            yield (
                f"Scores lean on pooled data at {counted(len(small), 'location')} with under "
                f"{OWN_MODEL_PERSONS} persons in the history: {listed(small, most=10)}."
            )
        if new := [name for name in self.locations if name not in sizes]:
            yield (
                f"The average over all locations scores {counted(len(new), 'location')} with "
                f"no history: {listed(new, most=10)}. If it spells them otherwise, add [aliases]."
            )
        if record.age_filtered and "age" not in self.members:
            yield f"{file} has no age column, so everyone counts as of working age."
        if len(self._persons):
            yield from guards.drift(self.model, self._persons)

    def warnings_on_risks(self) -> Iterator[str]:
        """Warn if the model is of format 1, and its guard flatters one of these locations."""
        fit = self.model.record.out_migration
        if fit is None or fit.is_risk:
            return
        thin = [name for name, at in self._positions.items() if fit.persons[at] < fit.trusted_from]
        if thin:
            yield (
                f"Model {self.model.model_id} is from an earlier release, which can understate "
                f"out-migration at a location with under {fit.trusted_from} persons in the "
                f"history. So inferred lists may rank {listed(sorted(thin), most=10)} too high. "
                "Train again to correct this."
            )

    @cached_property
    def _persons(self) -> pd.DataFrame:
        """Sorted, since a sum of doubles depends on its order, which must not be the file's."""
        record, cells = self.model.record, self.members
        persons = cells[of_working_age(cells, record.working_age)]
        return persons.sort_values(["case_id", *(feature.name for feature in record.features)])

    @cached_property
    def _positions(self) -> dict[str, int]:
        """Of the locations that the model knows. Of two spellings, the longer history counts."""
        spellings = Locations(self.locations, self.aliases)
        known = sorted(enumerate(self.model.record.locations), key=lambda pair: pair[1].persons)
        return {name: at for at, place in known if (name := spellings.find(place.name))}

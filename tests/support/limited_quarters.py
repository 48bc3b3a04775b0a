"""This is a tiny quarter with every kind of limit, and its answer by full enumeration.

It is worked out from the definitions in docs/rules.md, and shares no code with refmatch.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from hashlib import sha256
from itertools import product

from tests.support.dialects import as_text

PLACES = ("A", "B", "C")
SEED, TOLERANCE = "test", Fraction(1, 2)


@dataclass(frozen=True)
class Family:
    size: int
    children: int
    origin: str
    scores: dict  # in thousandths, for its eligible places
    link: str
    tie: str


@dataclass
class Quarter:
    families: dict
    lists: dict  # by each party's first case
    seats: dict  # capacities, or a key's shares
    quotas: list
    in_persons: bool
    has_key: bool
    has_balance: bool
    has_floors: bool
    may_defer: bool
    share_of_max: str

    @classmethod
    def drawn(cls, rng):
        cases, families = [f"F{number}" for number in range(rng.randint(3, 6))], {}
        for at, case in enumerate(cases):
            size, spread = rng.randint(1, 3), rng.choice([3, 999])
            scores = {place: rng.randint(1, spread) for place in PLACES if rng.random() < 0.9}
            link = rng.choice(cases[:at]) if at and rng.random() < 0.2 else ""
            tie = rng.choice(PLACES) if at == 0 and rng.random() < 0.2 else ""
            families[case] = Family(size, rng.randrange(size), rng.choice("xy"), scores, link, tie)
        in_persons, has_key = rng.random() < 0.5, rng.random() < 0.4
        seats = {place: rng.randint(2, 4) * (1 + in_persons) for place in PLACES}
        pairs = product(PLACES, ["cases", "persons", "children", "origin=x"])
        quotas = [
            (place, counts, rng.choice([0, 0, 1, 2]), rng.choice([None, 2, 3, 4]))
            for place, counts in rng.sample(list(pairs), rng.randint(0, 3))
        ]
        flags = has_key and rng.random() < 0.5, rng.random() < 0.5, rng.random() < 0.5
        share = rng.choice(["0", "0.8", "0.9", "0.97", "1"])
        quarter = cls(families, {}, seats, quotas, in_persons, has_key, *flags, share)
        for party in quarter.parties:
            quarter.lists[party[0]] = tuple(rng.sample(PLACES, rng.randint(0, 3)))
        return quarter

    def settings(self, rule):
        return "\n".join(
            [
                f'[threshold]\nshare_of_max = {self.share_of_max}\nrule = "{rule}"',
                'floors = "origin"' * self.has_floors,
                f"[capacity]\ntolerance = {float(TOLERANCE)}",
                'unit = "persons"' * self.in_persons,
                'balance = ["origin"]' * self.has_balance,
                'shortfall = "defer"' * self.may_defer,
            ]
        )

    def tables(self):
        families = self.families.items()
        tables = {
            "capacities": [
                ["location", "share" if self.has_key else "capacity"],
                *self.seats.items(),
            ],
            "quotas": [["location", "counts", "minimum", "maximum"]]
            + [[*quota[:3], "" if quota[3] is None else quota[3]] for quota in self.quotas],
            "arrivals": [["case_id", "size", "children", "origin", "linked_to", "tied_location"]]
            + [[case, f.size, f.children, f.origin, f.link, f.tie] for case, f in families],
            "scores": [["case_id", *PLACES]]
            + [
                [case, *(f.scores[at] / 1000 if at in f.scores else "" for at in PLACES)]
                for case, f in families
            ],
            "preferences": [["case_id", "choice_1", "choice_2", "choice_3"]]
            + [[case, *names, *[""] * (3 - len(names))] for case, names in self.lists.items()],
        }
        return {name: as_text(lines) for name, lines in tables.items()}

    @property
    def parties(self):
        """List the parties in the order of their tickets."""
        party_of = {}
        for case, family in self.families.items():  # a link is always to an earlier id
            party_of[case] = party_of[family.link] if family.link else []
            party_of[case].append(case)
        parties = {tuple(party) for party in party_of.values()}
        return sorted(parties, key=lambda one: sha256(f"{SEED}:{one[0]}".encode()).digest())

    def amount(self, case, counts):
        family = self.families[case]
        seats = family.size if self.in_persons else 1
        amounts = {"cases": 1, "persons": family.size, "children": family.children, "seats": seats}
        return amounts.get(counts, seats * (counts == f"origin={family.origin}"))

    def used(self, plan, counts, place):
        return sum(self.amount(case, counts) for case, at in plan.items() if at == place)

    def key_bounds(self, cases):
        for counts in ["seats", *(["origin=x", "origin=y"] if self.has_balance else [])]:
            arrived = sum(self.amount(case, counts) for case in cases)
            for place, share in self.seats.items():
                due = Fraction(arrived * share, sum(self.seats.values()))
                ends = math.floor(due * (1 - TOLERANCE)), math.ceil(due * (1 + TOLERANCE))
                yield (place, counts, *ends)

    def keeps(self, plan, bounds):
        return all(
            least <= self.used(plan, counts, place) <= (math.inf if most is None else most)
            for place, counts, least, most in bounds
        )

    @property
    def tied(self):
        ties = ((party, self.families[party[0]].tie) for party in self.parties)
        return {case: tie for party, tie in ties if tie for case in party}

    def plans(self, parties):
        """List every way to place these parties within the maximums alone."""
        maximums = [(place, counts, 0, most) for place, counts, _, most in self.quotas]
        maximums += [] if self.has_key else [(at, "seats", 0, self.seats[at]) for at in PLACES]
        options = [
            [at for at in PLACES if all(at in self.families[case].scores for case in party)]
            for party in parties
        ]
        plans = (
            self.tied
            | {case: at for party, at in zip(parties, places, strict=True) for case in party}
            for places in product(*options)
        )
        return [plan for plan in plans if self.keeps(plan, maximums)]

    def total(self, plan, origins="xy"):
        families = ((self.families[case], at) for case, at in plan.items() if case not in self.tied)
        return 1000 * sum(one.scores[at] for one, at in families if one.origin in origins)

    def floor(self, plan, origin):
        seats = dict(self.seats)
        if self.has_key:
            seats = {at: most for at, counts, _, most in self.key_bounds(plan) if counts == "seats"}
        seats = {at: seats[at] - self.used(self.tied, "seats", at) for at in PLACES}
        drawn = (self.families[case] for case in plan if case not in self.tied)
        return sum(
            sum(seats[at] * score * 1000 for at, score in one.scores.items())
            // sum(seats[at] for at in one.scores)
            for one in drawn
            if one.origin == origin
        )

    def acceptable(self):
        """Return the admitted parties and their plans, or that the run stops or eases a bound."""
        if not self.plans([]):
            return "stops"
        admitted = []
        for party in (party for party in self.parties if party[0] not in self.tied):
            if self.plans([*admitted, party]):
                admitted.append(party)
            elif not self.may_defer:
                return "stops"
        plans = [plan for plan in self.plans(admitted) if self.keeps(plan, self.quotas)]
        if not plans:
            return "eases" if self.may_defer else "stops"
        if self.has_key:
            plans = [plan for plan in plans if self.keeps(plan, self.key_bounds(plan))]
            if not plans:
                return "eases"
        for origin in "xy" * self.has_floors:
            plans = [plan for plan in plans if self.total(plan, origin) >= self.floor(plan, origin)]
        return (admitted, plans) if plans else "stops"

    def outcome(self, admitted, plans, rule):
        """Return the places, each granted party's first case, and the best total."""
        best, granted = max(map(self.total, plans)), set()
        required = math.ceil(best * Fraction(self.share_of_max))
        for turn, (case, *_) in enumerate(admitted, start=1):
            owed = best - (best - required) * turn // len(admitted) if rule == "paced" else required
            menu = {plan[case] for plan in plans if self.total(plan) >= owed}
            if choice := next((at for at in self.lists[case] if at in menu), None):
                menu, granted = {choice}, granted | {case}
            plans = [plan for plan in plans if plan[case] in menu]
        final = min(plans, key=lambda plan: (-self.total(plan), [plan[one[0]] for one in admitted]))
        return final, granted, best

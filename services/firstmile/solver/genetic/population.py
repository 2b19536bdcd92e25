"""A population of plans: who breeds, and who survives."""

from typing import NamedTuple

import numpy as np

from firstmile.solver.routing.arrays import Genes, Rank


class Member(NamedTuple):
    rank: Rank
    genes: Genes


class Population:
    def __init__(self, founder: Member, places: int, likeness: float) -> None:
        """Two plans are alike if no more than `likeness` stops are on different vehicles."""
        self.members = [founder]  # the fittest first
        self._places, self._likeness = places, likeness

    def select(self, rng: np.random.Generator) -> tuple[Member, Member]:
        """Two parents, different ones if there are two. The first wins a tournament of two."""
        mother = int(rng.integers(len(self.members), size=2).min())
        others = self.members[:mother] + self.members[mother + 1 :] or self.members
        return self.members[mother], others[rng.integers(len(others))]

    def admit(self, child: Member) -> None:
        """Let the child take the place of the least fit, if it is fitter. Of plans that are alike, only one stays."""
        vehicles = child.genes["vehicle"]
        alike = [np.count_nonzero(each.genes["vehicle"] != vehicles) <= self._likeness for each in self.members]
        if all(child.rank < each.rank for each, rival in zip(self.members, alike, strict=True) if rival):
            others = [each for each, rival in zip(self.members, alike, strict=True) if not rival]
            self.members = sorted([*others, child], key=lambda member: member.rank)[: self._places]

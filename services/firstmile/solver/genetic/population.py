"""A population of plans, and who survives in it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firstmile.solver.genetic.chance import below
from firstmile.solver.genetic.jit import kernel
from firstmile.solver.genetic.model import NONE, Draft, Genes, Rank


class Population(NamedTuple):
    genes: NDArray[np.int32]  # by member
    ranks: NDArray[np.int64]  # by member
    size: NDArray[np.int64]  # one number: how many places are taken
    child: Genes  # the newest offspring


def new_population(places: int, founder: Genes) -> Population:
    """An empty one, for plans of the founder's shape."""
    genes = np.empty((places, *founder.shape), np.int32)
    return Population(genes, np.empty((places, 4), np.int64), np.zeros(1, np.int64), founder.copy())


@kernel
def member_rank(population: Population, member: int) -> Rank:
    rank = population.ranks[member]
    return rank[0], rank[1], rank[2], rank[3]


@kernel
def fittest(population: Population) -> int:
    best = 0
    for member in range(1, population.size[0]):
        if member_rank(population, member) < member_rank(population, best):
            best = member
    return best


@kernel
def tournament(draft: Draft, population: Population) -> int:
    """The fitter of two random members."""
    one, other = below(draft.tally[0], population.size[0]), below(draft.tally[0], population.size[0])
    return one if member_rank(population, one) < member_rank(population, other) else other


@kernel
def admit(population: Population, rank: Rank, likeness: int) -> None:
    """Let the child take the place of the least fit member, if it is fitter.

    For diversity, a child that differs from a member in at most `likeness` routes competes with that member instead.
    """
    size, worst, rival = population.size[0], 0, NONE
    for member in range(size):
        if member_rank(population, member) > member_rank(population, worst):
            worst = member
    if size == len(population.genes) and rank >= member_rank(population, worst):
        return
    for member in range(size):
        if _are_alike(population.genes[member], population.child, likeness):
            if rank >= member_rank(population, member):
                return
            rival = member
    if rival == NONE:
        rival = size if size < len(population.genes) else worst
    population.size[0] = max(size, rival + 1)
    _place(population, rival, population.child, rank)


@kernel
def _are_alike(one: Genes, other: Genes, likeness: int) -> bool:
    for vehicle in range(len(one)):
        position = 0
        while one[vehicle, position] == other[vehicle, position] != NONE:  # every row ends in NONE
            position += 1
        likeness -= one[vehicle, position] != other[vehicle, position]
        if likeness < 0:
            return False
    return True


@kernel
def _place(population: Population, member: int, genes: Genes, rank: Rank) -> None:
    copy_genes(genes, population.genes[member])
    for aim in range(len(rank)):
        population.ranks[member, aim] = rank[aim]


@kernel
def copy_genes(source: Genes, target: Genes) -> None:
    for vehicle in range(len(source)):
        for position in range(source.shape[1]):
            target[vehicle, position] = source[vehicle, position]


@kernel
def copy_population(source: Population, target: Population) -> None:
    target.size[0] = source.size[0]
    for member in range(source.size[0]):
        _place(target, member, source.genes[member], member_rank(source, member))


def members(population: Population) -> list[tuple[Rank, Genes]]:
    """For Python: the fittest first."""
    size = population.size[0]
    found = zip(map(tuple, population.ranks[:size].tolist()), population.genes[:size], strict=True)
    return sorted(found, key=lambda member: member[0])


def settle(population: Population, rank: Rank) -> None:
    """For Python: make the child the only member."""
    population.genes[0], population.ranks[0], population.size[0] = population.child, rank, 1

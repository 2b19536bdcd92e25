"""A large problem as several small ones: neighbouring routes, with their riders, that can be searched on their own.

Crossover's exact cover is quick for some twenty routes and hopeless for two hundred. Districts also keep the matrices
in the processor's cache, and let threads add up their gains instead of racing for the same ones.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firstmile.solver.genetic.model import NONE, Genes, Problem

Nodes = NDArray[np.intp]


@dataclass(frozen=True, slots=True)
class District:
    problem: Problem
    genes: Genes
    nodes: Nodes  # of the whole problem, by the district's own numbers

    @classmethod
    def cut(cls, problem: Problem, genes: Genes, members: Nodes) -> "District":
        """`members` are the sorted nodes of some vehicles, of all their riders, and of some who are unserved."""
        nodes, vehicles = np.append(members, problem.hub), members[members < problem.vehicles]
        number = np.full(problem.hub + 2, NONE, np.int32)  # the last entry maps NONE to itself
        number[nodes] = np.arange(len(nodes))
        cells = np.ix_(nodes, nodes)
        part = problem._replace(
            time=problem.time[cells],
            distance=problem.distance[cells],
            nodes=problem.nodes[nodes],
            vehicles=len(vehicles),
            hub=len(members),
        )
        return cls(part, number[genes[vehicles]], nodes)

    def paste(self, found: Genes, genes: Genes) -> None:
        """Put the routes found for the district into the whole plan."""
        genes[self.nodes[: self.problem.vehicles]] = np.append(self.nodes, NONE)[found]


def divide(problem: Problem, genes: Genes, count: int, rng: np.random.Generator) -> list[Nodes]:
    """The members of `count` districts of about equal size. Each call draws other borders."""
    group = np.arange(problem.hub + 2)  # a rider's vehicle, or else the node itself
    group[genes] = np.arange(problem.vehicles)[:, None]
    return _bisect(problem, group, np.arange(problem.hub), count, rng)


def _bisect(problem: Problem, group: Nodes, members: Nodes, count: int, rng: np.random.Generator) -> list[Nodes]:
    """Order the routes by how much nearer they lie to one random rider than to another, and cut that order in two."""
    riders = members[members >= problem.vehicles]
    if count == 1 or not len(riders):
        return [members]
    one, other = rng.choice(riders, 2)
    leaning = problem.time[members, one].astype(float) - problem.time[members, other]
    groups, which, sizes = np.unique(group[members], return_inverse=True, return_counts=True)
    order = np.argsort(np.bincount(which, leaning) / sizes, kind="stable")
    is_near = np.empty(len(groups), bool)
    is_near[order] = np.cumsum(sizes[order]) <= len(members) * (count // 2) / count
    near, far = members[is_near[which]], members[~is_near[which]]
    return _bisect(problem, group, near, count // 2, rng) + _bisect(problem, group, far, count - count // 2, rng)

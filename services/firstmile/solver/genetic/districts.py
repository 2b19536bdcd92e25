"""A large problem as several small ones: neighbouring routes, with their rides, that can be searched on their own.

The exact cover is quick for some twenty routes and hopeless for two hundred. Districts also keep the legs in the
processor's cache, and let threads add up their gains instead of racing for the same ones.
"""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from firstmile.solver.jit import entry
from firstmile.solver.routing.arrays import NONE, Genes, Numbers, Records
from firstmile.solver.routing.encoding import Problem


class District:
    def __init__(self, whole: Problem, genes: Genes, rides: Numbers, vehicles: Numbers) -> None:
        """`rides` holds all those of the `vehicles`, and some that are unserved."""
        self.rides, starts = rides, 2 * len(whole.rides) + vehicles
        self._nodes = np.concatenate([np.stack([2 * rides, 2 * rides + 1], axis=1).ravel(), starts])
        self._vehicles = vehicles
        node_number, vehicle_number = _numbering(self._nodes, len(genes)), _numbering(vehicles, len(whole.vehicles))
        self.genes = np.empty(len(self._nodes), genes.dtype)
        self.genes["next"] = node_number[genes["next"][self._nodes]]
        self.genes["vehicle"] = vehicle_number[genes["vehicle"][self._nodes]]

        nodes = whole.nodes[np.concatenate([self._nodes, starts + len(whole.vehicles)])]
        first, last = 2 * len(rides), 2 * len(rides) + len(vehicles)
        places, nodes["place"][:first] = np.unique(nodes["place"][:first], return_inverse=True)
        origins, targets = (np.concatenate([places, ends]) for ends in np.split(nodes["place"][first:], 2))
        nodes["place"][first:last] = nodes["place"][last:] = len(places) + np.arange(len(vehicles))
        own_rides, own_vehicles = whole.rides[rides], whole.vehicles[vehicles]
        own_rides["bound"] = vehicle_number[own_rides["bound"]]
        own_vehicles["limited"] = _numbering(places, len(whole.legs))[own_vehicles["limited"]]
        legs = np.empty((len(origins), len(targets)), whole.legs.dtype)
        _copy_legs(whole.legs, origins, targets, legs)
        self.problem = dataclasses.replace(
            whole, legs=legs, nodes=nodes, rides=own_rides, vehicles=own_vehicles, width=min(whole.width, first + 2)
        )

    def paste(self, genes: Genes) -> None:
        """Put the district's routes into the whole plan."""
        genes["next"][self._nodes] = np.append(self._nodes, NONE)[self.genes["next"]]
        genes["vehicle"][self._nodes] = np.append(self._vehicles, NONE)[self.genes["vehicle"]]


@entry
def _copy_legs(whole: Records, origins: NDArray[np.uint32], targets: NDArray[np.uint32], legs: Records) -> None:
    for row, origin in enumerate(origins):
        for column, target in enumerate(targets):
            legs[row, column] = whole[origin, target]


def _numbering(members: Numbers, total: int) -> Numbers:
    """Each member's index, and NONE for all others and for NONE itself."""
    number = np.full(total + 1, NONE)
    number[members] = np.arange(len(members))
    return number


def divide(problem: Problem, genes: Genes, count: int, rng: np.random.Generator) -> list[tuple[Numbers, Numbers]]:
    """The rides and vehicles of `count` districts of about equal size. Each call draws other borders."""
    rides, everyone = len(problem.rides), np.arange(len(problem.rides) + len(problem.vehicles))
    vehicles = problem.carriers(genes)
    group = np.concatenate([np.where(vehicles == NONE, everyone[:rides], rides + vehicles), everyone[rides:]])
    parts = _bisect(problem, group, everyone, count, rng)
    return [(part[part < rides], part[part >= rides] - rides) for part in parts]


def _bisect(problem: Problem, group: Numbers, members: Numbers, count: int, rng: np.random.Generator) -> list[Numbers]:
    """Order the routes by how much nearer they lie to one random ride than to another, and cut that order in two."""
    rides = members[members < len(problem.rides)]
    if count == 1 or not len(rides):
        return [members]
    one, other = rng.choice(rides, 2)
    leaning = problem.remoteness(members, one) - problem.remoteness(members, other)
    groups, which, sizes = np.unique(group[members], return_inverse=True, return_counts=True)
    order = np.argsort(np.bincount(which, leaning) / sizes, kind="stable")
    is_near = np.empty(len(groups), bool)
    is_near[order] = np.cumsum(sizes[order]) <= len(members) * (count // 2) / count
    near, far = members[is_near[which]], members[~is_near[which]]
    return _bisect(problem, group, near, count // 2, rng) + _bisect(problem, group, far, count - count // 2, rng)

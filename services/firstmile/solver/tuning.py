"""The numbers that steer the search. `tools.ablation` turns parts of it off through them.

Costs are in the problem's `unit`, so they suit a village as well as a city.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    # A generation
    population: int = 4
    brood: int = 2  # mutants
    likeness: float = 0.3  # plans compete for one place if no more than this share of their routes differ
    district: int = 150  # riders

    # A mutation
    walk: int = 40  # steps for each rider
    coolest_start: float = 0.6  # temperatures
    hottest_start: float = 1.5
    end: float = 0.13
    urgency: float = 4.5  # for each person left out
    impatience: float = 0.012  # the share by which that rises at each new try
    most_urgency: float = 60.0
    novel: float = 0.9
    memory: float = 0.5

    # A step, and how often it is of each kind
    tails: float = 0.2
    hub_visit: float = 0.04
    force: float = 0.005
    routes: int = 4  # at most, to cut a string from
    string: int = 8  # stops at most
    reach: float = 0.25  # the share of all nodes, at most, among which a neighbour is sought
    blink: float = 0.02
    wide: float = 0.05  # how often a rider is offered every route, and not only those that were cut
    foresight: int = 1
    floor: float = 1.0

    # Crossover
    effort: float = 0.5  # nodes of its search for each step of mutation; 0 for no crossover
    salvage: bool = True  # whether the routes of rejected steps enter the pool too
    rounds: int = 80
    step: float = 0.22
    common: float = 3.0
    kept: int = 1500
    widest: int = 1024
    narrowest: int = 128
    bar: float = 3.3
    gather: float = 0.9

"""The numbers that steer the search. They are no settings: only the ablation changes them.

Prices and temperatures are in units of what a ride typically adds to a plan, so they suit a village as well as a city.
"""

from typing import NamedTuple


class Moves(NamedTuple):
    """A step of mutation. Kernels take these as an argument, so trying another value compiles nothing."""

    tails: float = 0.17  # the share of steps that exchange tails,
    force: float = 0.003  # and that place rides regardless of the rules; the rest cut strings
    routes: int = 4  # at most, to cut a string from
    string: int = 8  # stops at most
    reach: float = 0.3  # the share of all rides, at most, among which a neighbour is sought
    wide: float = 0.08  # how often a ride is offered every route, and not only those that were cut
    retries: int = 3  # rides left out, at most, that a step tries again
    impatience: float = 0.04  # what each such try adds to the price of leaving it out
    harvest_below: float = 0.4  # the temperature under which routes enter the gene pool


class Tuning(NamedTuple):
    moves: Moves = Moves()

    population: int = 5
    likeness: float = 0.08  # plans compete for one place if no more than this share of their rides differ in vehicle
    crossing: float = 0.5  # the share of children that have two parents
    effort: float = 1.1  # nodes of the search for a set partition, for each step of a walk; 0 for none

    walk: int = 36  # steps of mutation for each ride
    founder_heat: float = 0.9  # where a walk starts: in the first generations,
    heat: float = 0.6  # from one parent,
    crossed_heat: float = 0.3  # and from two, whose mix a hot walk would melt
    chill: float = 0.05  # where it ends

    district: float = 125  # rides

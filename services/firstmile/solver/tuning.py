"""The numbers that steer the search. They are no settings: only the ablation and the tests change them.

Costs and temperatures are in the problem's `unit`, so they suit a village as well as a city. This file lies outside
the kernels' folder, so that trying another value compiles nothing.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    # A generation
    population: int = 4  # on each island
    brood: int = 1  # mutants
    likeness: float = 0.3  # plans compete for one place if no more than this share of their routes differ
    district: int = 150  # riders

    # A mutation
    walk: int = 60  # steps for each rider
    coolest_start: float = 0.8  # the temperature to start from is drawn between these two
    hottest_start: float = 2.6
    end: float = 0.13
    urgency: float = 4.5  # the first price of leaving a person out; low enough to walk through plans that do
    impatience: float = 0.012  # the share by which that price rises at each new try
    memory: float = 0.5  # the share of that rise which lasts into the next walk

    # A step
    tails: float = 0.2  # the share of steps that exchange tails,
    hub_visit: float = 0.04  # that move a hub visit,
    force: float = 0.005  # and that place riders regardless of the rules; the rest cut strings
    routes: int = 4  # at most, to cut a string from
    string: int = 8  # stops at most
    reach: float = 0.25  # the share of all nodes, at most, among which a neighbour is sought
    blink: float = 0.02  # how often a place is overlooked
    wide: float = 0.08  # how often a rider is offered every route, and not only those that were cut
    foresight: int = 1  # people still to board, whom a detour will delay too

    # The gene pool
    harvest_below: float = 0.9  # a temperature
    salvage: bool = True  # whether the routes of rejected steps enter it too
    most_regret: float = 3.3  # of a route that enters
    kept: int = 1500  # routes, after a crossover

    # Crossover
    rounds: int = 80  # of pricing
    price_step: float = 0.22  # in the first round
    common_push: float = 3.0  # on all prices at once
    narrowest: int = 128  # routes in the first search for a cover; each next one takes twice as many
    widest: int = 1024
    effort: float = 0.8  # nodes of that search for each step of mutation; 0 for no crossover

"""Column generation: the linear program sets prices, the pricing answers with routes, until it finds none."""

import math
import time
from collections.abc import Iterator, Mapping

import numpy as np

from firstmile.model.plan import Plan
from firstmile.solver.certificates.kernels.arrays import SCALE
from firstmile.solver.certificates.master import Master
from firstmile.solver.certificates.pricing import EXHAUSTIVE, Effort, Pricer, Proof
from firstmile.solver.certificates.relaxation import Relaxation

EFFORTS = (Effort(20, 4), Effort(40, 30), EXHAUSTIVE)  # the next is tried when one finds no route
BOX = 0.03  # half the first width of the box round a price, as a share of the mean price
FIRST_CHECKPOINT_S = 0.4  # each later one comes after three times as long
CHECKPOINT_WORK = 3e6  # legs times tails, for each second so far: about a tenth of that time


def generate_columns(
    relaxation: Relaxation, pricer: Pricer, plan: Plan, penalty: Mapping[int, int], until: float
) -> Iterator[Proof]:
    """Yield proofs, on the whole ever stronger, until the prices settle or the time on the monotonic clock."""
    began, riders = time.monotonic(), len(penalty)
    top = np.array([penalty[rider] for rider in range(riders)], float)
    known = relaxation.columns(plan)
    master = Master(riders, [relaxation.column(bus, ()) for bus in range(len(relaxation.trips.seats))])
    master.add(known)
    lone = relaxation.lone_costs() + 1
    centre = np.minimum(lone * max(1.0, sum(column.cost for column in known) / lone.sum()), top)
    reach = np.full(riders, BOX * centre.mean() + 1)
    level, estimate, checkpoint_s = 0, -math.inf, FIRST_CHECKPOINT_S

    while time.monotonic() < until:
        high = np.minimum(centre + reach, top)
        prices = master.solve(centre - reach, high)
        routes, held_down, held_up = master.solution()
        effort = EFFORTS[level]
        if effort != EXHAUSTIVE and time.monotonic() - began > checkpoint_s:
            # Quick searches prove nothing, and time may run out before the prices settle.
            effort = Effort(None, math.ceil(checkpoint_s * CHECKPOINT_WORK / riders**2))
            checkpoint_s *= 3
        priced = pricer.price(prices, effort)
        if priced.proof:
            yield priced.proof
        if priced.estimate > estimate or level > 0:
            centre, estimate = prices.rider / SCALE, priced.estimate
        master.thin_out()
        if master.add(priced.columns):
            level = 0
        elif (held := (held_down & (high < top)) | held_up).any():
            centre = prices.rider / SCALE
            reach[held] *= 2
        elif sum(pricer.forbid_cycles(route.stops) for route in routes):
            master.keep(pricer.allows)
        elif priced.exhaustive or effort == EXHAUSTIVE:
            return
        else:
            level += 1

"""The charts about riders: requests, refusals, waits and travel times."""

from collections import Counter, defaultdict
from collections.abc import Callable
from xml.etree.ElementTree import Element

from firstmile.dispatch.ride import Direction, Ride, RideState
from firstmile.geo import metres_between
from firstmile.simulation.record import SLIPPED_S, travel_s, wait_s
from firstmile.simulation.report.chart import Chart, Series, from_zero
from firstmile.simulation.report.figures import Figures, home_of, percentile, share
from firstmile.simulation.report.markup import figure, table, tag
from firstmile.simulation.report.words import BLUE, OUT_OF_REACH, RED, REFUSALS, SKY, SLATE, counted, minutes, percent


def _is_ahead(ride: Ride) -> bool:
    """A refused ride just in time has no wished time."""
    return ride.wished_at is not None or (ride.state is RideState.REFUSED and ride.asked.wished_for is not None)


_KINDS: dict[str, Callable[[Ride], bool]] = {
    "To a hub": lambda ride: ride.direction is Direction.TO_HUB,
    "From a hub": lambda ride: ride.direction is Direction.FROM_HUB,
    "Between other points": lambda ride: ride.direction is Direction.OTHER,
    "For now": lambda ride: not _is_ahead(ride),
    "Booked ahead": _is_ahead,
    "To catch a train": lambda ride: bool(ride.request.catch_train),
    "Off a train": lambda ride: bool(ride.request.meet_train),
    "With a wheelchair": lambda ride: bool(ride.request.wheelchairs),
}


def rider_charts(fleet: Figures) -> list[Element]:
    served = [_waits(fleet), _waits_by_time(fleet), _travel_times(fleet)] if fleet.completed else []
    return [_requests(fleet), _by_distance(fleet), _outcomes(fleet), _kinds(fleet), *_connections(fleet), *served]


def _requests(fleet: Figures) -> Element:
    stack = _by_answer(fleet, lambda rides: fleet.by_slot(ride.since for ride in rides))
    chart = Chart(fleet.time_axis(), from_zero(_tallest(stack), f"requests in {fleet.slot_s // 60} min", whole=True))
    return figure(
        "Refusals by time", "By the time that the rider wished to leave.", chart.bars(fleet.slots, stack).drawn()
    )


def _by_distance(fleet: Figures) -> Element:
    def km(ride: Ride) -> float:
        return min(metres_between(home_of(ride), hub) for hub in fleet.record.hubs.values()) / 1000

    reachable = (km(ride) for ride in fleet.record.rides if ride.reason not in OUT_OF_REACH)
    axis = from_zero(max(reachable, default=0), "km from the hub", ticks=8)
    bins = 2 * (len(axis.ticks) - 1)

    def count(rides: list[Ride]) -> list[int]:
        counts = Counter(min(bins - 1, int(km(ride) / axis.high * bins)) for ride in rides)
        return [counts[i] for i in range(bins)]

    stack = _by_answer(fleet, count)
    chart = Chart(axis, from_zero(_tallest(stack), "requests", whole=True))
    chart.bars([axis.high * i / bins for i in range(bins + 1)], stack)
    return figure(
        "Refusals by distance", "As the crow flies. The last bar takes in all that lie beyond.", chart.drawn()
    )


def _by_answer(fleet: Figures, count: Callable[[list[Ride]], list[int]]) -> list[Series]:
    stack = [
        Series("Accepted", SKY, count([ride for ride in fleet.record.rides if ride.state is not RideState.REFUSED]))
    ]
    for reason, _ in fleet.reasons.most_common():
        label, colour, _ = REFUSALS[reason]
        stack.append(Series(label, colour, count([ride for ride in fleet.refused if ride.reason is reason])))
    return stack


def _tallest(stack: list[Series]) -> float:
    return max(sum(bar) for bar in zip(*(series.values for series in stack), strict=True))


def _outcomes(fleet: Figures) -> Element:
    states = Counter(ride.state for ride in fleet.record.rides)
    outcomes = [
        ("Carried", len(fleet.completed), ""),
        ("Cancelled", states[RideState.CANCELLED], ""),
        ("Did not come", states[RideState.NO_SHOW], ""),
        ("Accepted, but not carried", fleet.let_down, "spare buses"),
        *(
            (f"Refused: {REFUSALS[reason].label.lower()}", count, REFUSALS[reason].remedy)
            for reason, count in fleet.reasons.most_common()
        ),
    ]
    rows = [(name, f"{count:,}", percent(count / states.total()), remedy) for name, count, remedy in outcomes if count]
    listed = tag("div.outcomes", table(("Outcome", "Requests", "Share", "What would help"), rows))
    return figure("What became of each request", f"{counted(states.total(), 'request')} in all.", listed)


def _kinds(fleet: Figures) -> Element:
    rows = []
    for name, is_one in _KINDS.items():
        if asked := [ride for ride in fleet.record.rides if is_one(ride) and ride.reason not in OUT_OF_REACH]:
            accepted = share(sum(ride.state is not RideState.REFUSED for ride in asked), len(asked))
            done = list(filter(is_one, fleet.completed))
            slipped = share(sum(ride.slip_s > SLIPPED_S for ride in done), len(done))
            waits_s = [wait_s(ride) for ride in done]
            rows.append(
                (name, f"{len(asked):,}", percent(accepted), minutes(percentile(waits_s, 50)), percent(slipped))
            )
    note = f"Slipped rides arrived over {SLIPPED_S // 60} minutes later than first told."
    return figure("Each kind of ride", note, table(("Rides", "Requests", "Accepted", "Median wait", "Slipped"), rows))


def _connections(fleet: Figures) -> list[Element]:
    spares_s = [spare_s for ride in fleet.completed if (spare_s := ride.platform_s) is not None]
    if not (caught := [spare_s / 60 for spare_s in spares_s if spare_s >= 0]):
        return []
    axis = from_zero(max(caught) + 0.01, "minutes on the platform", whole=True, ticks=8)
    counts, bins = Counter(map(int, caught)), round(axis.high)
    chart = Chart(axis, from_zero(max(counts.values()), "rides", whole=True))
    chart.bars(list(range(bins + 1)), [Series("", BLUE, [counts[i] for i in range(bins)])])
    note = (
        f"{percent(len(caught) / len(spares_s))} of {counted(len(spares_s), 'ride')} to a train caught it, "
        f"with {minutes(60 * sum(caught) / len(caught))} to spare on average."
    )
    return [figure("Connections", note, chart.drawn())]


def _waits(fleet: Figures) -> Element:
    axis = from_zero(max(fleet.waits_s) / 60 + 0.01, "minutes of waiting", whole=True, ticks=8)
    width = max(0.5, axis.ticks[1][0] / (5 if axis.ticks[1][0] % 5 == 0 else 2))
    counts = Counter(int(seconds / 60 // width) for seconds in fleet.waits_s)
    bins = round(axis.high / width)
    chart = Chart(axis, from_zero(max(counts.values()), "rides", whole=True))
    chart.bars([i * width for i in range(bins + 1)], [Series("", BLUE, [counts[i] for i in range(bins)])])
    note = f"From the wished time until the bus arrives. The longest is {minutes(max(fleet.waits_s))}."
    return figure("Waits", note, chart.drawn())


def _waits_by_time(fleet: Figures) -> Element:
    waits = defaultdict(list)
    for ride in fleet.completed:
        waits[fleet.slots[fleet.slot_of(ride.since)] + fleet.slot_s / 2].append(wait_s(ride) / 60)
    high, middle = ([(time, percentile(waits[time], rank) or 0) for time in sorted(waits)] for rank in (90, 50))
    chart = Chart(fleet.time_axis(), from_zero(max(wait for _, wait in high), "minutes of waiting"))
    chart.line(middle, BLUE, "Median").dots(middle, BLUE, size=4).line(
        high, SLATE, "Nine in ten wait less", dashed=True
    )
    return figure("Waits through the day", "By the time that the rider wished to leave.", chart.drawn())


def _travel_times(fleet: Figures) -> Element:
    points = defaultdict(list)
    for ride in fleet.completed:
        points[ride.late_arrival].append(((ride.direct_s or 0) / 60, travel_s(ride) / 60))
    x = from_zero(max(ride.direct_s or 0 for ride in fleet.completed) / 60, "minutes of the direct drive", ticks=8)
    chart = Chart(x, from_zero(max(x.high, max(fleet.travels_s) / 60), "minutes from the wished time to arrival"))
    chart.dots(points[False], BLUE, "A ride", size=5 if len(fleet.completed) < 500 else 3, opacity=0.6)
    chart.dots(points[True], RED, "Past its travel limit", size=5)
    chart.line([(0, 0), (x.high, x.high)], SLATE, "By car, leaving at once", dashed=True)
    extra_s = percentile([travel_s(ride) - (ride.direct_s or 0) for ride in fleet.completed], 50)
    note = f"Waiting included, the median ride takes {minutes(extra_s)} longer than driving."
    return figure("Travel time against the direct drive", note, chart.drawn())

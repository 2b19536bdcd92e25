"""What a planner should take from the figures, in sentences."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from firstmile.dispatch.ride import Ride, RideState
from firstmile.roads.graph.roads import Roads
from firstmile.simulation.report.figures import Figures, home_of, percentile
from firstmile.simulation.report.words import OUT_OF_REACH, REFUSALS, buses, counted, minutes, percent

ENOUGH_SHARE = 0.95  # of the requests that a fleet could carry
FEWEST_FOR_A_VERDICT = 50  # requests; with fewer, two refusals more or less decide it
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_FEWEST_FOR_A_PATTERN = 8

Finding = tuple[str, str]  # a headline, and the evidence


def is_enough(fleet: Figures) -> bool:
    return (
        fleet.within_reach >= FEWEST_FOR_A_VERDICT and (fleet.served_share or 0) >= ENOUGH_SHARE and not fleet.stranded
    )


def chosen(fleets: Sequence[Figures]) -> Figures:
    """The smallest that is enough, or else the largest. `fleets` rise in size."""
    return next(filter(is_enough, fleets), fleets[-1])


def verdict(fleets: Sequence[Figures]) -> Finding:
    fleet = chosen(fleets)
    if not fleet.within_reach:
        return "No request could be served", "None was made inside the service area and hours."
    evidence = f"With {buses(fleet.size)}, {percent(fleet.accepted_share)} of the requests are accepted"
    if fleet.served_share != fleet.accepted_share:
        evidence += f" ({percent(fleet.served_share)} of those that any fleet could serve)"
    if fleet.completed:
        evidence += f", and nine riders in ten wait {minutes(percentile(fleet.waits_s, 90))} or less"
    evidence += f", but {buses(fleet.stranded)} ran flat." if fleet.stranded else "."
    if fleet.within_reach < FEWEST_FOR_A_VERDICT:
        return "Too few requests for a verdict", f"{evidence} Simulate at least {FEWEST_FOR_A_VERDICT} requests."
    verb = "is" if fleet.size == 1 else "are"
    if not is_enough(fleet):
        aim = f" The aim here is {ENOUGH_SHARE:.0%} accepted and no bus stranded."
        if 0 < (accepted := fleet.served_share or 0) < ENOUGH_SHARE:
            needed = math.ceil(fleet.size * ENOUGH_SHARE / accepted)
            aim += f" In proportion that would take {needed} buses: try that next."
        return f"{buses(fleet.size)} {verb} not enough", evidence + aim
    if fleet is not fleets[0]:
        smaller = fleets[fleets.index(fleet) - 1]
        evidence += f" With {smaller.size}, {percent(smaller.accepted_share)} are accepted"
        evidence += f" and {buses(smaller.stranded)} ran flat." if smaller.stranded else "."
    elif fleet.size > 1:
        evidence += " A smaller fleet was not tried."
    return f"{buses(fleet.size)} {verb} enough to accept {ENOUGH_SHARE:.0%}", evidence


def findings(fleet: Figures, roads: Roads) -> list[Finding]:
    return [*_failures(fleet), *_refusals(fleet), *_worst_places(fleet, roads), *_capacity(fleet)]


def _failures(fleet: Figures) -> Iterator[Finding]:
    if fleet.stranded:
        names = ", ".join(track.id for track in fleet.record.tracks if track.stranded)
        yield f"{buses(fleet.stranded)} ran flat on the road.", f"See the batteries of {names}."
    if fleet.late_at_depot:
        yield f"{counted(fleet.late_at_depot, 'shift')} ended away from the depot.", "Traffic held the bus up."
    if fleet.let_down:
        yield f"{counted(fleet.let_down, 'accepted ride')} never arrived.", "Keep a bus in reserve."
    if (fleet.late_share or 0) > 0.05:
        yield "Pickups are often late.", f"{percent(fleet.late_share)} came after the window that the rider was given."
    if (late := sum(ride.late_arrival for ride in fleet.completed)) > 0.05 * len(fleet.completed):
        yield "Trains may be missed.", f"{counted(late, 'ride')} arrived after the travel limit."


def _refusals(fleet: Figures) -> Iterator[Finding]:
    if fleet.turned_away:
        reason = next(reason for reason, _ in fleet.reasons.most_common() if reason not in OUT_OF_REACH)
        label, _, remedy = REFUSALS[reason]
        yield (
            f"{counted(len(fleet.turned_away), 'request')} refused for want of a bus.",
            f"The main reason is \N{LEFT DOUBLE QUOTATION MARK}{label.lower()}\N{RIGHT DOUBLE QUOTATION MARK} "
            f"({fleet.reasons[reason]:,}), which calls for {remedy}.",
        )
    if len(fleet.turned_away) >= _FEWEST_FOR_A_PATTERN:
        yield from _worst_spell(fleet)
    if beyond := len(fleet.refused) - len(fleet.turned_away):
        reason = next(reason for reason, _ in fleet.reasons.most_common() if reason in OUT_OF_REACH)
        yield (
            f"{counted(beyond, 'request')} out of any fleet's reach.",
            f"They do not count against the fleet. Most need {REFUSALS[reason].remedy}.",
        )


def _worst_spell(fleet: Figures) -> Iterator[Finding]:
    """The quarter of the time with the most refusals, if it has over half of them."""
    counts = fleet.by_slot(ride.since for ride in fleet.turned_away)
    length = (fleet.slot_of(fleet.record.rides[-1].since) + 1) // 4
    first = max(range(len(counts) - length + 1), key=lambda first: sum(counts[first : first + length]))
    used = [slot for slot in range(first, first + length) if counts[slot]]
    if (part := sum(counts[slot] for slot in used) / sum(counts)) > 0.5:
        start, end = (fleet.clock(fleet.slots[slot]) for slot in (used[0], used[-1] + 1))
        yield (
            f"The shortage is worst from {start} to {end}.",
            f"{percent(part)} of those refusals fall then, so extra buses for that spell would do the most.",
        )


def _worst_places(fleet: Figures, roads: Roads) -> Iterator[Finding]:
    rides = [ride for ride in fleet.record.rides if ride.reason not in OUT_OF_REACH]
    places = [roads.projection.xy(*home_of(ride)) for ride in rides]
    directions = [_COMPASS[round(math.degrees(math.atan2(*place)) / 45) % 8] for place in places]
    if found := _worst_group(rides, directions):
        yield f"Riders {found[0]} of the hub fare worst.", found[1]
    middle_km = round(percentile([math.hypot(*place) / 1000 for place in places], 50) or 0, 1)
    distances = ["within" if math.hypot(*place) <= 1000 * middle_km else "beyond" for place in places]
    if found := _worst_group(rides, distances):
        advice = (
            " Their travel limit is the tightest; the setting rules.min_slack_s widens it."
            if found[0] == "within"
            else ""
        )
        yield f"Riders {found[0]} {middle_km} km of the hub fare worse.", found[1] + advice


def _worst_group(rides: Sequence[Ride], groups: Sequence[str]) -> tuple[str, str] | None:
    """The group that is refused most often, where chance would hardly explain it."""
    asked = Counter(groups)
    refused = Counter(group for ride, group in zip(rides, groups, strict=True) if ride.state is RideState.REFUSED)
    usual = refused.total() / max(1, len(rides))
    for group in sorted(refused, key=lambda group: refused[group] / asked[group], reverse=True):
        others = len(rides) - asked[group]
        if others and refused[group] >= _FEWEST_FOR_A_PATTERN:
            here, elsewhere = refused[group] / asked[group], (refused.total() - refused[group]) / others
            if here - elsewhere > 3 * math.sqrt(usual * (1 - usual) * (1 / asked[group] + 1 / others)):
                return group, f"{percent(here)} of them are refused, against {percent(elsewhere)} elsewhere."
    return None


def _capacity(fleet: Figures) -> Iterator[Finding]:
    record = fleet.record
    if (full := fleet.plugs_full_share()) > 0.5:
        plugs = counted(sum(charger.plugs for charger in record.chargers), "plug")
        yield "The chargers are busy.", f"With {plugs}, all are taken {percent(full)} of the time."
    if is_enough(fleet) and (fleet.free_share or 0) > 0.4:
        yield (
            "There is slack.",
            f"Buses are free {percent(fleet.free_share)} of the time; fewer may do outside the peak.",
        )
    loads = [(sample.load, track.seats) for track in record.tracks for sample in track.samples if sample.load]
    if loads and fleet.turned_away and (full := sum(load >= seats for load, seats in loads) / len(loads)) > 0.05:
        yield "Larger buses would help.", f"A bus that carries riders is full {percent(full)} of the time."
    elif loads and (most := math.ceil(percentile([load for load, _ in loads], 99) or 0)) < min(s for _, s in loads):
        yield "Seats are not the limit.", f"99% of the time, a bus that carries riders has at most {most} on board."

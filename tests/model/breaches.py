"""For each rule, a change to the evening's snapshot and a plan that then breaks that rule alone."""

from firstmile.model.checker import Rule
from firstmile.model.plan import Plan
from firstmile.model.snapshot import VisitLimit
from tests.solver.tiny import BEST


def bus(snapshot):
    return snapshot.vehicles[0]


def change(find, field, value):
    def breach(snapshot):
        setattr(find(snapshot), field, value)
        return Plan({"bus": BEST})

    return breach


def late_pickup(snapshot):
    snapshot.rides[2].pickup.earliest_s, snapshot.rides[2].pickup.latest_s = 0, 299
    return Plan({"bus": BEST})


def alight_first(snapshot):
    snapshot.rides[1].pickup.latest_s = None
    return Plan({"bus": ("-p", "-a", "+a")}, ("b",))


BREACHES = [
    (Rule.KNOWN_VEHICLE, lambda _: Plan({"bus": BEST, "ghost": ()})),
    (Rule.KNOWN_STOP, lambda _: Plan({"bus": BEST}, ("ghost",))),
    (Rule.KNOWN_STOP, lambda _: Plan({"bus": ("+p", *BEST)})),
    (Rule.LISTED, lambda _: Plan({"bus": ("-p", "+a", "-a")})),
    (Rule.ONCE, lambda _: Plan({"bus": BEST}, ("a",))),
    (Rule.ORDER, alight_first),
    (Rule.LOCKED, change(bus, "locked", ("-p", "+b"))),
    (Rule.SEATS, change(bus, "seats", 1)),
    (Rule.WHEELCHAIRS, change(bus, "wheelchair_places", 0)),
    (Rule.FEATURES, change(lambda snapshot: snapshot.rides[1], "needs", ("ramp",))),
    (Rule.PICKUP_WINDOW, late_pickup),
    (Rule.DROPOFF_WINDOW, change(lambda snapshot: snapshot.rides[2].dropoff, "latest_s", 679)),
    (Rule.DROPOFF_WINDOW, change(lambda snapshot: snapshot.rides[0].dropoff, "latest_s", 99)),
    (Rule.SHIFT, change(bus, "end_by_s", 1019)),
    (Rule.RANGE, change(bus, "range_m", 6999)),
    (Rule.VISITS, change(bus, "visit_limit", VisitLimit(0, 0))),
]

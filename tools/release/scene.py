"""Two mornings of a small zone, played through its public interface, that leave one of everything in its database."""

from typing import Any

from tests.release.answers import direct_drives
from tests.release.bus import stamp
from tests.release.zone import Zone
from tests.support import wait_for

MONDAY = 1_894_003_200  # 2030-01-07, 08:00 UTC
TUESDAY = MONDAY + 24 * 3600
HUB, YARD = (48.0, 11.0), (48.0, 11.004)
MILL, SCHOOL, BAKERY = (48.0, 11.014), (48.0, 11.010), (48.0, 11.006)
CHURCH, FARM = (48.010, 10.998), (48.012, 11.022)
_SLOWER = 1.1  # the least that learning must do, for the tests to notice its loss


def play(zone: Zone) -> None:
    with zone.running(MONDAY, speed=30):  # speeds are learned once a minute
        _learn_speeds(zone)
    with zone.running(TUESDAY):
        _end_rides(zone)
        _open_rides(zone)
        _fill_fleet(zone)
        wait_for(lambda: "origin" not in zone.rides()["scrubbed"], what="Monday's ride to lose its places")
        saved_by = zone.now() + 6  # positions and experience are saved every 5 s, and no call tells of it
        wait_for(lambda: zone.now() > saved_by)


def _book(zone: Zone, ride_id: str, place: tuple[float, float], party: int = 1, state: str = "ASSIGNED") -> None:
    ride = {"origin": {"lat": place[0], "lon": place[1]}, "party": party, "arrive_by": stamp(int(zone.now()) + 7200)}
    answer = zone.scheduler("RideService.CreateRide", ride_id=ride_id, ride=ride)
    assert answer["state"] == state, answer


def _learn_speeds(zone: Zone) -> None:
    """One street from the fleet's fixes, which the database keeps, and another from traces, which a file keeps."""
    bus = zone.bus("silent")
    bus.fix(*MILL)
    usual = direct_drives(zone)
    _book(zone, "scrubbed", MILL)
    bus.serve_next_stop()
    for step in range(1, 15):
        due = zone.now() + 15
        wait_for(lambda due=due: zone.now() > due)
        bus.fix(MILL[0], round(MILL[1] - step / 1000, 3), heading_deg=270)
    bus.serve_next_stop()
    wait_for(lambda: direct_drives(zone)["Mill"] > _SLOWER * usual["Mill"], what="speeds from the fleet")
    before = direct_drives(zone)
    zone.run("learn", "traces.csv")
    wait_for(lambda: direct_drives(zone)["Church"] > _SLOWER * before["Church"], what="speeds from the traces")
    wait_for(lambda: zone.vehicles()["silent"]["state"] == "SILENT", what="the bus to fall silent")


def _end_rides(zone: Zone) -> None:
    """Each bus is the only one in service while its rides are booked."""
    _book(zone, "refused", (49.0, 11.0), state="REFUSED")
    bus = zone.bus("broken")
    bus.fix(*BAKERY, heading_deg=270)
    _book(zone, "no-show", BAKERY)
    bus.report("ARRIVED", "no-show")
    waited = bus.route()["stops"][0]["wait_until"]
    wait_for(lambda: stamp(zone.now()) > waited, 200, "the end of the wait")
    bus.report("NO_SHOW", "no-show")
    _book(zone, "completed", BAKERY, party=2)
    bus.serve_next_stop()
    bus.serve_next_stop()
    _book(zone, "cancelled", CHURCH)
    zone.scheduler("RideService.CancelRide", name="rides/cancelled")
    _book(zone, "failed", CHURCH)
    bus.report("OUT_OF_SERVICE")
    wait_for(lambda: zone.rides()["failed"]["state"] == "FAILED", what="the ride to fail")


def _open_rides(zone: Zone) -> None:
    """The first three fill the bus, so that the route has only one possible order."""
    bus = zone.bus("serving")
    bus.fix(*MILL, heading_deg=270, seats_free=6, range_m=90_000)
    _book(zone, "on-board", MILL, party=2)
    bus.serve_next_stop()
    _book(zone, "arrived", SCHOOL, party=2)
    bus.fix(*SCHOOL, heading_deg=270)
    bus.report("ARRIVED", "arrived")
    _book(zone, "assigned", BAKERY, party=2)
    _book(zone, "next-trip", CHURCH, party=5)


def _fill_fleet(zone: Zone) -> None:
    """None of these can take a waiting rider, so a re-plan changes nothing."""

    def vehicle(vehicle_id: str) -> Any:
        return zone.vehicles()[vehicle_id]

    bus = zone.bus("charging")
    bus.fix(*YARD, heading_deg=90, range_m=3000)
    bus.report("CHARGING_STARTED")

    bus = zone.bus("withdrawn")
    bus.report("OUT_OF_SERVICE")
    zone.scheduler("FleetService.WithdrawVehicle", name="vehicles/withdrawn")
    bus.report("IN_SERVICE")
    bus.fix(*FARM, seats_free=4, battery_percent=80)

    def has_walk_on() -> bool:
        bus.fix(*FARM, seats_free=3)
        due = zone.now() + 1  # a fix a second, as a bus would send them
        wait_for(lambda: zone.now() > due)
        return bool(vehicle("withdrawn")["people_on_board"])

    wait_for(has_walk_on, what="a walk-on")

    _book(zone, "crowd", FARM, party=20, state="REFUSED")
    zone.bus("standing-by").fix(*HUB)
    wait_for(lambda: vehicle("standing-by")["state"] == "REPOSITIONING", 200, "a move towards the demand")

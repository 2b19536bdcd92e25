"""What a zone says of the state that it has loaded. The recorder asks the release, and the tests ask today's code."""

from tests.release.recordings import differences

_OPEN = ("ASSIGNED", "VEHICLE_ARRIVED", "ON_BOARD")
_ESTIMATES = ("estimated_pickup_time", "estimated_arrival_time", "update_time")
_NEAR = 0.02  # of a travel time; the recorder sees to it that each store of speeds changes one by much more


def stored_state(zone):
    """Without estimates, which a running zone may change at any time."""
    about, rides, vehicles = zone.scheduler("FleetService.GetZone"), zone.rides(), zone.vehicles()
    del about["time"]
    versions = {f"ride {name}": ride.pop("version") for name, ride in rides.items()}
    versions |= {f"route {name}": vehicle["route"].pop("version") for name, vehicle in vehicles.items()}
    for ride in (ride for ride in rides.values() if ride["state"] in _OPEN):
        for field in _ESTIMATES:
            ride.pop(field, None)
    for vehicle in vehicles.values():
        if vehicle["state"] in ("IDLE", "REPOSITIONING"):  # where it waits is a forecast too
            vehicle["state"], vehicle["route"]["stops"] = "FREE", []
        for stop in vehicle["route"]["stops"]:
            del stop["eta"]
    request = {field: rides["completed"][field] for field in ("origin", "party", "arrive_by")}
    repeated = zone.scheduler("RideService.CreateRide", ride_id="completed", ride=request)
    same = {"zone": about, "rides": rides, "vehicles": vehicles, "repeated_booking": repeated}
    return {"same": same, "versions": versions, "direct_s": direct_drives(zone)}


def direct_drives(zone):
    """From each named stop, which shows the learned speeds."""
    return {
        stop["name"]: zone.scheduler("RideService.QuoteRide", ride={"origin": stop["position"]})["direct_s"]
        for stop in zone.scheduler("FleetService.GetZone")["stops"]
    }


def history(zone):
    return zone.scheduler("RideService.ListRideVersions", name="rides/completed")["rides"]


def lost(released, today):
    """What today's `stored_state` has lost of the release's."""
    found = differences(released["same"], today["same"])
    for name, was in released["versions"].items():
        if (now := today["versions"].get(name, 0)) < was:
            found.append(f"the version of {name} fell from {was} to {now}")
    for name, was in released["direct_s"].items():
        if abs((now := today["direct_s"].get(name, 0)) - was) > _NEAR * was:
            found.append(f"the drive from {name} took {was} s, and takes {now} s")
    return found


def finish_rides(bus):
    """Follows the route until nobody is on it."""
    for _ in range(20):
        if not any(stop["ride_ids"] for stop in bus.route()["stops"]):
            return
        bus.serve_next_stop()
    raise AssertionError(f"the route does not end: {bus.route()}")

"""What each version of a ride adds to its day's totals. The names are those of `DailyTotals`."""

from collections.abc import Mapping

from firstmile.dispatch.ride import Ride, RideState
from firstmile.v1.fleet_service_pb2 import DailyTotals

_REFUSAL = "refusals."
_ENDINGS = {RideState.CANCELLED: "cancelled", RideState.NO_SHOW: "no_shows", RideState.FAILED: "failed"}


def amounts_of(ride: Ride) -> dict[str, float]:
    """A ride has one first version and one last, so nothing is counted twice."""
    if ride.state is RideState.REFUSED and ride.reason:
        return {"requests": 1, "refused": 1, _REFUSAL + ride.reason.name: 1}
    if ride.state.is_open:
        return {"requests": 1} if ride.version == 1 else {}
    if ride.state in _ENDINGS:
        return {_ENDINGS[ride.state]: 1}
    boarded, had_a_train = ride.picked_up_at or ride.since, ride.platform_s is not None
    return {
        "completed": 1,
        "people": ride.request.party,
        "wheelchair_rides": ride.request.wheelchairs > 0,
        "wait_s": max(0.0, boarded - ride.since),
        "on_board_s": (ride.ended_at or boarded) - boarded,
        "late_pickups": ride.late_pickup,
        "late_arrivals": ride.late_arrival,
        "connections_made": had_a_train and not ride.misses_train,
        "connections_missed": had_a_train and ride.misses_train,
    }


def totals_message(day: str, amounts: Mapping[str, float]) -> DailyTotals:
    message = DailyTotals(date=day)
    for name, amount in amounts.items():
        if name.startswith(_REFUSAL):
            message.refusals[name.removeprefix(_REFUSAL)] = round(amount)
        else:
            setattr(message, name, round(amount))
    return message

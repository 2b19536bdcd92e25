"""What the clients were told and what the vehicles did, and whether the two add up."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from firstmile.client import Ride
from firstmile.dispatch.reports import DriverEvent, EventType


@dataclass
class Records:
    answers: dict[str, Ride] = field(default_factory=dict)  # to each booking
    repeats: dict[str, Ride] = field(default_factory=dict)  # to the same booking, sent again after the last kill
    watched: dict[str, list[Ride]] = field(default_factory=lambda: defaultdict(list))  # by each rider's own watch
    feed: list[Ride] = field(default_factory=list)  # by one watch of all rides, which lasts the whole run
    listed: list[Ride] = field(default_factory=list)  # by ListRides, at the end
    events: set[DriverEvent] = field(default_factory=set)  # what the vehicles did
    unhandled: list[DriverEvent] = field(default_factory=list)  # what no route had listed by the end
    routes: dict[tuple[str, int], set] = field(default_factory=lambda: defaultdict(set))  # by vehicle and version
    left_on_broker: list[str] = field(default_factory=list)  # retained topics that still speak of a ride at the end

    @property
    def accepted(self):
        return [ride_id for ride_id, answer in self.answers.items() if answer.state != Ride.REFUSED]


def judge(records):
    """One line for each thing that was lost, doubled or left undone."""
    return [*_bookings(records), *_news(records), *_journeys(records), *_vehicles(records)]


def _bookings(records):
    stored = Counter(ride.ride_id for ride in records.listed)
    for ride_id, answer in records.answers.items():
        if stored[ride_id] != 1:
            yield f"{ride_id}: answered, and stored {stored[ride_id]} times"
        if records.repeats.get(ride_id) != answer:
            yield f"{ride_id}: booking it again did not give the first answer"
    for ride_id in stored.keys() - records.answers.keys():
        yield f"{ride_id}: stored, and never answered"


def _news(records):
    fed = defaultdict(list)
    for ride in records.feed:
        fed[ride.ride_id].append(ride)
    for last in records.listed:
        ride_id, heard = last.ride_id, fed[last.ride_id]
        versions = [ride.version for ride in heard]
        if any(later <= earlier for earlier, later in pairwise(versions)):
            yield f"{ride_id}: the watch of all rides repeated a version or went back: {versions}"
        if heard[:1] != [records.answers.get(ride_id)] or heard[-1:] != [last]:
            yield f"{ride_id}: the watch of all rides lacks its first or its last version"
        by_version = {ride.version: ride for ride in heard}
        if any(by_version.get(ride.version, ride) != ride for ride in records.watched[ride_id]):
            yield f"{ride_id}: one version was told in two ways"
        if {ride.state for ride in records.watched[ride_id]} - {ride.state for ride in heard}:
            yield f"{ride_id}: the watch of all rides missed a state that its rider saw"


def _journeys(records):
    done = defaultdict(list)
    for event in sorted(records.events, key=lambda event: (event.time, event.type is EventType.DROPPED_OFF)):
        if event.type in (EventType.PICKED_UP, EventType.DROPPED_OFF):
            done[event.ride_id].append((event.type, event.vehicle_id))
    for ride_id in records.accepted:
        last = (records.watched[ride_id] or [records.answers[ride_id]])[-1]
        if last.state != Ride.COMPLETED:
            yield f"{ride_id}: accepted, and last heard of as {Ride.State.Name(last.state)}"
        elif done[ride_id] != [(EventType.PICKED_UP, last.vehicle_id), (EventType.DROPPED_OFF, last.vehicle_id)]:
            yield f"{ride_id}: completed by {last.vehicle_id}, but the vehicles did {done[ride_id]}"
    for ride_id in done.keys() - set(records.accepted):
        yield f"{ride_id}: carried, and never accepted"


def _vehicles(records):
    for event in records.unhandled:
        yield f"{event.vehicle_id}: no route ever listed its {event.type.name} event {event.event_id}"
    for (vehicle_id, version), told in records.routes.items():
        if len(told) > 1:
            yield f"{vehicle_id}: version {version} of its route was told in {len(told)} ways"
    for topic in records.left_on_broker:
        yield f"{topic}: still retains a ride that has ended"

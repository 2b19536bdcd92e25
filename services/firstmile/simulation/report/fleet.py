"""The charts about buses: what they do, how full they are, and their batteries."""

from collections import Counter
from xml.etree.ElementTree import Element

from firstmile.simulation.record import VehicleLog
from firstmile.simulation.report.chart import Axis, Chart, Series, from_zero
from firstmile.simulation.report.figures import Figures, share
from firstmile.simulation.report.markup import figure, tag
from firstmile.simulation.report.words import BLUE, GREEN, RED, SKY, Activity, counted, decimal, percent

_POINTS_OF_A_BATTERY = 150


def fleet_charts(fleet: Figures) -> list[Element]:
    return [
        tag("div.figures", _activities(fleet), _occupancy(fleet), _distances(fleet), _plugs(fleet)),
        _batteries(fleet),
    ]


def _batteries(fleet: Figures) -> Element:
    tracks = [track for track in fleet.record.tracks if track.samples]
    most_km = max((sample.range_m for sample, _ in fleet.samples), default=0) / 1000
    x, y = fleet.time_axis(ticks=4), from_zero(most_km, "", ticks=3)
    note = f"Kilometres of range left; green is time on a plug. The lowest is {fleet.lowest_range_m / 1000:.1f} km."
    return figure("Each battery", note, tag("div.batteries", *(_battery(track, x, y) for track in tracks)))


def _battery(track: VehicleLog, x: Axis, y: Axis) -> Element:
    lowest = min(track.samples, key=lambda sample: sample.range_m)
    shown = sorted({*track.samples[:: 1 + len(track.samples) // _POINTS_OF_A_BATTERY], lowest, track.samples[-1]})
    label = f"{track.id}: " + ("ran flat" if track.stranded else f"lowest {lowest.range_m / 1000:.1f} km")
    chart = Chart(x, y._replace(label=f"{label}, drove {track.metres / 1000:.0f} km"), width=260, height=120)
    for charge in track.charges:
        chart.band(charge.start, charge.end, y.high, GREEN)
    return chart.line(
        [(sample.time, sample.range_m / 1000) for sample in shown], RED if track.stranded else BLUE
    ).drawn()


def _activities(fleet: Figures) -> Element:
    moments = fleet.by_slot({sample.time for sample, _ in fleet.samples})
    stack = []
    for activity in Activity:
        counts = fleet.by_slot(sample.time for sample, doing in fleet.samples if doing is activity)
        label, colour = activity.value
        label += f" ({percent(share(fleet.activities[activity], len(fleet.samples)))})"
        stack.append(Series(label, colour, [count / max(1, of) for count, of in zip(counts, moments, strict=True)]))
    chart = Chart(fleet.time_axis(), from_zero(fleet.size, "buses", whole=True)).bars(fleet.slots, stack)
    return figure("What the buses do", "Where no grey is left, the fleet is at its limit.", chart.drawn())


def _occupancy(fleet: Figures) -> Element:
    working = (Activity.CARRYING, Activity.FETCHING)
    loads = Counter(sample.load for sample, activity in fleet.samples if activity in working)
    seats = [track.seats for track in fleet.record.tracks]
    counts = range(max([*loads, *seats]) + 1)
    shares = [100 * loads[count] / max(1, loads.total()) for count in counts]
    ticks = [(count + 0.5, str(count)) for count in counts[:: 1 + len(counts) // 16]]
    chart = Chart(Axis(0, len(counts), ticks, "people on board"), from_zero(max(shares), "% of the time at work"))
    empty, loaded = Series("", SKY, shares[:1]), Series("", BLUE, [0, *shares[1:]])
    mean = share(sum(count * times for count, times in loads.items()), loads.total())
    sizes = str(seats[0]) if min(seats) == max(seats) else f"{min(seats)} to {max(seats)}"
    note = f"A bus at work has {decimal(mean)} people on board on average, and {sizes} seats."
    return figure("Occupancy", note, chart.bars(range(len(counts) + 1), [empty, loaded], gap=3).drawn())


def _distances(fleet: Figures) -> Element:
    tracks = fleet.record.tracks
    axis = Axis(0, len(tracks), [], "each bus, the least driven first")
    km = sorted(track.metres / 1000 for track in tracks)
    chart = Chart(axis, from_zero(km[-1], "km")).bars(range(len(km) + 1), [Series("", BLUE, km)], gap=80 / len(km))
    return figure("Distance driven", f"{fleet.km:,.0f} km in all, empty drives included.", chart.drawn())


def _plugs(fleet: Figures) -> Element:
    record = fleet.record
    plugs = sum(charger.plugs for charger in record.chargers)
    charges = [charge for track in record.tracks for charge in track.charges]
    taken = [
        sum(max(0.0, min(charge.end, start + fleet.slot_s) - max(charge.start, start)) for charge in charges)
        / fleet.slot_s
        for start in fleet.slots[:-1]
    ]
    chart = Chart(fleet.time_axis(), from_zero(plugs, "plugs in use", whole=True))
    note = (
        f"{counted(len(charges), 'charge')} on {counted(plugs, 'plug')}. "
        f"All are taken {percent(fleet.plugs_full_share())} of the time."
    )
    return figure("Chargers", note, chart.bars(fleet.slots, [Series("", GREEN, taken)]).drawn())

import pytest

from firstmile.dispatch.ride import Reason
from firstmile.simulation.record import ChargingSession
from firstmile.simulation.report.figures import Figures
from firstmile.simulation.report.findings import findings, verdict
from firstmile.simulation.report.words import percent
from tests.roads.streets import grid
from tests.simulation.report.records import START, carried, record, refused, track


@pytest.fixture(scope="module")
def roads():
    return grid()


def fleet(size, refusals):
    rides = [refused(i, Reason.NO_SEAT) if i < 2 * refusals else carried(i) for i in range(80)]
    return Figures(record(rides, size=size))


def test_nine_requests_give_no_verdict():
    assert verdict([Figures(record([carried(i) for i in range(9)]))])[0] == "Too few requests for a verdict"


def test_the_figures_of_a_small_day():
    charging = [track(charges=[ChargingSession("hub", START + begin, START + 1800)]) for begin in (0, 900)]
    rides = [carried(0, 60), carried(1, 180), refused(2, Reason.NO_SEAT), refused(3, Reason.OUTSIDE_AREA)]
    figures = Figures(record(rides, charging))
    assert (figures.accepted_share, figures.served_share) == (2 / 4, 2 / 3)
    assert figures.waits_s == [60, 180]
    assert figures.stretch == (240 + 360) / 200
    assert (figures.people_per_bus_hour, figures.free_share, figures.lowest_range_m) == (1, 0.25, 24_100)
    assert figures.plugs_full_share() == 0.25
    assert [label for _, label in figures.time_axis().ticks] == [*(f"07:{i}0" for i in range(6)), "08:00"]


def test_the_verdict_names_the_smallest_fleet_that_is_enough():
    headline, evidence = verdict([fleet(2, 10), fleet(3, 2), fleet(4, 0)])
    assert headline == "3 buses are enough to accept 95%"
    assert evidence.endswith("nine riders in ten wait 2.0 min or less. With 2, 75% are accepted.")


def test_where_none_is_enough_it_says_what_to_try():
    headline, evidence = verdict([fleet(2, 30), fleet(4, 20)])
    assert headline == "4 buses are not enough"
    assert "8 buses: try that next" in evidence


def test_a_fleet_with_a_stranded_bus_is_never_enough(roads):
    flat = Figures(record([carried(i) for i in range(50)], [track(stranded=True)]))
    assert verdict([flat])[0] == "1 bus is not enough"
    assert findings(flat, roads)[0] == ("1 bus ran flat on the road.", "See the batteries of bus-1.")


def test_it_finds_when_and_where_riders_are_refused(roads):
    rides = [carried(i) for i in range(60)] + [refused(20 + i / 2, Reason.NO_RANGE, (0, 1800)) for i in range(20)]
    found = dict(findings(Figures(record(rides)), roads))
    assert "more plugs" in found["20 requests refused for want of a bus."]
    assert "The shortage is worst from 07:20 to 07:30." in found
    assert found["Riders north of the hub fare worst."] == "100% of them are refused, against 0% elsewhere."
    assert "Riders beyond 0.5 km of the hub fare worse." in found


def test_it_sees_no_pattern_in_refusals_that_fall_evenly(roads):
    places = [(500, 0), (0, 1500), (-200, 0)]
    rides = [carried(i, place=places[i % 3]) if i % 2 else refused(i, Reason.NO_SEAT, places[i % 3]) for i in range(60)]
    headlines = [headline for headline, _ in findings(Figures(record(rides)), roads)]
    assert headlines == ["30 requests refused for want of a bus.", "Seats are not the limit."]


def test_a_share_is_never_rounded_to_none_or_all():
    assert [percent(share) for share in (0, 0.0001, 0.5, 0.9999, 1)] == ["0%", "0.1%", "50%", "99.9%", "100%"]

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from firstmile.dispatch.rules import Rules
from firstmile.errors import InputError
from firstmile.settings.schema import Settings, load_settings
from firstmile.settings.zone import zone_rules

TOWN = """
[zone]
id = "krems"
map = "maps/krems.osm.gz"
hub = "48.4, 15.6"
timezone = "Europe/Vienna"
hours = "5:30-24:00"
[fleet]
seats = 8
file = "fleet.csv"
[chargers]
plugs = 3
[stops]
file = "stops.csv"
[tls]
ca = "ca.pem"
[tokens]
backend = "a-secret-of-some-length"
[[trackers]]
preset = "owntracks"
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (path := tmp_path / "firstmile.toml").write_text(text, encoding)
        return load_settings(path)

    return load


def test_no_settings_give_the_default_rules_on_loopback():
    settings = load_settings(None)
    assert zone_rules(settings) == Rules(timezone=ZoneInfo("UTC"))
    assert settings.scheduler_addresses == ["127.0.0.1:7410"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_paths_start_at_the_file(load, tmp_path, encoding):
    settings = load("# für Krems" + TOWN, encoding)
    assert (settings.zone.map, settings.tls.ca) == (tmp_path / "maps/krems.osm.gz", tmp_path / "ca.pem")
    assert settings.data == tmp_path / "data"


def test_rules_come_from_the_settings_and_their_tables(load, tmp_path):
    (tmp_path / "fleet.csv").write_text("id,seats,range_km\nbig,16,\nshort,,60\n")
    (tmp_path / "stops.csv").write_text("name,lat,lon\nMarkt,48.41,15.61\n")
    rules = zone_rules(load(TOWN))
    assert {id: (v.seats, v.full_range_m) for id, v in rules.fleet.items()} == {"big": (16, 120e3), "short": (8, 60e3)}
    assert [(charger.point, charger.plugs) for charger in rules.chargers] == [((48.4, 15.6), 3)]
    assert [stop.name for stop in rules.stops] == ["Markt"]
    assert rules.hours.include(datetime.fromisoformat("2024-07-01T03:30Z").timestamp())
    assert not rules.hours.include(datetime.fromisoformat("2024-07-01T22:00Z").timestamp())


def test_a_vehicle_whose_id_cannot_stand_in_a_topic(load, tmp_path):
    (tmp_path / "fleet.csv").write_text("id\nbus/1\n")
    with pytest.raises(InputError, match=r"fleet\.csv: row 2, column 'id': an id must be"):
        zone_rules(load('[fleet]\nfile = "fleet.csv"'))


def test_variables_win_over_the_file(load, monkeypatch):
    monkeypatch.setenv("FIRSTMILE_FLEET__SEATS", "12")
    monkeypatch.setenv("FIRSTMILE_SCHEDULER__ADDRESSES", "[::1]:7410, standby:7410")
    monkeypatch.setenv("FIRSTMILE_GATEWAY__VEHICLES", '["a", "b"]')
    monkeypatch.setenv("FIRSTMILE_SCHEDULER_PORT", "tcp://as-kubernetes-sets-it")
    settings = load(TOWN)
    assert (settings.fleet.seats, settings.fleet.file.name) == (12, "fleet.csv")
    assert settings.scheduler_addresses == ["[::1]:7410", "standby:7410"]
    assert settings.gateway.vehicles == ("a", "b")


@pytest.mark.parametrize(
    ("variables", "section", "expected"),
    [
        ({"ZONE__HUB": "48.5,15.5"}, "zone", {"hub": (48.5, 15.5)}),
        ({"ZONE__HUB": "[48.5, 15.5]"}, "zone", {"hub": (48.5, 15.5)}),
        ({"ZONE__HUB": '{"lat": 48.5, "lon": 15.5}'}, "zone", {"hub": (48.5, 15.5)}),
        ({"ZONE__HUB__LAT": "48.5", "ZONE__HUB__LON": "15.5"}, "zone", {"hub": (48.5, 15.5)}),
        ({"ZONE__HOURS": "6:00-7:00"}, "zone", {"hours": "6:00-7:00"}),
        ({"zone__id": "007"}, "zone", {"id": "007"}),
        ({"ZONE__ID": ""}, "zone", {"id": "krems"}),
        ({"ZONE": '{"id": "other"}'}, "zone", {"id": "krems"}),
        ({"GATEWAY__INFER_EVENTS": "true"}, "gateway", {"infer_events": True}),
        ({"GATEWAY__INFER_EVENTS": '["a"]'}, "gateway", {"infer_events": ("a",)}),
        ({"NOTIFIER__ADDRESSES": '["a:1", "b:2"]'}, "notifier", {"addresses": ("a:1", "b:2")}),
    ],
)
def test_each_spelling_of_a_variable(load, monkeypatch, variables, section, expected):
    for name, value in variables.items():
        monkeypatch.setenv(f"FIRSTMILE_{name}", value)
    assert load(TOWN).model_dump()[section].items() >= expected.items()


def test_variables_outside_a_section(load, monkeypatch, tmp_path):
    monkeypatch.setenv("FIRSTMILE_DATA", "stored")
    monkeypatch.setenv("FIRSTMILE_TRACKERS", '[{"preset": "traccar"}]')
    monkeypatch.setenv("firstmile_credentials", "not ours")
    settings = load(TOWN)
    assert (settings.data, settings.credentials) == (tmp_path / "stored", None)
    assert [tracker.preset for tracker in settings.trackers] == ["traccar"]


def test_variables_reach_neither_the_defaults_nor_a_changed_copy(monkeypatch):
    monkeypatch.setenv("FIRSTMILE_ZONE__ID", "krems")
    assert Settings().zone.id == Settings().changed(zone={"radius_m": 500}).zone.id == "town"


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("FIRSTMILE_RULES__DWEL_S", "5", "unknown setting 'rules.dwel_s'; did you mean 'dwell_s'"),
        ("FIRSTMILE_RULS__DWELL_S", "5", "unknown setting 'ruls'; did you mean 'rules'"),
        ("FIRSTMILE_FLEET__SEATS", "0", "fleet.seats: should be greater"),
        ("FIRSTMILE_GATEWAY__VEHICLES", '["a"', "gateway.vehicles: should be"),
        ("FIRSTMILE_TRACKERS", '[{"presett": "traccar"}]', "unknown setting 'trackers.1.presett'"),
    ],
)
def test_a_mistake_is_told_with_the_variable(load, monkeypatch, variable, value, message):
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=f"^{variable}: {message}"):
        load(TOWN)


def test_a_variable_is_not_blamed_for_another_key_of_its_section(load, monkeypatch):
    monkeypatch.setenv("FIRSTMILE_RULES__DWELL_S", "5")
    with pytest.raises(InputError, match=r"firstmile\.toml: rules\.interval_s"):
        load("[rules]\ninterval_s = 0")


def test_settings_survive_being_written_out_elsewhere(load, tmp_path):
    settings = load(TOWN).changed(clock={"speed": 20}, zone={"map": tmp_path / 'a "quoted\\" 🚌.osm'})
    (copy := tmp_path / "elsewhere/copy.toml").parent.mkdir()
    copy.write_text(settings.as_toml(), "utf-8")
    assert load_settings(copy) == settings
    assert (settings.clock.speed, settings.zone.id) == (20, "krems")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[zone]\nraduis_m = 1", "unknown setting 'zone.raduis_m'; did you mean 'radius_m'"),
        ("[Schedular]", "unknown setting 'Schedular'; did you mean 'scheduler'"),
        ("[zone]\ndwell_s = 1", "did you mean 'rules.dwell_s'"),
        ("[tls]\nxyz = 1", "the choices are ca, cert, key"),
        ('[[trackers]]\npresett = "owntracks"', "unknown setting 'trackers.1.presett'; did you mean 'preset'"),
        ('[zone]\ntimezone = "Europe/Viena"', "zone.timezone: unknown time zone .* did you mean 'Europe/Vienna'"),
        ('[zone]\nhours = "5 to 11"', 'zone.hours: write them as "05:30-23:00"'),
        ('[zone]\nmap = "a.osm"', "zone: a map needs a hub"),
        ("[zone]\nhub = [103.9, 1.4]", "zone.hub: .* swapped"),
        ('[zone]\nid = "a/b"', "zone.id: use up to 63 letters"),
        ("[rules]\ninterval_s = 0", "rules.interval_s: should be greater than 0"),
        ("[rules]\nqos_factor = nan", "rules.qos_factor: should be a finite number"),
        ("[rules]\nqos_factor = 3,5", "not valid TOML: .*line 2.* write decimals with a point"),
        ('[zone]\nmap = "C:\\maps\\a.osm"', "not valid TOML: .* 'single quotes'"),
        ('stops = "stops.csv"', "stops: should be a section"),
        ("[console]\nlisten = 8080", "console.listen: '8080' is not an address"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("zone.hub" + ".a" * 3000 + " = 1", "nested too deeply"),
        ('[Zone]\nid = "a"', "unknown setting 'Zone'; did you mean 'zone'"),
        ('_env_file = "a"', "unknown setting '_env_file'"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_told_with_the_file_and_the_key(load, text, message):
    with pytest.raises(InputError, match=rf"firstmile\.toml: .*{message}"):
        load(text)


@pytest.mark.parametrize(
    "key", ["credentials", "data", "zone.area", "fleet.file", "timetable.gtfs", "scheduler.database", "tls.ca"]
)
@pytest.mark.parametrize(
    ("path", "message"),
    [("a/" * 2500, "at most 4,000 bytes"), ("ä" * 128, "255 in each name"), ("a\\u0000b", "null character")],
    ids=["long", "long name", "null"],
)
def test_what_cannot_be_a_path_is_told_with_its_setting(load, key, path, message):
    with pytest.raises(InputError, match=rf"firstmile\.toml: {key.removesuffix('.ca')}.*: a path .*{message}"):
        load(f'{key} = "{path}"')


def test_no_message_repeats_a_secret(load):
    for text in '[tokens]\nbackend = "hunter2"', '[tokens]\nbakend = "hunter2"', "[google]\napi_key = hunter2":
        with pytest.raises(InputError) as raised:
            load(text)
        assert "hunter2" not in str(raised.value)

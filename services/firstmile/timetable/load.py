"""Loading a zone's timetable, from the cache where its feeds were read before."""

import contextlib
import hashlib
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from pydantic import TypeAdapter

from firstmile.errors import InputError
from firstmile.files.cache import cache_folder, new_entry
from firstmile.timetable.calls import Timetable
from firstmile.timetable.extract import NEAR_HUB_M, extract
from firstmile.timetable.feed import Feed, files_in
from firstmile.timetable.trips import Extract, HubStops

_EXTRACT = TypeAdapter(Extract)


def load_timetable(feeds: Sequence[Path], hubs: Sequence[HubStops]) -> Timetable:
    """Each feed must call at some hub, and each stop that is named must be in some feed."""
    extracts = [_load(path, hubs) for path in feeds]
    known = {name for each in extracts for stop_id in each.hub_of for name in (stop_id, *_station(each, stop_id))}
    for hub in hubs if feeds else ():
        if unknown := [stop_id for stop_id in hub.stop_ids if stop_id not in known]:
            raise InputError(f"{_names(feeds)}: no train calls at the stop {unknown[0]!r}{_hint(extracts, hub)}")
    for path, each in zip(feeds, extracts, strict=True):
        if not each.trips:
            where = "its stop_ids" if hubs[0].stop_ids else f"{NEAR_HUB_M} m of it"
            raise InputError(f"{path}: nothing calls at the hub, within {where}{_hint([each], hubs[0])}")
    return Timetable(extracts, hubs)


def require_service(timetable: Timetable, day: date) -> None:
    if timetable.span is None:
        raise InputError("the timetable's calendar has no day on which a train calls at the hub")
    if not timetable.span[0] <= day <= timetable.span[1]:
        raise InputError("the timetable has no service on {}: it runs from {} to {}".format(day, *timetable.span))


def stamp_of(feeds: Sequence[Path]) -> list[tuple[str, int, int]]:
    """It changes when a feed does."""
    stamps = []
    for path in feeds:
        for file in files_in(path) if path.is_dir() else [path]:
            with contextlib.suppress(OSError):
                stamps.append((str(file.resolve()), file.stat().st_size, file.stat().st_ctime_ns))
    return stamps


def _load(path: Path, hubs: Sequence[HubStops]) -> Extract:
    digest = hashlib.sha256(repr((stamp_of([path]) or path, [hub[:3] for hub in hubs])).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):  # another release may read the feed differently
        digest.update(source.read_bytes())
    cached = cache_folder("timetables") / f"{digest.hexdigest()[:32]}.json"
    with contextlib.suppress(OSError, ValueError):
        return _EXTRACT.validate_json(cached.read_bytes())
    with Feed(path) as feed:
        found = extract(feed, hubs)
    with contextlib.suppress(OSError), new_entry(cached) as draft:
        draft.write_bytes(_EXTRACT.dump_json(found))
    return found


def _station(found: Extract, stop_id: str) -> list[str]:
    return [found.stops[stop_id].station] if stop_id in found.stops else []


def _names(feeds: Sequence[Path]) -> str:
    return ", ".join(map(str, feeds))


def _hint(extracts: Sequence[Extract], hub: HubStops) -> str:
    nearest = sorted(miss for each in extracts for miss in each.near_misses.get(hub.id, ()))[:3]
    stations = ", ".join(name + (f" at {metres / 1000:.1f} km" if metres >= 0 else "") for metres, name in nearest)
    return f"; {'the nearest' if hub.point else 'some'} stations are {stations}" if nearest else ""

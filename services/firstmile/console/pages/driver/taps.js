// The driver's taps. Each is held back while it can be undone, and then repeated until a route lists it as handled.

import { randomHex } from "../common/http.js";
import { zoneTime } from "../common/time.js";
import { recall, remember } from "./memory.js";

export const UNDO_MS = 5000;
const MOST_AT_ONCE = 30;
const OLDEST_S = 7 * 86400;

const isHeld = ({ at }) => Math.abs(Date.now() - at) < UNDO_MS;
export const ageS = (at) => Math.min(OLDEST_S, Math.max(0, (Date.now() - at) / 1000));

export function tap(type, rideIds) {
  const at = Date.now();
  remember({ taps: [...recall().taps, ...rideIds.map((id) => ({ event_id: randomHex(12), type, ride_id: id, at }))] });
}

export const lastUndoable = () => recall().taps.findLast(isHeld);

export function undo() {
  const last = lastUndoable();
  remember({ taps: recall().taps.filter(({ at }) => at !== last?.at) });
}

export function eventsToSend() {
  const due = recall().taps.filter((each) => !isHeld(each));
  return due.slice(0, MOST_AT_ONCE).map(({ at, ...event }) => ({ ...event, age_s: ageS(at) }));
}

export function forgetHandled(eventIds) {
  remember({ taps: recall().taps.filter((each) => !eventIds.includes(each.event_id)) });
}

/** The route's stops as they will be once the office has heard every tap. */
export function stopsAfterTaps({ route, wait_s: waitS }) {
  const { taps } = recall();
  const tapped = (id, ...types) => taps.find((each) => each.ride_id === id && types.includes(each.type));
  return route.stops.flatMap((stop) => {
    const ending = stop.kind === "PICKUP" ? "PICKED_UP" : "DROPPED_OFF";
    const left = stop.ride_ids.filter((id) => !tapped(id, ending, "NO_SHOW"));
    if (stop.ride_ids.length && !left.length) return [];
    const arrived = stop.kind === "PICKUP" && tapped(left[0], "ARRIVED");
    const waitsFrom = arrived && Math.max(zoneTime(arrived.at), Date.parse(stop.not_before) || 0);
    return [{ ...stop, ride_ids: left, wait_until: stop.wait_until ?? (arrived ? waitsFrom + 1000 * waitS : null) }];
  });
}

// What stands on the map. A pin has a `key` that lasts, a place `at`, a rank `z`, a `radius` and its `element`.

import { tint } from "../common/colours.js";
import { h } from "../common/dom.js";
import { batteryLooks, isLate, isWaiting, isWorking, linkTo, timeUntil, who } from "./reading.js";
import { words } from "./words.js";

const Z = { stop: -2000, rider: 0, place: 2000, bus: 4000, chosen: 8000 };
const TOGETHER_PX = 16;
const MOST_RIDER_PINS = 200;
const MOST_LINKED = 60;

// The panel lists the same links, so the keyboard skips these.
const anchor = (href, title) => ({ href, title, "aria-label": title, tabindex: -1 });

/** `view` has `contains(point)` and `pixels(point)`. */
export function pinsOf({ zone, vehicles, rides }, chosen, view) {
  const isChosen = (ride) => ride.ride_id === chosen.ride?.ride_id;
  const waiting = rides.filter((ride) => isWaiting(ride) && !isChosen(ride) && view.contains(ride.pickup));
  const alighting = rides.filter((ride) => showsDropoff(ride, zone, chosen) && view.contains(ride.dropoff));
  const isToBoard = chosen.ride && !["ON_BOARD", "COMPLETED"].includes(chosen.ride.state);
  return [
    ...placePins(zone),
    ...grouped(waiting, view).map((group) => (group.length > 1 ? groupPin(group, chosen) : riderPin(group[0], chosen))),
    ...(isToBoard ? [riderPin(chosen.ride, chosen)] : []),
    ...(alighting.length > MOST_RIDER_PINS / 2 ? [] : alighting).map(dropoffPin),
    ...vehicles.map((bus) => busPin(bus, chosen)),
    ...(chosen.ends ?? []).map(endPin),
  ].filter((pin) => view.contains(pin.at));
}

/** Riders who would hide each other share a pin. In a crowd the squares grow, so the pins stay few. */
function grouped(rides, view) {
  const placed = rides.map((ride) => ({ ride, ...view.pixels(ride.pickup) }));
  for (let side = TOGETHER_PX; ; side *= 1.5) {
    const groups = new Map();
    for (const { ride, x, y } of placed) {
      const square = `${Math.floor(x / side)} ${Math.floor(y / side)}`;
      groups.has(square) ? groups.get(square).push(ride) : groups.set(square, [ride]);
    }
    if (groups.size <= MOST_RIDER_PINS) return [...groups.values()];
  }
}

function placePins({ hubs, chargers, stops }) {
  const charger = ({ charger_id: id, position, plugs, plugs_held: held, plugs_dead: dead }) => ({
    key: `charger/${id}`,
    at: position,
    z: Z.place,
    radius: 16,
    lift: -26,
    element: h(dead ? "span.charger.late" : "span.charger", { title: words.plugsHeld(id, held, plugs) }, `${held}/${plugs}`),
  });
  const stop = ({ name, position }, index) => ({
    key: `stop/${index}`,
    at: position,
    z: Z.stop,
    radius: 4,
    element: h("span.stop", { title: name }, h("span.label", {}, name)),
  });
  const hub = ({ hub_id: id, name, position }) => ({
    key: `hub/${id}`,
    at: position,
    z: Z.place,
    radius: 18,
    lift: 28,
    element: h("span.hub", {}, name || words.hub(id)),
  });
  return [...hubs.map(hub), ...chargers.map(charger), ...stops.map(stop)];
}

const marks = (rides, { bus }) =>
  (rides.some(isLate) ? ".late" : "") + (bus && rides.every((ride) => ride.vehicle_id !== bus.vehicle_id) ? ".aside" : "");

function riderPin(ride, chosen) {
  const href = linkTo("ride", ride.ride_id);
  const isChosen = ride.ride_id === chosen.ride?.ride_id;
  const eta = isWaiting(ride) ? timeUntil(ride.estimated_pickup_time) : "";
  const label = h("span.label", {}, eta, ride.party > 1 && ` (${ride.party})`, ride.wheelchairs > 0 && " \u267f\ufe0e");
  const looks = { ...anchor(href, who(ride)), "--tint": tint(ride.vehicle_id) };
  const element = h(`a.rider${isChosen ? ".chosen" : ""}${marks([ride], chosen)}`, looks, label);
  return { key: href, at: ride.pickup ?? ride.origin, z: isChosen ? Z.chosen : Z.rider, radius: 6, element };
}

function groupPin(rides, chosen) {
  const [{ ride_id: id, vehicle_id: bus, pickup }] = rides;
  const href = linkTo("riders", ...rides.slice(0, MOST_LINKED).map((ride) => ride.ride_id));
  const looks = { ...anchor(href, words.riders(rides.length)), "--tint": tint(rides.every((ride) => ride.vehicle_id === bus) && bus) };
  const element = h(`a.riders${marks(rides, chosen)}`, looks, rides.length);
  return { key: linkTo("ride", id), at: pickup, z: Z.rider + 500, radius: 10, element };
}

/** Where those on board are going, and the chosen ride or bus's. A hub has its own pin. */
function showsDropoff({ dropoff, state, ride_id: id, vehicle_id: bus }, { hubs }, chosen) {
  if (!dropoff || hubs.some(({ position }) => position.lat === dropoff.lat && position.lon === dropoff.lon)) return false;
  return chosen.ride ? id === chosen.ride.ride_id : chosen.bus ? bus === chosen.bus.vehicle_id : state === "ON_BOARD";
}

function dropoffPin(ride) {
  const looks = { ...anchor(linkTo("ride", ride.ride_id), words.alightsHere(who(ride))), "--tint": tint(ride.vehicle_id) };
  return { key: `dropoff/${ride.ride_id}`, at: ride.dropoff, z: Z.rider, radius: 5, element: h("a.dropoff", looks) };
}

function endPin(at, index) {
  return { key: `end/${index}/${at?.lat}`, at, z: Z.chosen, radius: 18, lift: 28, element: h("span.end", {}, index ? words.to : words.from) };
}

function busPin(bus, chosen) {
  const href = linkTo("bus", bus.vehicle_id);
  const isChosen = bus.vehicle_id === chosen.bus?.vehicle_id;
  const element = h(
    `a.bus${isChosen ? ".chosen" : ""}${isWorking(bus) ? "" : ".resting"}`,
    { ...anchor(href, bus.vehicle_id), "--tint": tint(bus.vehicle_id), ...batteryLooks(bus) },
    h("b", {}, bus.people_on_board),
    h("span.label", {}, bus.vehicle_id),
    bus.heading_deg !== undefined && h("i", { "--heading": `${Math.round(bus.heading_deg)}deg` }),
  );
  return { key: href, at: bus.position, z: isChosen ? Z.chosen : Z.bus, radius: 15, element };
}

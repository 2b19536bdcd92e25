// The text beside the map: totals, and either the whole fleet, one bus or one ride.

import { h } from "./dom.js";
import {
  busTint, charge, chargeColour, isLate, isWaiting, isWorking, linkTo, plural, say, timeOfDay, timeUntil, tint,
} from "./words.js";

const MOST_RIDERS_LISTED = 50;

export function totals({ vehicles, rides }) {
  const people = (some) => some.reduce((sum, ride) => sum + ride.party, 0);
  const late = people(rides.filter(isLate));
  const total = (name, value, alarming) => h(alarming ? "div.late" : "div", {}, h("dt", {}, name), h("dd", {}, value));
  const working = vehicles.filter(isWorking).length;
  return [
    total("buses", working === vehicles.length ? working : `${working}/${vehicles.length}`, !working),
    total("waiting", people(rides.filter(isWaiting))),
    total("on board", vehicles.reduce((sum, bus) => sum + bus.people_on_board, 0)),
    total("running late", late, late > 0),
  ];
}

export function overview({ zone, vehicles, rides }) {
  const due = (ride) => Date.parse(ride.estimated_pickup_time) || 0;
  const waiting = rides.filter(isWaiting).sort((a, b) => due(a) - due(b));
  const late = waiting.filter(isLate);
  const riderRows = (some) => [
    ...some.slice(0, MOST_RIDERS_LISTED).map((ride) => riderRow(ride, zone)),
    ...(some.length > MOST_RIDERS_LISTED ? [h("p.quiet", {}, `and ${some.length - MOST_RIDERS_LISTED} more`)] : []),
  ];
  return [
    late.length ? section("Running late", riderRows(late)) : h("section", {}),
    section("Buses", vehicles.map(busRow), "No vehicle has reported yet."),
    section("Waiting", riderRows(waiting), "Nobody is waiting."),
  ];
}

export function busDetail(bus, { zone }) {
  const stops = (bus.route?.stops ?? []).map((stop) => step(timeOfDay(stop.eta, zone), ...stopWords(stop)));
  return [
    heading(bus.vehicle_id, bus.withdrawn ? "Withdrawn by an operator" : say(bus.state), busTint(bus)),
    facts({
      "On board": `${bus.people_on_board} of ${plural(bus.seats, "seat")}`,
      Battery: `${Math.round(100 * charge(bus))}%, ${(bus.range_m / 1000).toFixed(1)} km`,
      "Last heard": timeOfDay(bus.heard_time, zone) || "never",
    }),
    h("h2", {}, "Stops"),
    stops.length ? h("ol.steps", { "--tint": busTint(bus) }, stops) : h("p.quiet", {}, "None planned."),
  ];
}

export function rideDetail(versions, { zone }) {
  const ride = versions.at(-1);
  const at = (time) => timeOfDay(time, zone);
  const expected = (time) => time && `${at(time)} (${timeUntil(time, zone)})`;
  const isOpen = isWaiting(ride) || ride.state === "ON_BOARD";
  const history = versions.map((version, i) => step(at(version.update_time), change(versions[i - 1], version, at)));
  return [
    heading(ride.ride_id, outcome(ride), tint(ride.vehicle_id)),
    facts({
      Bus: ride.vehicle_id && link("bus", ride.vehicle_id),
      Party: plural(ride.party, "person", "people") + (ride.wheelchairs ? `, ${ride.wheelchairs} in a wheelchair` : ""),
      From: ride.stop_name,
      To: ride.dropoff_name,
      Promised: ride.promised_pickup_time && `${at(ride.promised_pickup_time)} to ${at(ride.latest_pickup_time)}`,
      Pickup: isWaiting(ride) ? expected(ride.estimated_pickup_time) : at(ride.pickup_time),
      Arrival: isOpen ? expected(ride.estimated_arrival_time) : ride.state === "COMPLETED" && at(ride.end_time),
    }),
    h("h2", {}, "History"),
    h("ol.steps", { "--tint": tint(ride.vehicle_id) }, history),
  ];
}

export const missing = (id) => [heading(id, "Not found", tint(""))];

const link = (kind, id) => h("a", { href: linkTo(kind, id) }, id);
const section = (title, rows, whenEmpty) =>
  h("section", {}, h("h2", {}, title), rows.length ? rows : h("p.quiet", {}, whenEmpty));
const step = (time, ...words) => h("li", {}, h("time", {}, time), h("span", {}, ...words));
const outcome = (ride) => say(ride.state) + (ride.reason === "REASON_UNSPECIFIED" ? "" : `: ${say(ride.reason)}`);

function heading(id, state, colour) {
  const back = h("a.back", { href: "#" }, "‹ Whole fleet");
  return h("div.heading", { "--tint": colour }, back, h("h3", {}, id), h("p.state", {}, state));
}

function facts(values) {
  const known = Object.entries(values).filter(([, value]) => value);
  return h("dl.facts", {}, known.flatMap(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]));
}

function busRow(bus) {
  const battery = { "--charge": charge(bus).toFixed(2), "--charge-colour": chargeColour(bus) };
  return h(
    "a.row",
    { href: linkTo("bus", bus.vehicle_id), "--tint": busTint(bus) },
    h("b", {}, bus.vehicle_id),
    h(isWorking(bus) || bus.state === "OFF_SHIFT" ? "span.quiet" : "span.late", {}, say(bus.state)),
    h("span", { title: "People on board, and seats" }, `${bus.people_on_board}/${bus.seats}`),
    h("span.battery", { title: `Battery at ${Math.round(100 * charge(bus))}%`, ...battery }),
  );
}

function riderRow(ride, zone) {
  return h(
    "a.row.waiting",
    { href: linkTo("ride", ride.ride_id), "--tint": tint(ride.vehicle_id) },
    h("b", {}, ride.ride_id),
    h("span.quiet", {}, ride.vehicle_id),
    h(isLate(ride) ? "span.late" : "span", {}, timeUntil(ride.estimated_pickup_time, zone)),
  );
}

function stopWords({ kind, name, people, ride_ids: rides }) {
  if (kind === "PICKUP") return ["Pick up ", rides.map((id) => link("ride", id)), name && ` at ${name}`];
  if (kind === "HUB") return [h("b", {}, name || "Hub"), people > 0 && `, ${people} off`];
  if (kind === "DROPOFF") return ["Drop off ", rides.flatMap((id) => [link("ride", id), " "]), name && `at ${name}`];
  if (kind === "DEPOT") return ["Depot"];
  return kind === "CHARGER" ? [`Charge at ${name}`] : ["Stand by"];
}

function change(before, ride, at) {
  const pickup = at(ride.estimated_pickup_time);
  if (!before && ride.state === "ASSIGNED") return `Booked on ${ride.vehicle_id}, pickup ${pickup}`;
  if (ride.state !== before?.state) return outcome(ride);
  if (ride.vehicle_id !== before.vehicle_id) return `Moved to ${ride.vehicle_id}, pickup ${pickup}`;
  if (ride.state === "ASSIGNED" && pickup !== at(before.estimated_pickup_time)) return `Pickup now ${pickup}`;
  return `Arrival now ${at(ride.estimated_arrival_time)}`;
}

// The lists beside the map: the whole fleet, or some rides.

import { tint } from "../common/colours.js";
import { h } from "../common/dom.js";
import { timeOfDay } from "../common/time.js";
import { needs } from "./attention.js";
import { batteryLooks, charge, isLate, isWaiting, isWorking, linkTo, outcome, placeName, timeUntil, who } from "./reading.js";
import { words } from "./words.js";

const MOST_LISTED = 50;

export const back = () => h("a.back", { href: "#" }, words.back);

export function counts({ vehicles, rides }) {
  const people = (some) => some.reduce((sum, ride) => sum + ride.party, 0);
  const late = people(rides.filter(isLate));
  const total = (name, value, alarming) => h(alarming ? "div.late" : "div", {}, h("dt", {}, name), h("dd", {}, value));
  const working = vehicles.filter(isWorking).length;
  return [
    total(words.counts.buses, working === vehicles.length ? working : `${working}/${vehicles.length}`, !working),
    total(words.counts.waiting, people(rides.filter(isWaiting))),
    total(words.counts.onBoard, vehicles.reduce((sum, bus) => sum + bus.people_on_board, 0)),
    total(words.counts.late, late, late > 0),
  ];
}

export function overview(state) {
  const due = (ride) => Date.parse(ride.estimated_pickup_time) || 0;
  const waiting = state.rides.filter(isWaiting).sort((a, b) => due(a) - due(b));
  return [
    section(words.needsYou, capped(needs(state)), words.allWell),
    section(words.buses, state.vehicles.map(busRow), words.noBuses),
    section(words.waiting, capped(waiting, riderRow), words.nobodyWaits),
  ];
}

export const ridersTogether = (rides) => [back(), section(words.waiting, capped(rides, riderRow), words.nobodyWaits)];
export const ridesFound = (rides) => [back(), section(words.found, rides.map(foundRow), words.noneFound)];

const section = (title, rows, whenEmpty) =>
  h("section", {}, h("h2", {}, title), rows.length ? rows : h("p.quiet", {}, whenEmpty));

function capped(items, row = (item) => item) {
  const more = items.length - MOST_LISTED;
  return [...items.slice(0, MOST_LISTED).map(row), ...(more > 0 ? [h("p.quiet", {}, words.more(more))] : [])];
}

function busRow(bus) {
  return h(
    "a.row",
    { href: linkTo("bus", bus.vehicle_id), "--tint": tint(bus.vehicle_id) },
    h("b", {}, bus.vehicle_id),
    h(isWorking(bus) || bus.state === "OFF_SHIFT" ? "span.quiet" : "span.late", {}, words.states[bus.state]),
    h("span", { title: words.seatsTaken(bus.people_on_board, bus.seats) }, `${bus.people_on_board}/${bus.seats}`),
    h("span.battery", { role: "img", title: words.batteryAt(Math.round(100 * charge(bus))), ...batteryLooks(bus) }),
  );
}

function riderRow(ride) {
  return h(
    "a.row.waiting",
    { href: linkTo("ride", ride.ride_id), "--tint": tint(ride.vehicle_id) },
    h("b", {}, who(ride)),
    h("span.quiet", {}, ride.vehicle_id),
    h(isLate(ride) ? "span.late" : "span", {}, timeUntil(ride.estimated_pickup_time)),
  );
}

function foundRow(ride) {
  return h(
    "a.found",
    { href: linkTo("ride", ride.ride_id), "--tint": tint(ride.vehicle_id) },
    h("div", {}, h("b", {}, who(ride)), ride.phone && ` ${ride.phone}`),
    h("div", {}, `${timeOfDay(ride.promised_pickup_time ?? ride.create_time)} · ${outcome(ride)}`),
    ride.from && h("div.quiet", {}, `${placeName(ride.from)} → ${placeName(ride.to) || words.hub("hub")}`),
  );
}

// A day: each bus's work along the hours, and each shift's stops as a list to print.

import { tint } from "../common/colours.js";
import { h } from "../common/dom.js";
import { dayOf, fieldValues, hourAndMinute, timeOfDay, zoneTime } from "../common/time.js";
import { call } from "./api.js";
import { byNumber, linkTo, placeName, who } from "./reading.js";
import { words } from "./words.js";

const HOUR = 3600_000;
const MOST_TICKS = 8;

export async function timeline(date = fieldValues(zoneTime())[0]) {
  const { shifts, begun, ...ends } = await call(`shifts?${new URLSearchParams({ day: date })}`);
  const day = { from: Date.parse(ends.start), to: Date.parse(ends.end) };
  const bars = [
    ...shifts.map((shift) => ({ kind: "shift", bus: shift.vehicle_id, ...spanOf(shift) })),
    ...begun.map((ride) => rideBar(ride.vehicle_id, ride, ride.pickup_time ?? ride.end_time, ride.end_time ?? ride.estimated_arrival_time)),
    ...shifts.flatMap((shift) => plannedBars(shift, spanOf(shift))),
  ].filter(({ from, to }) => to > day.from && from < day.to);
  const neighbour = (time, text) => h("a.button", { href: linkTo("timeline", fieldValues(time)[0]) }, text);
  const working = shifts.filter((shift) => shift.stops.length).sort((a, b) => byNumber(a.vehicle_id, b.vehicle_id));
  return [
    h(
      "div.sheet-head",
      {},
      h("h2", {}, dayOf(day.from)),
      neighbour(day.from - HOUR, words.earlier),
      neighbour(day.to + HOUR, words.later),
      h("button", { "data-action": "print" }, words.print),
    ),
    bars.length ? chart(bars, day) : h("p.quiet", {}, words.noShifts),
    h("div", {}, working.map((shift) => stopList(shift, spanOf(shift)))),
  ];
}

function spanOf(shift) {
  const [from, to] = [Date.parse(shift.start_time), Date.parse(shift.end_time)];
  return { from, to, isOpen: to - from >= 23 * HOUR }; // as for a bus without a roster
}

const rideBar = (bus, ride, from, to) => ({ kind: "trip", bus, ride, from: +new Date(from), to: +new Date(to) });

function plannedBars({ vehicle_id: bus, stops }, span) {
  const pickups = new Map(stops.filter(({ kind }) => kind === "PICKUP").map((stop) => [stop.ride_ids[0], stop]));
  return stops.flatMap(({ kind, eta, ride_ids: rides, wait_until: until }, i) => {
    if (kind === "CHARGER") return [{ kind: "charge", bus, from: Date.parse(eta), to: Date.parse(until ?? stops[i + 1]?.eta) || span.to }];
    const ride = (id) => rideBar(bus, { ride_id: id, label: pickups.get(id).label }, pickups.get(id).eta, eta);
    return kind === "PICKUP" ? [] : rides.filter((id) => pickups.has(id)).map(ride);
  });
}

function chart(bars, day) {
  const bounded = bars.some((bar) => !bar.isOpen) ? bars.filter((bar) => !bar.isOpen) : bars;
  const hoursIn = (time) => (Math.min(day.to, Math.max(day.from, time)) - day.from) / HOUR;
  const first = Math.floor(hoursIn(bounded.reduce((least, bar) => Math.min(least, bar.from), Infinity)));
  const hours = Math.max(1, Math.ceil(hoursIn(bounded.reduce((most, bar) => Math.max(most, bar.to), 0))) - first);
  const share = (time) => Math.min(1, Math.max(0, (hoursIn(time) - first) / hours)).toFixed(4);
  const step = [0.25, 0.5, 1, 2, 3, 4].find((each) => hours / each <= MOST_TICKS);
  const ticks = Array.from({ length: Math.ceil(hours / step) }, (_, i) => day.from + (first + i * step) * HOUR);
  const bar = ({ kind, ride, from, to }) => {
    const title = ride && `${who(ride)}: ${words.between(hourAndMinute(from), hourAndMinute(to))}`;
    const link = ride && { href: linkTo("ride", ride.ride_id), title, tabindex: -1 };
    return h(`${ride ? "a" : "span"}.${kind}`, { "--from": share(from), "--to": share(to), ...link });
  };
  const now = () => share(zoneTime()) % 1 > 0 && h("span.now", { "--from": share(zoneTime()) });
  const row = (bus) => {
    const own = bars.filter((each) => each.bus === bus);
    const label = words.timelineOf(bus, own.filter((each) => each.ride).length);
    return [
      h("a", { href: linkTo("bus", bus), "aria-label": label }, bus),
      h("div.track", { "--tint": tint(bus), "aria-hidden": "true" }, own.map(bar), now()),
    ];
  };
  return h(
    "div.chart",
    {},
    h("span", {}),
    h("div.hours", { "aria-hidden": "true" }, ticks.map((tick) => h("span", { "--from": share(tick) }, hourAndMinute(tick)))),
    [...new Set(bars.map(({ bus }) => bus))].sort(byNumber).map(row),
    h("p.quiet", {}, words.timelineKey),
  );
}

function stopList({ vehicle_id: bus, stops }, { from, to, isOpen }) {
  const title = words.shift(bus, dayOf(from), !isOpen && words.between(hourAndMinute(from), hourAndMinute(to)), stops.length);
  const cells = ({ eta, kind, where, label, ride_ids: rides, people, wheelchairs, phone, note }) => [
    hourAndMinute(eta),
    words.tasks[kind],
    placeName(where),
    people ? `${label || rides.join(", ")}: ${words.people(people, wheelchairs)}` : "",
    kind === "PICKUP" && phone,
    note,
  ];
  const table = h(
    "table",
    {},
    h("thead", {}, h("tr", {}, words.stopColumns.map((name) => h("th", {}, name)))),
    h("tbody", {}, stops.map((stop) => h("tr", {}, cells(stop).map((text) => h("td", {}, text))))),
  );
  return h(
    "details",
    { "--tint": tint(bus) },
    h("summary", {}, title),
    h("div.wide", { tabindex: 0, role: "group", "aria-label": title }, table),
    h("p.quiet", {}, words.printed(`${dayOf(zoneTime())} ${timeOfDay(zoneTime())}`)),
  );
}

// One bus or one ride, with what a dispatcher can do to it.

import { tint } from "../common/colours.js";
import { element, h } from "../common/dom.js";
import { hourAndMinute, timeOfDay } from "../common/time.js";
import { call, pathOf } from "./api.js";
import { back } from "./overview.js";
import { charge, isWaiting, linkTo, outcome, placeName, timeUntil, trainName, who } from "./reading.js";
import { words } from "./words.js";

/** Each may return a text for the notice. */
export const changes = {
  withdraw: async ({ id }) => void (confirm(words.sureToWithdraw(id)) && (await call(pathOf("vehicles", id, "withdraw"), {}))),
  reinstate: async ({ id }) => void (await call(pathOf("vehicles", id, "reinstate"), {})),
  cancel: async ({ id, name }) => void (confirm(words.sureToCancel(name)) && (await call(pathOf("rides", id, "cancel"), {}))),
  unpin: async ({ id }) => void (await call(pathOf("rides", id, "move"), {})),
  async move({ id }) {
    if (!element("other-bus").reportValidity()) return;
    await call(pathOf("rides", id, "move"), { vehicle_id: element("other-bus").value, allow_late: element("even-late").checked });
  },
  async copyLink({ id }) {
    const { link } = await call(pathOf("rides", id, "link"));
    try {
      await navigator.clipboard.writeText(link);
      return words.copied;
    } catch {
      prompt(words.riderLink, link); // there is no clipboard over plain HTTP
    }
  },
};

export function busDetail(bus) {
  const id = bus.vehicle_id;
  const stops = bus.stops.map((stop) => step(timeOfDay(stop.eta), ...stopWords(stop)));
  return [
    heading(id, bus.withdrawn ? words.withdrawn : words.states[bus.state], tint(id)),
    facts({
      onBoard: words.seatsTaken(bus.people_on_board, bus.seats),
      battery: `${Math.round(100 * charge(bus))}%, ${(bus.range_m / 1000).toFixed(1)} km`,
      lastHeard: timeOfDay(bus.heard_time, "second") || words.never,
    }),
    h("div.buttons", {}, bus.withdrawn ? button("reinstate", id) : button("withdraw", id, { isRisky: true })),
    h("h3", {}, words.stops),
    stops.length ? h("ol.steps", { "--tint": tint(id) }, stops) : h("p.quiet", {}, words.noStops),
  ];
}

export function rideDetail({ versions, from, to }, { vehicles }) {
  const ride = versions.at(-1);
  const { ride_id: id, vehicle_id: bus, promised_pickup_time: opens } = ride;
  const expected = (time) => time && `${timeOfDay(time)} (${timeUntil(time)})`;
  const history = versions.map((each, i) => step(timeOfDay(each.update_time, "second"), change(versions[i - 1], each)));
  return [
    heading(who(ride), outcome(ride), tint(bus)),
    facts({
      rideId: ride.label && id,
      phone: ride.phone && h("a", { href: `tel:${ride.phone.replace(/[^+\d]/g, "")}` }, ride.phone),
      bus: bus && [link("bus", bus), ride.pinned && words.pinned],
      party: words.people(ride.party, ride.wheelchairs),
      from: placeName(from),
      to: placeName(to),
      train: ride.train && trainName(ride.train, Boolean(ride.meet_train)),
      note: ride.note,
      promised: opens && words.between(timeOfDay(opens), hourAndMinute(ride.latest_pickup_time)),
      pickup: isWaiting(ride) ? expected(ride.estimated_pickup_time) : timeOfDay(ride.pickup_time),
      arrival: ride.end_time ? ride.state === "COMPLETED" && timeOfDay(ride.end_time) : expected(ride.estimated_arrival_time),
    }),
    h("div.actions", {}, !ride.end_time && rideActions(ride, vehicles)),
    h("h3", {}, words.history),
    h("ol.steps", { "--tint": tint(bus) }, history),
  ];
}

export const missing = (id) => [heading(id, words.notFound, tint(""))];

const link = (kind, id, text = id) => h("a", { href: linkTo(kind, id) }, text);
const step = (time, ...text) => h("li", {}, h("time", {}, time), h("span", {}, ...text));
const heading = (name, state, colour) => h("div.heading", { "--tint": colour }, back(), h("h2", {}, name), h("p.state", {}, state));
const button = (action, id, { isRisky = false, name = "" } = {}) =>
  h(isRisky ? "button.risky" : "button", { "data-action": action, "data-id": id, "data-name": name }, words[action]);

function facts(values) {
  const known = Object.entries(values).filter(([, value]) => value);
  return h("dl.facts", {}, known.map(([name, value]) => [h("dt", {}, words[name]), h("dd", {}, value)]));
}

function rideActions(ride, vehicles) {
  const id = ride.ride_id;
  const options = ["", ...vehicles.map((bus) => bus.vehicle_id)].map((value) => h("option", {}, value));
  const choice = [h("label", { for: "other-bus" }, words.moveTo), h("select", { id: "other-bus", required: true }, options)];
  const cancel = isWaiting(ride) && button("cancel", id, { isRisky: true, name: who(ride) });
  return [
    h("div.buttons", {}, button("copyLink", id), cancel, isWaiting(ride) && ride.pinned && button("unpin", id)),
    isWaiting(ride) && [
      h("div.buttons", {}, choice, button("move", id)),
      h("label", {}, h("input", { id: "even-late", type: "checkbox" }), words.evenIfLate),
    ],
  ];
}

function stopWords({ kind, where, label, ride_ids: rides }) {
  const riders = rides.map((id, i) => [i ? ", " : " ", link("ride", id, (rides.length === 1 && label) || id)]);
  return [words.tasks[kind], riders, words.at(placeName(where))];
}

function change(before, ride) {
  const pickup = timeOfDay(ride.estimated_pickup_time);
  if (!before && ride.state === "ASSIGNED") return words.bookedOn(ride.vehicle_id, pickup);
  if (ride.state !== before?.state) return outcome(ride);
  if (ride.vehicle_id !== before.vehicle_id) return words.movedTo(ride.vehicle_id, pickup);
  if (ride.pinned !== before.pinned) return ride.pinned ? words.keptOn(ride.vehicle_id) : words.freed;
  if (ride.misses_train && !before.misses_train) return words.misses(trainName(ride.train));
  if (ride.state === "ASSIGNED" && ride.estimated_pickup_time !== before.estimated_pickup_time) {
    return words.pickupNow(timeOfDay(ride.estimated_pickup_time, "second"));
  }
  return words.arrivalNow(timeOfDay(ride.estimated_arrival_time, "second"));
}

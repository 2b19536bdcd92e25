// What needs a person now. An entry goes when its cause does; a failed ride, when someone has dealt with it.

import { h } from "../common/dom.js";
import { timeOfDay } from "../common/time.js";
import { isTroubled, linkTo, placeName, trainName, who } from "./reading.js";
import { words } from "./words.js";

const MOST_REMEMBERED = 500;
const dealtWith = () => JSON.parse(localStorage.getItem("dealt with")) ?? [];
const keyOf = (ride) => `${ride.ride_id} ${ride.end_time}`;

export function markDealtWith({ key }) {
  localStorage.setItem("dealt with", JSON.stringify([...dealtWith(), key].slice(-MOST_REMEMBERED)));
}

export function needs({ zone, vehicles, rides, failed }) {
  const done = new Set(dealtWith());
  return [
    ...failed.filter((ride) => !done.has(keyOf(ride))).map(failure),
    ...rides.filter((ride) => ride.overdue && ride.state === "ASSIGNED").map(overdue),
    ...vehicles.filter(isTroubled).map(trouble),
    ...rides.filter((ride) => ride.at_risk).map(connection),
    ...zone.chargers.filter((charger) => charger.plugs_dead).map(deadCharger),
  ];
}

const need = (title, text, ...more) => h("div.need", {}, h("div", {}, title), h("div", {}, text), more);
const rider = (ride) => [h("a", { href: linkTo("ride", ride.ride_id) }, who(ride)), ride.phone && ` ${ride.phone}`];
const overdue = (ride) => need(rider(ride), words.overdue(placeName(ride.from), timeOfDay(ride.latest_pickup_time)));
const deadCharger = (each) => need(h("b", {}, words.charger(each.charger_id)), words.deadPlugs(each.plugs_dead, each.plugs));

function failure(ride) {
  const text = words.failed(words.reasons[ride.reason], timeOfDay(ride.end_time), placeName(ride.from));
  return need(rider(ride), text, h("button", { "data-action": "markDealtWith", "data-key": keyOf(ride) }, words.dealtWith));
}

function trouble({ vehicle_id: id, state, heard_time: heard }) {
  const text = words.troubled(words.states[state], state === "SILENT" && timeOfDay(heard));
  return need(h("a", { href: linkTo("bus", id) }, id), text);
}

function connection(ride) {
  const [train, next] = [trainName(ride.train), ride.next_train && trainName(ride.next_train)];
  return need(rider(ride), ride.misses_train ? words.misses(train, next) : words.atRisk(train));
}

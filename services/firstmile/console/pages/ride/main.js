// The rider's page: one ride, by the key in its address.

import { tint } from "../common/colours.js";
import { element, h, onActions, say, show, translate } from "../common/dom.js";
import { repeat, request } from "../common/http.js";
import { dayOf, hourAndMinute, secondsUntil, setClock, timeOfDay, zoneTime } from "../common/time.js";
import { TripMap } from "../common/trip_map.js";
import { words } from "./words.js";

const POLL_MS = 2000;
const PATIENCE_MS = 8000;
const COUNTED_DOWN_MIN = 60;
const key = location.hash.match(/^#([\w.-]*)/)?.[1];

let map;
let complaint = { text: "", until: 0 };

const isWaiting = ({ state }) => state === "ASSIGNED" || state === "VEHICLE_ARRIVED";

async function refresh() {
  if (document.hidden) return;
  try {
    const ride = await request("rider/ride", key, undefined, PATIENCE_MS);
    setClock(ride.zone);
    present(headline(ride), advice(ride), facts(ride), isWaiting(ride));
    if (!isWaiting(ride)) return;
    map ??= new TripMap(await request("rider/streets", key), words);
    map.draw({ stop: ride.pickup, bus: ride.bus?.position, colour: tint(ride.bus?.vehicle_id) });
  } catch (error) {
    if (error.status === undefined) throw error;
    if (error.status === 401) present(words.noRide, words.noRideAdvice, {}, false);
    else say("warning", words.notLive);
  }
}

function present(title, text, values, canCancel) {
  say("warning", Date.now() < complaint.until && complaint.text);
  say("headline", title);
  say("advice", text);
  const known = Object.entries(values).filter(([, value]) => value);
  show(element("facts"), known.map(([name, value]) => [h("dt", {}, words[name]), h("dd", {}, value)]));
  element("map").hidden = element("cancel").hidden = !canCancel;
}

function headline({ state, estimated_pickup_time: eta }) {
  if (state !== "ASSIGNED") return words.states[state];
  const minutes = Math.round(secondsUntil(eta) / 60);
  if (minutes <= COUNTED_DOWN_MIN) return words.comesIn(minutes);
  return (dayOf(eta) === dayOf(zoneTime()) ? words.comesAt : words.comesOn)(timeOfDay(eta));
}

function advice(ride) {
  const { state, from, promised_pickup_time: opens } = ride;
  if (["FAILED", "NO_SHOW", "REFUSED"].includes(state)) return words.bookAgain;
  const isAhead = state === "ASSIGNED" && secondsUntil(opens) > 0;
  const sentences = [
    isWaiting(ride) && (isAhead ? words.beThere : words.waitAt)(words.place(from), hourAndMinute(opens)),
    state === "ASSIGNED" && ride.overdue && words.overdue,
    !ride.end_time && ride.misses_train && words.missesTrain(timeOfDay(ride.next_train?.departure)),
  ];
  return sentences.filter(Boolean).join(" ");
}

function facts(ride) {
  const { promised_pickup_time: opens, latest_pickup_time: closes, estimated_arrival_time: arrives } = ride;
  return {
    window: isWaiting(ride) && words.between(timeOfDay(opens), hourAndMinute(closes)),
    bus: ride.bus?.vehicle_id,
    from: ride.from && words.place(ride.from),
    to: ride.to && words.place(ride.to),
    arrival: ride.state === "COMPLETED" ? timeOfDay(ride.end_time) : !ride.end_time && words.about(timeOfDay(arrives)),
    train: ride.train && train(ride.train, ride.meets_train),
    party: words.people(ride.party, ride.wheelchairs),
  };
}

function train({ line, headsign, arrival, departure, cancelled }, isMet) {
  const text = isMet ? words.trainArrives(line, timeOfDay(arrival)) : words.trainLeaves(line, headsign, timeOfDay(departure));
  return cancelled ? `${text}: ${words.trainCancelled}` : text;
}

async function cancel() {
  await request("rider/cancel", key, {}, PATIENCE_MS).catch(({ status }) => {
    complaint = { text: status === 409 ? words.tooLate : words.notCancelled, until: Date.now() + 15000 };
    say("warning", complaint.text);
  });
  element("headline").focus();
  wake();
}

translate(words);
onActions({ ask: () => element("sure").showModal(), cancel });
const wake = repeat(refresh, () => POLL_MS);
addEventListener("hashchange", () => location.reload());
document.addEventListener("visibilitychange", wake);

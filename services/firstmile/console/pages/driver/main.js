// The driver's page. It draws from what it remembers, so it looks the same with a link and without one.

import { tint } from "../common/colours.js";
import { element, h, onActions, say, show, translate } from "../common/dom.js";
import { repeat } from "../common/http.js";
import { course, place } from "../common/streets.js";
import { clockSpeed, hourAndMinute, setClock, zoneTime } from "../common/time.js";
import { TripMap } from "../common/trip_map.js";
import { recall, remember } from "./memory.js";
import { Office } from "./office.js";
import { Phone } from "./phone.js";
import { laterStops, nextStop, placeOf, splitStops } from "./stops.js";
import { UNDO_MS, lastUndoable, stopsAfterTaps, tap, undo } from "./taps.js";
import { words } from "./words.js";

const REPORT_MS = 2000;
const DRAW_MS = 250;
const REST_MS = 700; // after a tap: a second one would land on the next stop's button
const AT_STOP_M = 15;

const [office, phone] = [new Office(), new Phone()];
let map;
let tappedAt = -Infinity;
let announced;

function draw({ isByTap = false } = {}) {
  const { answer, isOnShift, taps } = recall();
  phone.keepWorking(isOnShift);
  show(element("warnings"), warnings(isOnShift, taps).map((text) => h("p.warning", {}, text)));
  element("start").hidden = isOnShift || !answer;
  element("open-menu").hidden = !isOnShift;
  element("map").hidden = element("next").hidden = element("later").hidden = !answer;
  element("undo").hidden = !lastUndoable();
  say("last-tap", words[lastUndoable()?.type]);
  if (!answer) return;

  const [here, later] = splitStops(stopsAfterTaps(answer));
  const plugged = taps.findLast(({ type }) => type.startsWith("CHARGING"));
  const isCharging = plugged ? plugged.type === "CHARGING_STARTED" : office.bus.state === "CHARGING";
  const controls = isOnShift ? { isCharging, isResting: performance.now() - tappedAt < REST_MS } : null;
  const colour = tint(answer.vehicle_id);
  document.body.style.setProperty("--tint", colour);
  say("name", answer.vehicle_id);
  say("clock", hourAndMinute(zoneTime()));
  show(element("next"), nextStop(here, answer.wait_s, controls));
  show(element("later"), laterStops(later));
  announce(here, isOnShift && !isByTap);
  map?.draw({ stop: here[0], bus: phone.fix ?? office.bus.position, way: wayTo(here[0]), colour });
}

function warnings(isOnShift, taps) {
  if (office.link === "refused") return [words.badLink];
  const state = office.bus.withdrawn ? words.withdrawn : words.states[office.bus.state];
  return [office.link === "down" && words.noLink(taps.length), words[phone.trouble], isOnShift && state].filter(Boolean);
}

function announce([stop, ...others], mayChime) {
  const now = stop ? `${stop.kind} ${stop.lat} ${stop.lon} ${stop.kind === "PICKUP" ? stop.ride_ids : ""} ${others.length}` : "";
  if (mayChime && announced !== undefined && now !== announced) phone.chime();
  announced = now;
  say("news", stop ? `${words.nextStop}: ${words.tasks[stop.kind] ?? ""}, ${placeOf(stop)}` : words.noStop);
}

function wayTo(stop) {
  const path = course(office.bus.path);
  return stop ? path.slice(0, path.findIndex((point) => point.distanceTo(place(stop)) < AT_STOP_M) + 1) : [];
}

function afterTap() {
  tappedAt = performance.now();
  draw({ isByTap: true });
  if (document.activeElement === document.body || element("next").contains(document.activeElement)) element("next").focus();
}

function setShift(isOnShift) {
  remember({ isOnShift, status: isOnShift ? "ONLINE" : "OFFLINE" });
  afterTap();
  reportNow();
}

function openMenu() {
  const { range_m: range, full_range_m: full } = office.bus;
  element("battery").value = "";
  element("battery").placeholder = recall().battery?.percent ?? (full ? Math.round((100 * (range ?? 0)) / full) : "");
  element("menu").showModal();
}

async function keepForDeadSpots() {
  await navigator.serviceWorker.register("driver-offline.js", { scope: "driver" });
  const loaded = performance.getEntriesByType("resource").map(({ name }) => name);
  await (await caches.open("driver")).addAll([...new Set(["driver", ...loaded.filter((name) => !name.includes("/api/"))])]);
}

translate(words);
onActions({
  start: () => setShift(true),
  end() {
    const hasRiders = stopsAfterTaps(recall().answer).some((stop) => stop.ride_ids.length);
    if (!hasRiders || confirm(words.endWithStops)) setShift(false);
  },
  menu: openMenu,
  battery() {
    const { valueAsNumber: percent, validity } = element("battery");
    if (validity.valid && percent >= 0) remember({ battery: { percent } });
  },
  tap({ type, rides = "" }) {
    tap(type, rides.split(" "));
    afterTap();
    for (const laterMs of [50, 500]) setTimeout(reportNow, UNDO_MS + laterMs); // to send it, and to see its effect
  },
  undo() {
    undo();
    afterTap();
  },
});
if (recall().answer) setClock(recall().answer.zone, recall().answer.at);
const periodMs = () => Math.max(DRAW_MS, REPORT_MS / clockSpeed());
const reportNow = repeat(() => office.report(phone.fix), periodMs);
repeat(async () => {
  if (!recall().answer) return;
  await office.lookAtBus();
  const streets = !map && (await office.streets().catch(() => null));
  if (streets && !element("map").hidden) map = new TripMap(streets, words);
}, periodMs);
setInterval(draw, DRAW_MS);
draw();
addEventListener("online", reportNow);
addEventListener("hashchange", () => location.reload());
keepForDeadSpots().catch(() => {}); // not over plain HTTP, nor in a private window

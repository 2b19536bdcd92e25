// The desk's loop. What is shown lives in the address (#bus/ID, #timeline/DAY), so links and the back button work.

import { element, h, onActions, say, show, translate } from "../common/dom.js";
import { repeat } from "../common/http.js";
import { setClock, timeOfDay } from "../common/time.js";
import { call, pathOf } from "./api.js";
import { markDealtWith } from "./attention.js";
import { BookingForm } from "./booking.js";
import { busDetail, changes, missing, rideDetail } from "./details.js";
import { ZoneMap } from "./map.js";
import { counts, overview, ridersTogether, ridesFound } from "./overview.js";
import { byNumber, isWaiting, linkTo } from "./reading.js";
import { timeline } from "./timeline.js";
import { totals } from "./totals.js";
import { words } from "./words.js";

const POLL_MS = 1000;
const PATIENCE_MS = 3000;
const SHEET_FRESH_MS = 20000;
const MESSAGE_MS = 8000;
const SHEETS = new Map([["timeline", timeline], ["totals", totals]]);

let map;
let canBookByClick = false;
let shownAddress;
let sheetDue = 0;
let message = { until: 0 };

async function refresh() {
  const [address, state] = [location.hash, await call("state")];
  const [, kind, listed] = address.match(/^#(\w+)(?:\/((?:[\w.,~!'()*-]|%[0-7][\dA-F])+))?$/i) ?? [];
  const [ids, isNew] = [listed?.split(",").map(decodeURIComponent) ?? [], address !== shownAddress];
  const view = SHEETS.has(kind) || kind === "book" ? kind : "live";
  setClock(state.zone);
  state.vehicles.sort((a, b) => byNumber(a.vehicle_id, b.vehicle_id));
  say("zone", state.zone.zone_id);
  say("clock", timeOfDay(state.zone.time, "second") + (state.zone.clock_speed === 1 ? "" : ` ×${state.zone.clock_speed}`));
  canBookByClick = state.booking && view === "live";
  if (SHEETS.has(kind)) await showSheet(kind, ids[0], isNew);
  else await showZone(state, view, view === "book" ? { ends: booking.ends } : await lookUp(kind, ids, state), isNew);
  shownAddress = address;
  if (Date.now() < message.until) notify(message.text, message.tone);
  else notify(canBookByClick && kind !== "ride" && words.clickToBook);
}

function switchTo(view) {
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.dataset.view === view ? "page" : null;
  const isSheet = SHEETS.has(view);
  const shown = { sheet: isSheet, side: !isSheet, view: !isSheet, booking: view === "book", panel: view === "live", counts: view === "live" };
  for (const [id, isShown] of Object.entries(shown)) element(id).hidden = !isShown;
  element("side").scrollTop = 0;
  document.body.dataset.view = view;
}

async function showSheet(kind, which, isNew) {
  if (!isNew && Date.now() < sheetDue) return;
  const nodes = await SHEETS.get(kind)(which).catch((error) => (error.status === 400 ? [h("p", {}, error.message)] : Promise.reject(error)));
  sheetDue = Date.now() + SHEET_FRESH_MS;
  show(element("sheet"), nodes);
  if (isNew) switchTo(kind);
}

async function showZone(state, view, chosen, isNew) {
  if (isNew) switchTo(view);
  if (isNew && view === "book") booking.open();
  if (view === "live") {
    const hadFocus = element("panel").contains(document.activeElement);
    if (isNew) element("panel").replaceChildren();
    show(element("counts"), counts(state));
    show(element("panel"), chosen.panel);
    if (isNew && (hadFocus || chosen.isFound)) element("panel").focus();
  }
  map ??= new ZoneMap(await call("streets"), POLL_MS, onMapClick);
  map.draw(state, chosen);
  map.follow(chosen.focus ?? chosen.ends?.find(Boolean), isNew);
}

/** The bus and the ride that the address names, the panel for them, and the point to keep in view. */
async function lookUp(kind, ids, state) {
  const text = element("wanted").value.trim();
  if (kind === "find" && text) return { panel: ridesFound(await call(`rides?${new URLSearchParams({ text })}`)), isFound: true };
  if (kind === "riders") return { panel: ridersTogether(state.rides.filter((ride) => isWaiting(ride) && ids.includes(ride.ride_id))) };
  try {
    if (kind === "bus" && ids.length) {
      const bus = await call(pathOf("vehicles", ids[0]));
      return { bus, panel: busDetail(bus), focus: bus.position };
    }
    if (kind === "ride" && ids.length) {
      const record = await call(pathOf("rides", ids[0]));
      const ride = record.versions.at(-1);
      const isDriven = !ride.end_time && state.vehicles.some((bus) => bus.vehicle_id === ride.vehicle_id);
      const bus = isDriven ? await call(pathOf("vehicles", ride.vehicle_id)) : undefined;
      return { ride, bus, panel: rideDetail(record, state), focus: (ride.state === "ON_BOARD" && bus?.position) || ride.pickup };
    }
  } catch (error) {
    if (error.status !== 400 && error.status !== 404) throw error;
    return { panel: missing(ids[0]) };
  }
  return { panel: overview(state) };
}

function onMapClick(point) {
  if (canBookByClick) attempt(async () => void (location.hash = linkTo("ride", (await call("rides", point)).ride_id)));
  else if (document.body.dataset.view === "live") location.hash = "";
}

/** Runs something that the dispatcher asked for, and tells how it went. */
async function attempt(change) {
  const tell = (text, tone) => {
    message = { text, tone, until: Date.now() + MESSAGE_MS };
    notify(text, tone);
  };
  message.until = 0;
  await change().then((text) => text && tell(text), (error) => tell(words.notDone(error.message), "failed"));
}

function notify(text, tone = "") {
  say("notice", text);
  document.body.dataset.tone = tone;
}

async function poll() {
  const slow = setTimeout(() => map && notify(words.notLive(words.slow), "stale"), PATIENCE_MS);
  if (!document.hidden) await refresh().catch((error) => notify(words.notLive(error.message), "stale"));
  clearTimeout(slow);
}

translate(words);
const wake = repeat(poll, () => POLL_MS);
const booking = new BookingForm(attempt, wake);
const actions = Object.entries({ ...changes, ...booking.actions, markDealtWith, print: () => print() });
onActions(Object.fromEntries(actions.map(([name, act]) => [name, (data) => attempt(async () => act(data)).then(wake)])));
element("wanted").placeholder = words.find;
element("find").addEventListener("submit", (event) => {
  event.preventDefault();
  [location.hash, shownAddress] = ["find", undefined];
  wake();
});
addEventListener("hashchange", wake);
addEventListener("keydown", ({ key }) => {
  if (key !== "F2") return;
  [location.hash, shownAddress] = ["book", undefined];
  wake();
});
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((shift) => (shift.open = true)));

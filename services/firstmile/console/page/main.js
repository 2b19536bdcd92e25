// The page's loop. What is chosen lives in the address (#bus/ID, #ride/ID), so links and the back button work.

import { call } from "./api.js";
import { show } from "./dom.js";
import { ZoneMap } from "./map.js";
import { busDetail, missing, overview, rideDetail, totals } from "./panel.js";
import { linkTo, timeOfDay } from "./words.js";

const POLL_MS = 1000;
const PATIENCE_MS = 3000;
const BY_NUMBER = new Intl.Collator("en", { numeric: true }); // bus-2 before bus-10
const element = (id) => document.getElementById(id);

let map;
let canBook = false;
let shownAddress;
let bookingFailure = { text: "", until: 0 };
let wake = () => {};

async function refresh() {
  map ??= new ZoneMap(await call("streets"), POLL_MS, onMapClick);
  const address = location.hash;
  const state = await call("state");
  const chosen = await lookUp(address, state);
  canBook = state.booking;
  state.vehicles.sort((a, b) => BY_NUMBER.compare(a.vehicle_id, b.vehicle_id));

  map.draw(state, chosen);
  show(element("totals"), totals(state));
  show(element("panel"), chosen.panel);
  element("zone").textContent = state.zone.zone_id;
  const speed = state.zone.clock_speed === 1 ? "" : ` ×${state.zone.clock_speed}`;
  element("clock").textContent = timeOfDay(state.zone.time, state.zone) + speed;
  map.follow(chosen.focus, address !== shownAddress);
  if (address !== shownAddress) element("panel").scrollTop = 0;
  shownAddress = address;
  const hint = canBook && !chosen.ride ? "Click a street to book a ride" : "";
  notify(Date.now() < bookingFailure.until ? bookingFailure.text : hint);
}

/** The bus and the ride that `address` names, the panel for them, and the point to keep in view. */
async function lookUp(address, state) {
  const [, kind, id] = address.match(/^#(bus|ride)\/([\w%.~!'()*-]+)$/) ?? [];
  try {
    if (kind === "bus") {
      const bus = await call(`vehicles/${id}`);
      return { bus, panel: busDetail(bus, state), focus: bus.position };
    }
    if (kind === "ride") {
      const versions = await call(`rides/${id}`);
      const ride = versions.at(-1);
      const bus = ride.vehicle_id && !ride.end_time ? await call(`vehicles/${ride.vehicle_id}`) : undefined;
      const focus = ride.pickup_time ? bus?.position : ride.pickup;
      return { ride, bus, panel: rideDetail(versions, state), focus };
    }
  } catch (error) {
    if (error.status !== 400 && error.status !== 404) throw error;
    return { panel: missing(id) };
  }
  return { panel: overview(state) };
}

async function onMapClick(point) {
  try {
    location.hash = canBook ? linkTo("ride", (await call("rides", point)).ride_id) : "";
  } catch (error) {
    bookingFailure = { text: `Not booked. ${error.message}`, until: Date.now() + 5000 };
    wake();
  }
}

function notify(text, isStale = false) {
  if (element("notice").textContent !== text) element("notice").textContent = text;
  element("notice").hidden = !text;
  document.body.classList.toggle("stale", isStale);
}

addEventListener("hashchange", () => wake());
for (;;) {
  const next = new Promise((resolve) => {
    wake = resolve;
    setTimeout(resolve, POLL_MS);
  });
  const slow = setTimeout(() => map && notify("Not live. Waiting for the scheduler.", true), PATIENCE_MS);
  if (!document.hidden) await refresh().catch((error) => notify(`Not live. ${error.message}`, true));
  clearTimeout(slow);
  await next;
}

// The next stop, large, and those after it.

import { h } from "../common/dom.js";
import { hourAndMinute, secondsUntil } from "../common/time.js";
import { words } from "./words.js";

const IS_APPLE = /iPhone|iPad|Macintosh/.test(navigator.userAgent);

export const placeOf = ({ where, name, lat, lon }) => words.place(where ?? { name: name || `${lat}, ${lon}` });
const who = ({ label, people, wheelchairs }) => [label, people && words.people(people, wheelchairs)].filter(Boolean).join(": ");

/** Riders who board at one place are one stop to the driver, though each has buttons of their own. */
export function splitStops(stops) {
  const isWithFirst = (stop) => stop.kind === "PICKUP" && stop.lat === stops[0].lat && stop.lon === stops[0].lon;
  const other = stops.findIndex((stop) => !isWithFirst(stop));
  const count = other < 0 ? stops.length : Math.max(1, other);
  return [stops.slice(0, count), stops.slice(count)];
}

/** `controls` is null before the shift has begun. */
export function nextStop(here, waitS, controls) {
  const [stop] = here;
  if (!stop) return [h("h2", {}, words.noStop), controls && h("p.quiet", {}, words.noStopAdvice)];
  const { kind, lat, lon, eta } = stop;
  const due = words.due(hourAndMinute(eta), Math.round(secondsUntil(eta) / 60));
  const unmet = here.filter((each) => !each.wait_until).flatMap((each) => each.ride_ids);
  const button = (type, rideIds, { isMain = true, isEarly = false } = {}) =>
    controls &&
    h(
      isMain ? "button.main" : "button",
      { "data-action": "tap", "data-type": type, "data-rides": rideIds.join(" "), "aria-disabled": isEarly || controls.isResting },
      words[type],
    );
  const boarding = (each) => [
    h("p", {}, waiting(each, waitS)),
    h(
      "div.buttons",
      {},
      button("PICKED_UP", each.ride_ids, { isMain: Boolean(each.wait_until) }),
      button("NO_SHOW", each.ride_ids, { isMain: false, isEarly: !each.wait_until || secondsUntil(each.wait_until) > 0 }),
    ),
  ];
  const party = (each) =>
    h("div.party", {}, h("p", {}, h("b", {}, who(each))), each.note && h("p.note", {}, each.note), kind === "PICKUP" && boarding(each));
  return [
    h("p.task", {}, `${words.tasks[kind] ?? ""} · ${due}`),
    h("h2", {}, placeOf(stop)),
    kind === "PICKUP" && unmet.length > 0 && button("ARRIVED", unmet),
    here.filter((each) => each.people).map(party),
    kind !== "PICKUP" && stop.ride_ids.length > 0 && button("DROPPED_OFF", stop.ride_ids),
    kind === "CHARGER" && controls && button(controls.isCharging ? "CHARGING_ENDED" : "CHARGING_STARTED", []),
    h("a.button", { href: IS_APPLE ? `maps://?daddr=${lat},${lon}` : `geo:${lat},${lon}?q=${lat},${lon}` }, words.navigate),
  ];
}

function waiting({ wait_until: until, not_before: opens, eta }, waitS) {
  const isEarly = opens && secondsUntil(opens) > 0 && (until || Date.parse(eta) <= Date.parse(opens));
  const leftS = until && secondsUntil(until);
  const wait = !until ? words.waitUpTo(waitS) : leftS > 0 ? words.waitMore(leftS) : words.waitedEnough;
  return isEarly ? `${words.notBefore(hourAndMinute(opens))} ${wait}` : wait;
}

export function laterStops(stops) {
  const row = (stop) => {
    const task = [words.tasks[stop.kind], who(stop)].filter(Boolean).join(" ");
    return h("li", {}, h("time", {}, hourAndMinute(stop.eta)), h("div", {}, h("b", {}, placeOf(stop)), h("div.quiet", {}, task)));
  };
  return stops.length ? [h("h2", {}, words.laterStops), h("ol", {}, stops.map(row))] : [];
}

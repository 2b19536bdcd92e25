// What the desk makes of the API's rides and buses.

import { secondsUntil, timeOfDay } from "../common/time.js";
import { words } from "./words.js";

export const byNumber = new Intl.Collator("en", { numeric: true }).compare; // bus-2 before bus-10
export const linkTo = (kind, ...ids) => `#${kind}/${ids.map(encodeURIComponent).join(",")}`;

export const isTroubled = (bus) => ["SILENT", "STALLED", "OFF_MAP"].includes(bus.state);
export const isWorking = (bus) => !isTroubled(bus) && !["OUT_OF_SERVICE", "OFF_SHIFT"].includes(bus.state);
export const charge = (bus) => Math.max(0, Math.min(1, bus.range_m / bus.full_range_m || 0));
export const batteryLooks = (bus) => ({
  "--charge": charge(bus).toFixed(2),
  "--charge-colour": charge(bus) < 0.15 ? "#dc2626" : charge(bus) < 0.3 ? "#f59e0b" : "#22c55e",
});

export const isWaiting = (ride) => ride.state === "ASSIGNED" || ride.state === "VEHICLE_ARRIVED";
export const isLate = (ride) =>
  ride.state === "ASSIGNED" && Date.parse(ride.estimated_pickup_time) > Date.parse(ride.latest_pickup_time);
export const who = (ride) => ride.label || ride.ride_id;
export const timeUntil = (time) => (time ? words.until(secondsUntil(time)) : "");
export const outcome = ({ state, reason }) => [words.states[state] ?? state, words.reasons[reason]].filter(Boolean).join(": ");

export function placeName(where) {
  if (!where) return "";
  return where.hub_id ? words.hub(where.hub_id) : where.near ? words.near(where.name, where.near) : where.name;
}

/** By its scheduled time, which is how riders know it. */
export function trainName(train, isMet = false) {
  const [due, expected] = isMet ? [train.scheduled_arrival, train.arrival] : [train.scheduled_departure, train.departure];
  const name = (isMet ? words.trainFrom : words.trainTo)(timeOfDay(due), train.line, train.headsign);
  return name + words.trainNews(train.cancelled, Math.round((Date.parse(expected) - Date.parse(due)) / 60000));
}

// How the API's values read on the page.

const WORDS = {
  IDLE: "Idle",
  SERVING: "Serving",
  REPOSITIONING: "Moving empty",
  TO_CHARGER: "Going to charge",
  CHARGING: "Charging",
  SILENT: "Silent",
  OUT_OF_SERVICE: "Out of service",
  OFF_SHIFT: "Off shift",
  STALLED: "Not moving",
  OFF_MAP: "Off the map",

  ASSIGNED: "Waiting",
  VEHICLE_ARRIVED: "Bus at the pickup",
  ON_BOARD: "On board",
  COMPLETED: "Arrived",
  REFUSED: "Refused",
  CANCELLED: "Cancelled",
  NO_SHOW: "Did not come",
  FAILED: "Failed",

  OUTSIDE_AREA: "outside the service area",
  OUTSIDE_HOURS: "outside service hours",
  NO_ROAD_NEARBY: "no road nearby",
  NO_STOP_NEARBY: "no stop within a walk",
  NO_VEHICLE: "no bus in service",
  NO_SEAT: "no free seat",
  NO_RANGE: "no bus has the range",
  TOO_LATE: "no bus could make it in time",
  TOO_SHORT: "too short for a bus",
  NO_WHEELCHAIR_PLACE: "no free wheelchair place",
  NO_SUCH_TRAIN: "no such train calls there",
  TRAIN_GONE: "the train has left",
  TRAIN_CANCELLED: "the train is cancelled",
  VEHICLE_LOST: "its bus was lost",
};
const TINTS = [
  "#2563eb", "#db2777", "#0d9488", "#ea580c", "#7c3aed", "#4d7c0f", "#0284c7", "#a16207", "#c026d3", "#1e3a8a",
];
const GREY = "#6b7280";
const tints = new Map();

export const say = (name) => WORDS[name] ?? name;
export const plural = (count, one, many = `${one}s`) => `${count} ${count === 1 ? one : many}`;
export const linkTo = (kind, id) => `#${kind}/${encodeURIComponent(id)}`;
export const isWorking = (bus) => !["SILENT", "OUT_OF_SERVICE", "OFF_SHIFT", "STALLED", "OFF_MAP"].includes(bus.state);
export const isWaiting = (ride) => ride.state === "ASSIGNED" || ride.state === "VEHICLE_ARRIVED";
export const isLate = (ride) =>
  isWaiting(ride) && Date.parse(ride.estimated_pickup_time) > Date.parse(ride.latest_pickup_time);
export const charge = (bus) => Math.max(0, Math.min(1, bus.range_m / bus.full_range_m || 0));
export const chargeColour = (bus) => (charge(bus) < 0.15 ? "#dc2626" : charge(bus) < 0.3 ? "#f59e0b" : "#22c55e");

/** A bus keeps its colour, and lends it to its route and its riders. */
export function tint(vehicleId) {
  if (!vehicleId) return GREY;
  if (!tints.has(vehicleId)) tints.set(vehicleId, TINTS[tints.size % TINTS.length]);
  return tints.get(vehicleId);
}

export const busTint = (bus) => (isWorking(bus) ? tint(bus.vehicle_id) : GREY);

export function timeOfDay(time, zone) {
  const where = { timeZone: zone.time_zone || "UTC" };
  const day = (moment) => new Date(moment).toLocaleDateString("en-GB", { ...where, day: "numeric", month: "short" });
  if (!time) return "";
  return (day(time) === day(zone.time) ? "" : `${day(time)} `) + new Date(time).toLocaleTimeString("en-GB", where);
}

export function timeUntil(time, zone) {
  const seconds = (Date.parse(time) - Date.parse(zone.time)) / 1000;
  if (Number.isNaN(seconds)) return "";
  if (seconds > 2 * 3600) return `${Math.round(seconds / 3600)} h`;
  return seconds < 30 ? "now" : `${Math.round(seconds / 60)} min`;
}

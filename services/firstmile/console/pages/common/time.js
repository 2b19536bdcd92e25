// Times by the zone's clock and in its time zone, whatever the device's are.

const FORMS = {
  day: { weekday: "short", day: "numeric", month: "short" },
  minute: { timeStyle: "short" },
  second: { timeStyle: "medium" },
};
let zone;
let formats;

/** `at` is when the device heard that. */
export function setClock({ time, time_zone: name, clock_speed: speed = 1 }, at = Date.now()) {
  if (name !== zone?.name) {
    const format = (language, form) => new Intl.DateTimeFormat(language, { ...form, timeZone: name || "UTC" });
    const forms = Object.entries(FORMS).map(([key, form]) => [key, format(document.documentElement.lang, form)]);
    formats = { ...Object.fromEntries(forms), iso: format("sv", { dateStyle: "short", timeStyle: "short" }) };
  }
  zone = { name, speed, time: Date.parse(time), at };
}

export const zoneTime = (at = Date.now()) => zone.time + (at - zone.at) * zone.speed;
export const clockSpeed = () => zone?.speed ?? 1;
export const secondsUntil = (time) => (new Date(time) - zoneTime()) / 1000;
export const dayOf = (time) => formats.day.format(new Date(time));
export const hourAndMinute = (time) => formats.minute.format(new Date(time));

/** With the day, unless that is today. */
export function timeOfDay(time, form = "minute") {
  if (!time) return "";
  return (dayOf(time) === dayOf(zoneTime()) ? "" : `${dayOf(time)} `) + formats[form].format(new Date(time));
}

/** As date and time fields hold it: ["2027-01-31", "08:00"]. */
export const fieldValues = (time) => formats.iso.format(new Date(time)).split(" ");

// A month of daily totals.

import { h } from "../common/dom.js";
import { fieldValues, zoneTime } from "../common/time.js";
import { call } from "./api.js";
import { linkTo } from "./reading.js";
import { words } from "./words.js";

const number = (value, digits = 0) =>
  Number.isFinite(value) ? value.toLocaleString(words.language, { minimumFractionDigits: digits, maximumFractionDigits: digits }) : "–";
const share = (part, whole) => (whole ? `${number((100 * part) / whole, 1)}%` : "–");
const dated = (date, form) => new Date(date).toLocaleDateString(words.language, { ...form, timeZone: "UTC" });
const DERIVED = {
  wait: (day) => number(day.wait_s / day.completed / 60, 1),
  punctual: (day) => share(day.completed - day.late_pickups, day.completed),
  connections: (day) => share(day.connections_made, day.connections_made + day.connections_missed),
  km: (day) => number(day.driven_m / 1000),
  hours: (day) => number(day.in_service_s / 3600, 1),
};

export async function totals(month = fieldValues(zoneTime())[0].slice(0, 7)) {
  const days = await call(`totals?${new URLSearchParams({ from: `${month}-01` })}`);
  const neighbour = (daysOn, text) => {
    const other = new Date(Date.parse(month) + daysOn * 86400_000).toISOString().slice(0, 7);
    return h("a.button", { href: linkTo("totals", other) }, text);
  };
  const title = dated(month, { month: "long", year: "numeric" });
  const head = h("div.sheet-head", {}, h("h2", {}, title), neighbour(-1, words.earlier), neighbour(31, words.later));
  if (!days.length) return [head, h("p.quiet", {}, words.noTotals)];
  const refusals = Object.entries(summed(days.map((day) => day.refusals))).sort((a, b) => b[1] - a[1]);
  const reason = ([name, count]) => [h("dt", {}, words.reasons[name] ?? name), h("dd", {}, number(count))];
  return [
    head,
    h("div.wide", { tabindex: 0, role: "group", "aria-label": title }, table(days)),
    refusals.length > 0 && [h("h3", {}, words.refusalsByReason), h("dl.facts", {}, refusals.map(reason))],
    h("p.quiet", {}, words.exportHint),
  ];
}

function summed(records) {
  const sums = {};
  for (const [name, value] of records.flatMap(Object.entries)) sums[name] = (sums[name] ?? 0) + value;
  return sums;
}

function table(days) {
  const [, ...columns] = Object.keys(words.totalColumns);
  const row = (name, day) =>
    h("tr", {}, h("th", { scope: "row" }, name), columns.map((key) => h("td", {}, DERIVED[key]?.(day) ?? number(day[key]))));
  return h(
    "table.figures",
    {},
    h("thead", {}, h("tr", {}, Object.values(words.totalColumns).map((name) => h("th", { scope: "col" }, name)))),
    h("tbody", {}, days.map((day) => row(dated(day.date, { weekday: "short", day: "numeric" }), day))),
    h("tfoot", {}, row(words.sum, summed(days))),
  );
}

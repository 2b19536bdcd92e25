// Booking a caller: the form, the offer, and the return. Enter leads from each to the next.

import { element, h } from "../common/dom.js";
import { randomHex } from "../common/http.js";
import { fieldValues, hourAndMinute, timeOfDay, zoneTime } from "../common/time.js";
import { call } from "./api.js";
import { PlaceBox } from "./place_box.js";
import { linkTo, placeName, trainName } from "./reading.js";
import { words } from "./words.js";

const AWAY_MS = 2 * 3600_000; // a first guess for the return
const value = (id) => element(id).value;
const isByTrain = () => value("when").endsWith("train");
const end = (place) => place && (place.hub_id || { lat: place.lat, lon: place.lon });

export class BookingForm {
  #from;
  #to;
  #offered; // what was asked for, with its id
  #booked;
  #trainsAsked;

  /** `attempt` runs a call and reports its failure. */
  constructor(attempt, onPlace) {
    const changed = () => {
      this.#showAnswer([]);
      attempt(() => this.#fitWhen());
    };
    const placed = () => (changed(), onPlace());
    [this.#from, this.#to] = [new PlaceBox("from", placed), new PlaceBox("to", placed)];
    element("call").addEventListener("input", changed);
    element("call").addEventListener("submit", (event) => {
      event.preventDefault();
      attempt(() => this.#quote());
    });
    element("call").addEventListener("keydown", ({ key, target }) => {
      if (key === "Enter" && target.matches("select")) element("call").requestSubmit();
    });
  }

  get ends() {
    return [this.#from.place, this.#to.place];
  }

  actions = {
    confirm: async () => {
      const ride = await call("bookings", this.#offered);
      if (ride.state === "REFUSED") return this.#showAnswer(refusal(ride));
      this.#booked = ride;
      const next = [button("bookReturn", true), button("nextCaller"), h("a.button", { href: linkTo("ride", ride.ride_id) }, words.showRide)];
      this.#showAnswer(answer(words.booked, trip(ride), next));
    },
    tryTime: async ({ when, time }) => {
      this.#setWhen(when, Math.ceil(Date.parse(time) / 60000) * 60000);
      await this.#quote();
    },
    bookReturn: async () => {
      const [ride, [from, to]] = [this.#booked, this.ends];
      const hub = ({ hub_id: id, name }, at) => ({ name: id ?? name, hub_id: id, ...at });
      this.#setWhen(ride.catch_train ? "meet_train" : "depart_at", Date.parse(ride.estimated_arrival_time) + AWAY_MS);
      this.#from.set(to ?? hub(ride.to, ride.dropoff));
      this.#to.set(from ?? hub(ride.from, ride.pickup));
      element("time").focus();
    },
    nextCaller: async () => this.#clear(),
  };

  open() {
    if (this.#booked) this.#clear();
    this.#fitWhen();
    element("from").focus();
  }

  #clear() {
    element("call").reset();
    for (const box of [this.#from, this.#to]) box.set(null);
    element("from").focus();
  }

  #setWhen(when, time) {
    element("when").value = when;
    [element("date").value, element("time").value] = fieldValues(time);
    this.#fitWhen();
  }

  /** Shows the fields that this kind of time needs. */
  async #fitWhen() {
    for (const [kind, isShown] of [["timed", value("when")], ["by-train", isByTrain()]]) {
      for (const field of document.querySelectorAll(`.${kind}`)) field.hidden = field.lastElementChild.disabled = !isShown;
    }
    const isMet = value("when") === "meet_train";
    [element("from").placeholder, element("to").placeholder] = isMet ? [words.nearestHub, words.placeHint] : [words.placeHint, words.nearestHub];
    if (!value("when")) [element("date").value, element("time").value] = fieldValues(zoneTime());
    if (!(isByTrain() && value("date") && value("time"))) return void (this.#trainsAsked = null);

    const query = new URLSearchParams({ hub: this.ends[isMet ? 0 : 1]?.hub_id ?? "", from: `${value("date")}T${value("time")}` });
    const asked = `${value("when")} ${query}`;
    if (asked === this.#trainsAsked) return;
    this.#trainsAsked = asked;
    element("train").replaceChildren();
    const trains = await call(`trains?${query}`).catch((error) => ((this.#trainsAsked = null), Promise.reject(error)));
    const usable = trains.filter((train) => !train.cancelled && (isMet ? train.can_alight : train.can_board));
    const options = usable.map((train) => new Option(trainName(train, isMet), train.id));
    if (asked === this.#trainsAsked) element("train").replaceChildren(...(options.length ? options : [new Option(words.noTrains, "")]));
  }

  async #quote() {
    const when = value("when");
    if (!(await this.#from.check(when !== "meet_train")) || !(await this.#to.check(when === "meet_train"))) return;
    const asked = {
      ride_id: `desk-${randomHex(4)}`,
      origin: end(this.#from.place),
      destination: end(this.#to.place),
      ...(when && { [when]: isByTrain() ? value("train") : `${value("date")}T${value("time")}` }),
      ...Object.fromEntries(["label", "phone", "note"].map((id) => [id, value(id).trim()])),
      ...Object.fromEntries(["party", "wheelchairs"].map((id) => [id, Number(value(id))])),
    };
    this.#showAnswer([]);
    this.#offered = asked;
    const ride = await call("quotes", asked);
    if (this.#offered !== asked) return; // the form has changed meanwhile
    this.#showAnswer(ride.state === "REFUSED" ? refusal(ride) : answer(words.offer, trip(ride), [button("confirm", true)]));
  }

  /** A screen reader reads the answer as the description of the button that gets the focus. */
  #showAnswer(nodes) {
    if (!nodes.length) this.#offered = this.#booked = null;
    element("offer").replaceChildren(...nodes);
    element("ask").classList.toggle("main", !nodes.length);
    (element("offer").querySelector("button") ?? element("answer"))?.focus();
    if (nodes.length) element("offer").scrollIntoView({ block: "nearest" });
  }
}

const answer = (title, text, buttons) => [
  h("p", { id: "answer", tabindex: -1 }, title && h("b", {}, `${title}: `), text),
  h("div.buttons", {}, buttons),
];
const button = (action, isMain, text = words[action], data = {}) =>
  h(isMain ? "button.main" : "button", { "data-action": action, "aria-describedby": "answer", ...data }, text);

function trip(ride) {
  const [opens, closes] = [timeOfDay(ride.promised_pickup_time), hourAndMinute(ride.latest_pickup_time)];
  return words.trip(placeName(ride.from), opens, closes, placeName(ride.to), hourAndMinute(ride.estimated_arrival_time));
}

function refusal({ reason, refused_end: where, offered_depart_at: leave, offered_arrive_by: arrive }) {
  const other = (when, time, text) =>
    time && button("tryTime", false, text(timeOfDay(Date.parse(time) + 59_999)), { "data-when": when, "data-time": time });
  const others = [other("depart_at", leave, words.tryLeaving), other("arrive_by", arrive, words.tryArriving)];
  return answer("", h("span.late", {}, words.refused(words.reasons[reason] ?? reason, where)), others);
}

// The link to the office: each report carries the position and the taps, and its answer is the route.

import { request } from "../common/http.js";
import { setClock } from "../common/time.js";
import { recall, remember } from "./memory.js";
import { ageS, eventsToSend, forgetHandled } from "./taps.js";

const PATIENCE_MS = 8000;
const BATTERY_TOLD_S = 45; // a reading that jumps is believed only once it lasts
const key = location.hash.match(/^#([\w.-]*)/)?.[1];

export class Office {
  link = "up"; // or "down", or "refused"
  bus = {};
  #sentFix;

  streets = () => request("driver/streets", key);

  async report(fix) {
    const { status, battery } = recall();
    const body = { status, events: eventsToSend(), fix: fix && fix !== this.#sentFix ? reading(fix, battery) : null };
    try {
      const answer = await request("driver/report", key, body, PATIENCE_MS);
      [this.link, this.#sentFix] = ["up", fix];
      this.#take(answer, body);
    } catch (error) {
      if (error.status === undefined) throw error;
      this.link = [401, 403].includes(error.status) ? "refused" : "down";
      if (this.link === "refused") remember({ answer: null, isOnShift: false });
    }
  }

  async lookAtBus() {
    if (this.link === "up") this.bus = await request("driver/bus", key, undefined, PATIENCE_MS).catch(() => this.bus);
  }

  #take(answer, sent) {
    const { answer: held, status, battery } = recall();
    setClock(answer.zone);
    if (held && !answer.route.version) answer.route = held.route; // the console has not heard the route yet
    forgetHandled(answer.route.handled_event_ids);
    remember({ answer: { ...answer, at: Date.now() }, status: status === sent.status ? null : status });
    if (battery && sent.fix?.battery_percent === battery.percent) {
      const since = battery.since ?? Date.now();
      remember({ battery: ageS(since) > BATTERY_TOLD_S ? null : { ...battery, since } });
    }
  }
}

const reading = ({ at, ...position }, battery) => ({ ...position, age_s: ageS(at), battery_percent: battery?.percent });

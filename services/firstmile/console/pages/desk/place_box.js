// A field that finds a place as its name is typed. Enter or Tab takes the match that is marked.

import { element, h, show } from "../common/dom.js";
import { call } from "./api.js";
import { words } from "./words.js";

export class PlaceBox {
  place = null;
  #input;
  #list;
  #onChange;
  #matches = [];
  #marked = 0;
  #search = Promise.resolve();

  constructor(id, onChange) {
    [this.#input, this.#list, this.#onChange] = [element(id), element(`${id}-list`), onChange];
    this.#input.addEventListener("input", () => {
      this.place = null;
      this.#input.setCustomValidity("");
      this.#search = this.#find(this.#input.value);
    });
    this.#input.addEventListener("keydown", (event) => this.#onKey(event));
    this.#input.addEventListener("blur", () => this.#takeMarked());
    this.#list.addEventListener("mousedown", (event) => {
      event.preventDefault(); // the field keeps the focus
      const option = event.target.closest("[role=option]");
      if (option) this.set(this.#matches[option.dataset.index]);
    });
  }

  set(place) {
    [this.place, this.#input.value] = [place, place ? nameOf(place) : ""];
    this.#input.setCustomValidity("");
    this.#offer([]);
    this.#onChange();
  }

  /** Whether it holds a place, or may be empty and is. If not, it says so. */
  async check(isNeeded) {
    await this.#takeMarked();
    const complaint = this.#input.value.trim() ? words.noSuchPlace : isNeeded ? words.needsPlace : "";
    this.#input.setCustomValidity(this.place ? "" : complaint);
    const isGood = this.#input.reportValidity();
    this.#input.setCustomValidity(isGood || !this.#input.value.trim() ? "" : complaint);
    return isGood;
  }

  async #find(text) {
    const matches = text.trim() ? await call(`places?${new URLSearchParams({ text })}`).catch(() => []) : [];
    if (text === this.#input.value && !this.place) this.#offer(matches);
  }

  async #takeMarked() {
    await this.#search; // a quick typist is ahead of the matches
    if (this.#matches.length) this.set(this.#matches[this.#marked]);
  }

  #onKey(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const { length } = this.#matches;
    if (step && length) this.#offer(this.#matches, (this.#marked + step + length) % length);
    else if (event.key === "Escape") this.#offer([]);
    else if (event.key === "Enter" && length) this.#takeMarked();
    else return;
    event.preventDefault();
  }

  #offer(matches, marked = 0) {
    [this.#matches, this.#marked] = [matches, marked];
    const idOf = (index) => `${this.#list.id}-${index}`;
    const option = (place, index) =>
      h(
        "li",
        { id: idOf(index), role: "option", "data-index": index, "aria-selected": String(index === marked) },
        h("div", {}, nameOf(place)),
        h("small", {}, hints(place).filter(Boolean).join(" · ")),
      );
    show(this.#list, matches.map(option));
    this.#list.hidden = !matches.length;
    this.#input.ariaExpanded = matches.length > 0;
    if (matches.length) this.#input.setAttribute("aria-activedescendant", idOf(marked));
    else this.#input.removeAttribute("aria-activedescendant");
  }
}

const nameOf = ({ name, hub_id: hub }) => (name === hub ? words.hub(hub) : name);
const hints = (place) => [
  place.is_guess && words.closestMatch,
  place.address || words.kinds[place.kind],
  !place.hub_id && words.whereabouts(place.metres, place.bearing_deg),
];

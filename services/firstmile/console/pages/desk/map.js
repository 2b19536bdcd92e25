// The desk's map: pins and routes over the streets.

import { tint } from "../common/colours.js";
import { show } from "../common/dom.js";
import { course, pinIcon, place, streetMap } from "../common/streets.js";
import { glide } from "./glide.js";
import { thinLabels } from "./labels.js";
import { pinsOf } from "./pins.js";
import { linkTo } from "./reading.js";
import { words } from "./words.js";

const PIXELS_A_PIN = 5000; // with less room than this for each, markers are drawn smaller
const MOST_GLIDING = 150; // pins; with more, each frame would take too long
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export class ZoneMap {
  #map;
  #markers = new Map();
  #routes = new Map();
  #glideMs;
  #following = false;
  #redraw = () => {};

  constructor(streets, glideMs, onClick) {
    [this.#map, this.#glideMs] = [streetMap(streets, words), glideMs];
    L.control.scale({ imperial: false, position: "bottomright" }).addTo(this.#map);
    this.#map.on("dragstart", () => (this.#following = false));
    this.#map.on("moveend", () => this.#redraw()); // only what is in view has a marker
    this.#map.on("click", ({ latlng }) => onClick({ lat: latlng.lat, lon: latlng.lng }));
  }

  /** `chosen` holds the bus and the ride that the panel shows, or the `ends` of a booking. */
  draw(state, chosen) {
    this.#redraw = () => this.draw(state, chosen);
    const bounds = this.#map.getBounds().pad(0.2);
    const view = { contains: (at) => at && bounds.contains(place(at)), pixels: (at) => this.#map.project(place(at)) };
    const pins = pinsOf(state, chosen, view);
    const { x: width, y: height } = this.#map.getSize();
    this.#map.getContainer().classList.toggle("crowded", pins.length * PIXELS_A_PIN > width * height);
    thinLabels(pins, view.pixels);
    this.#drawPins(pins);
    this.#drawRoutes(state.vehicles, chosen.bus);
  }

  /** Keeps `point` in view, from a new choice until the viewer drags the map. */
  follow(point, isNewChoice) {
    this.#following ||= isNewChoice;
    if (point && this.#following) this.#map.panInside(place(point), { padding: [60, 60] });
  }

  #drawPins(pins) {
    const glideMs = pins.length > MOST_GLIDING || stillness.matches ? 0 : this.#glideMs;
    for (const pin of pins) {
      const marker = this.#markers.get(pin.key) ?? this.#addMarker(pin);
      show(marker.getElement(), [pin.element]);
      if (marker.options.zIndexOffset !== pin.z) marker.setZIndexOffset(pin.z);
      glide(marker, place(pin.at), this.#routes.get(pin.key)?.getLatLngs() ?? [], glideMs);
    }
    keepOnly(this.#markers, new Set(pins.map((pin) => pin.key)));
  }

  #addMarker({ key, at }) {
    this.#markers.set(key, L.marker(place(at), { icon: pinIcon(), keyboard: false }).addTo(this.#map));
    return this.#markers.get(key).on("click", () => {}); // a listener keeps the click from reaching the map
  }

  #drawRoutes(vehicles, chosenBus) {
    const buses = vehicles.map((bus) => (bus.vehicle_id === chosenBus?.vehicle_id ? chosenBus : bus)).filter((bus) => bus.path);
    for (const bus of buses) {
      const [key, isChosen] = [linkTo("bus", bus.vehicle_id), bus === chosenBus];
      if (!this.#routes.has(key)) this.#routes.set(key, L.polyline([], { interactive: false }).addTo(this.#map));
      const route = this.#routes.get(key).setLatLngs(course(bus.path));
      route.setStyle({
        color: tint(bus.vehicle_id),
        weight: isChosen ? 5 : 3,
        opacity: isChosen ? 0.95 : chosenBus ? 0.3 : 0.65,
        dashArray: bus.state === "SERVING" ? null : "1 7",
      });
      if (isChosen) route.bringToFront();
    }
    keepOnly(this.#routes, new Set(buses.map((bus) => linkTo("bus", bus.vehicle_id))));
  }
}

function keepOnly(layers, keys) {
  for (const [key, layer] of layers) if (!keys.has(key)) layers.delete(key) && layer.remove();
}

// The driver's and the rider's map: one stop, the bus, and perhaps the way between them.

import { h, show } from "./dom.js";
import { pinIcon, place, streetMap } from "./streets.js";

const LEFT_ALONE_MS = 20000; // after the viewer has moved the map

export class TripMap {
  #map;
  #markers = new Map();
  #way;
  #touchedAt = -Infinity;
  #framed;

  constructor(streets, words) {
    this.#map = streetMap(streets, words);
    this.#way = L.polyline([], { interactive: false, weight: 6 }).addTo(this.#map);
    for (const event of ["pointerdown", "wheel", "keydown"]) {
      this.#map.getContainer().addEventListener(event, () => (this.#touchedAt = performance.now()), { capture: true });
    }
  }

  draw({ stop, bus, way = [], colour }) {
    this.#way.setLatLngs(way).setStyle({ color: colour });
    this.#pin("target", stop, colour);
    this.#pin("vehicle", bus, colour);
    const points = [...[stop, bus].filter(Boolean).map(place), ...way];
    if (!points.length || performance.now() - this.#touchedAt < LEFT_ALONE_MS) return;
    const bounds = L.latLngBounds(points);
    const frame = `${bounds.toBBoxString()} ${this.#map.getSize()} ${this.#touchedAt}`;
    if (frame !== this.#framed) this.#map.fitBounds(bounds, { padding: [44, 44], maxZoom: 17, animate: false });
    this.#framed = frame;
  }

  #pin(kind, at, colour) {
    const markers = this.#markers;
    if (!markers.has(kind)) markers.set(kind, L.marker([0, 0], { icon: pinIcon(), keyboard: false, interactive: false }));
    if (!at) return markers.get(kind).remove();
    const marker = markers.get(kind).setLatLng(place(at)).addTo(this.#map);
    show(marker.getElement(), [h(`span.${kind}`, { "--tint": colour })]);
  }
}

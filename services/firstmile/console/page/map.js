// What moves on the map: buses, their routes and waiting riders, over the hubs, chargers and stops.

import { h, show } from "./dom.js";
import { glide } from "./glide.js";
import { thinLabels } from "./labels.js";
import { drawStreets } from "./streets.js";
import { busTint, charge, chargeColour, isLate, isWaiting, linkTo, timeUntil, tint } from "./words.js";

const PIXELS_A_PIN = 5000; // with less room than this for each, markers are drawn smaller
const Z = { stop: -2000, rider: 0, place: 2000, bus: 4000, chosen: 8000 };

const place = ({ lat, lon }) => L.latLng(lat, lon);
const course = (line) => (line?.lats ?? []).map((lat, i) => L.latLng(lat, line.lons[i]));

export class ZoneMap {
  #map = L.map("map", { zoomSnap: 0.1, minZoom: 9, maxZoom: 19, zoomControl: false, doubleClickZoom: false });
  #markers = new Map();
  #routes = new Map();
  #glideMs;
  #following = false;
  #redraw = () => {};

  constructor({ streets, credit }, glideMs, onClick) {
    this.#glideMs = glideMs;
    this.#map.attributionControl.setPrefix("Leaflet").addAttribution(credit);
    L.control.zoom({ position: "topright" }).addTo(this.#map);
    L.control.scale({ imperial: false, position: "bottomright" }).addTo(this.#map);
    this.#map.setMaxBounds(drawStreets(this.#map, streets).pad(1));
    this.#map.on("dragstart", () => (this.#following = false));
    this.#map.on("moveend", () => this.#redraw()); // only what is in view has a marker
    this.#map.on("click", ({ latlng }) => onClick({ lat: latlng.lat, lon: latlng.lng }));
  }

  /** `chosen` holds the bus and the ride that the panel shows, if any. */
  draw({ zone, vehicles, rides }, chosen) {
    this.#redraw = () => this.draw({ zone, vehicles, rides }, chosen);
    const buses = vehicles.filter((bus) => bus.position);
    const waiting = rides.filter((ride) => isWaiting(ride) && ride.ride_id !== chosen.ride?.ride_id);
    if (chosen.ride && chosen.ride.state !== "ON_BOARD" && chosen.ride.state !== "COMPLETED") waiting.push(chosen.ride);
    const view = this.#map.getBounds().pad(0.2);
    const pins = [
      ...placePins(zone),
      ...waiting.map((ride) => riderPin(ride, zone, chosen)),
      ...rides.filter((ride) => showsDropoff(ride, zone, chosen)).map(dropoffPin),
      ...buses.map((bus) => busPin(bus, chosen)),
    ].filter((pin) => pin.at && view.contains(place(pin.at)));
    const { x: width, y: height } = this.#map.getSize();
    this.#map.getContainer().classList.toggle("crowded", pins.length * PIXELS_A_PIN > width * height);
    thinLabels(pins, (point) => this.#map.latLngToContainerPoint(place(point)));
    this.#drawPins(pins);
    this.#drawRoutes(buses, chosen.bus);
  }

  /** Keeps `point` in view, from a new choice until the viewer drags the map. */
  follow(point, isNewChoice) {
    this.#following ||= isNewChoice;
    if (point && this.#following) this.#map.panInside(place(point), { padding: [60, 60] });
  }

  #drawPins(pins) {
    for (const pin of pins) {
      const marker = this.#markers.get(pin.key) ?? this.#addMarker(pin);
      show(marker.getElement(), [pin.element]);
      marker.setZIndexOffset(pin.z);
      glide(marker, place(pin.at), this.#routes.get(pin.key)?.getLatLngs() ?? [], this.#glideMs);
    }
    keepOnly(this.#markers, new Set(pins.map((pin) => pin.key)));
  }

  #addMarker({ key, at }) {
    const icon = L.divIcon({ className: "pin", iconSize: [0, 0] });
    this.#markers.set(key, L.marker(place(at), { icon, keyboard: false }).addTo(this.#map));
    return this.#markers.get(key).on("click", () => {}); // a listener keeps the click from reaching the map
  }

  #drawRoutes(buses, chosenBus) {
    for (const bus of buses) {
      const key = linkTo("bus", bus.vehicle_id);
      const isChosen = bus.vehicle_id === chosenBus?.vehicle_id;
      if (!this.#routes.has(key)) this.#routes.set(key, L.polyline([], { interactive: false }).addTo(this.#map));
      const route = this.#routes.get(key).setLatLngs(course(isChosen ? chosenBus.path : bus.path));
      route.setStyle({
        color: busTint(bus),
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

function placePins({ hubs, chargers, stops }) {
  const charger = ({ charger_id: id, position, plugs, plugs_held: held }) => ({
    key: `charger/${id}`,
    at: position,
    z: Z.place,
    radius: 16,
    lift: -26,
    element: h("span.charger", { title: `Charger ${id}: ${held} of ${plugs} plugs held` }, `${held}/${plugs}`),
  });
  const stop = ({ name, position }, index) => ({
    key: `stop/${index}`,
    at: position,
    z: Z.stop,
    radius: 4,
    element: h("span.stop", { title: name }, h("span.label", {}, name)),
  });
  const hub = ({ hub_id: id, name, position }) => ({
    key: `hub/${id}`,
    at: position,
    z: Z.place,
    radius: 18,
    lift: 28,
    element: h("span.hub", {}, name || (id === "hub" ? "Hub" : id)),
  });
  return [...hubs.map(hub), ...chargers.map(charger), ...stops.map(stop)];
}

function riderPin(ride, zone, chosen) {
  const href = linkTo("ride", ride.ride_id);
  const isChosen = ride.ride_id === chosen.ride?.ride_id;
  const eta = isWaiting(ride) ? timeUntil(ride.estimated_pickup_time, zone) : "";
  const label = h("span.label", {}, eta, ride.party > 1 && ` (${ride.party})`, ride.wheelchairs > 0 && " \u267f\ufe0e");
  const isAside = chosen.bus && ride.vehicle_id !== chosen.bus.vehicle_id;
  const classes = `${isChosen ? ".chosen" : ""}${isLate(ride) ? ".late" : ""}${isAside ? ".aside" : ""}`;
  const element = h(`a.rider${classes}`, { href, title: ride.ride_id, "--tint": tint(ride.vehicle_id) }, label);
  return { key: href, at: ride.pickup ?? ride.origin, z: isChosen ? Z.chosen : Z.rider, radius: 6, element };
}

/** Where those on board are going, and the chosen ride or bus's. A hub has its own pin. */
function showsDropoff({ dropoff, state, ride_id: id, vehicle_id: bus }, { hubs }, chosen) {
  if (!dropoff || hubs.some(({ position }) => place(position).equals(place(dropoff)))) return false;
  return chosen.ride ? id === chosen.ride.ride_id : chosen.bus ? bus === chosen.bus.vehicle_id : state === "ON_BOARD";
}

function dropoffPin({ ride_id: id, dropoff, vehicle_id: bus }) {
  const element = h("a.dropoff", { href: linkTo("ride", id), title: `${id} alights here`, "--tint": tint(bus) });
  return { key: `dropoff/${id}`, at: dropoff, z: Z.rider, radius: 5, element };
}

function busPin(bus, chosen) {
  const href = linkTo("bus", bus.vehicle_id);
  const isChosen = bus.vehicle_id === chosen.bus?.vehicle_id;
  const looks = { "--tint": busTint(bus), "--charge": charge(bus).toFixed(2), "--charge-colour": chargeColour(bus) };
  const element = h(
    isChosen ? "a.bus.chosen" : "a.bus",
    { href, title: bus.vehicle_id, ...looks },
    h("b", {}, bus.people_on_board),
    h("span.label", {}, bus.vehicle_id),
    bus.heading_deg !== undefined && h("i", { "--heading": `${Math.round(bus.heading_deg)}deg` }),
  );
  return { key: href, at: bus.position, z: isChosen ? Z.chosen : Z.bus, radius: 15, element };
}

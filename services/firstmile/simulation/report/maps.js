// The replay, the map of requests, and the choice of fleet. maps.py describes the data.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const [play, slider, clock, speed, onlyRefused] = ["play", "time", "clock", "speed", "only-refused"].map((id) =>
  document.getElementById(id),
);
const STREET_WIDTHS = { service: 0.5, residential: 0.8, tertiary: 1.3, secondary: 1.7, primary: 2.2, trunk: 2.2, motorway: 2.2 };
const REFUSAL_SHOWN_S = 120;

// Leaflet would take a string for HTML.
const text = (words) => Object.assign(document.createElement("span"), { textContent: words });
const icon = (className, width, height, html = "") => L.divIcon({ className, iconSize: [width, height], html });

function streetMap(id) {
  const map = L.map(id, {
    crs: L.CRS.Simple,
    preferCanvas: true,
    minZoom: -9,
    maxZoom: 1,
    zoomSnap: 0.1,
    scrollWheelZoom: false,
    attributionControl: false,
  });
  const served = data.fleets[0].rides.filter((ride) => !ride.refused).map((ride) => ride.home);
  const around = served.length >= 20 ? served : Object.values(data.streets).flat(2);
  map.fitBounds(L.latLngBounds(around).extend(data.hubs.map((hub) => hub.at)), { padding: [20, 20], maxZoom: -1 });
  L.control.scale({ imperial: false }).addTo(map);
  // The streets have a canvas of their own, so that a moving rider does not redraw them.
  const renderer = L.canvas({ pane: "tilePane" });
  for (const [roadClass, weight] of Object.entries(STREET_WIDTHS)) {
    const color = weight > 1.5 ? "#b3bcc6" : "#ccd3da";
    L.polyline(data.streets[roadClass] ?? [], { color, weight, renderer, interactive: false }).addTo(map);
  }
  for (const { name, at } of data.chargers) {
    L.marker(at, { icon: icon("charger", 12, 12), zIndexOffset: -2000 }).bindTooltip(text(`Charger ${name}`)).addTo(map);
  }
  const hub = L.divIcon({ className: "hub", iconSize: [32, 18], iconAnchor: [16, 28], html: "Hub" });
  for (const { name, at } of data.hubs) L.marker(at, { icon: hub, zIndexOffset: 1000 }).bindTooltip(text(name)).addTo(map);
  return map;
}

function dot(ride, fillColor, radius, at = ride.home) {
  const style = { radius, fillColor, fillOpacity: 0.9, color: "#fff", weight: 0.5 };
  return L.circleMarker(at, style).bindTooltip(() => text(ride.text));
}

const replayLayer = L.layerGroup().addTo(streetMap("replay"));
const placesLayer = L.layerGroup().addTo(streetMap("places"));
let fleet, buses, riders;
let now = 0;
let playing = null;

function showPlaces() {
  placesLayer.clearLayers();
  const radius = fleet.rides.length > 600 ? 2.5 : 4;
  for (const ride of fleet.rides) {
    if (!ride.refused && !onlyRefused.checked) dot(ride, ride.colour, radius).addTo(placesLayer);
  }
  for (const ride of fleet.rides) {
    if (ride.refused) dot(ride, ride.colour, radius + 0.7).addTo(placesLayer);
  }
}

function showBus({ bus, marker }, index, share) {
  const own = Math.max(0, index - (fleet.times.length - bus.samples.length));
  const [north, east, load, rangeKm, activity] = bus.samples[own];
  const [nextNorth, nextEast] = bus.samples[own + 1] ?? bus.samples[own];
  const [doing, colour] = data.activities[activity];
  marker.setLatLng([north + share * (nextNorth - north), east + share * (nextEast - east)]);
  const element = marker.getElement();
  element.style.background = colour;
  element.textContent = load || "";
  element.title = `${bus.name}: ${doing.toLowerCase()}, ${load} of ${bus.seats} seats, ${rangeKm} km of range`;
}

function showMoment(time) {
  now = slider.value = Math.min(time, slider.max);
  const index = Math.max(0, fleet.times.findLastIndex((sampled) => sampled <= now));
  const share = Math.max(0, (now - fleet.times[index]) / (fleet.times[index + 1] - fleet.times[index])) || 0;
  clock.textContent = fleet.clocks[index] ?? "";
  buses.forEach((bus) => showBus(bus, index, share));
  for (const { ride, marker } of riders) {
    const present = ride.from <= now && now < (ride.refused ? ride.from + REFUSAL_SHOWN_S : ride.until);
    if (present !== replayLayer.hasLayer(marker)) replayLayer[present ? "addLayer" : "removeLayer"](marker);
  }
}

function showFleet(index) {
  fleet = data.fleets[index];
  for (const part of document.querySelectorAll("[data-fleet]")) part.hidden = Number(part.dataset.fleet) !== index;
  for (const pick of document.querySelectorAll("[data-pick]")) {
    pick.setAttribute("aria-pressed", Number(pick.dataset.pick) === index);
  }
  replayLayer.clearLayers();
  buses = fleet.buses.map((bus) => ({ bus, marker: L.marker(data.hubs[0].at, { icon: icon("bus", 20, 20) }).addTo(replayLayer) }));
  riders = fleet.rides.map((ride) => ({ ride, marker: dot(ride, data.colours[ride.refused ? "refused" : "waiting"], 4, ride.at) }));
  slider.max = fleet.times.at(-1) ?? 0;
  showPlaces();
  showMoment(now);
}

function setPlaying(on) {
  cancelAnimationFrame(playing);
  playing = null;
  play.textContent = on ? "Pause" : "Play";
  if (!on) return;
  if (now >= slider.max) now = 0;
  let before = performance.now();
  const frame = () => {
    // A tab that was in the background goes on from where it was.
    const seconds = Math.min(0.5, (performance.now() - before) / 1000);
    before = performance.now();
    showMoment(now + seconds * speed.value);
    if (now < slider.max) playing = requestAnimationFrame(frame);
    else setPlaying(false);
  };
  playing = requestAnimationFrame(frame);
}

play.onclick = () => setPlaying(playing === null);
slider.oninput = () => showMoment(Number(slider.value));
onlyRefused.onchange = showPlaces;
for (const pick of document.querySelectorAll("[data-pick]")) pick.onclick = () => showFleet(Number(pick.dataset.pick));

const chosen = Number(document.querySelector("[data-fleet]:not([hidden])").dataset.fleet);
const { rides } = data.fleets[chosen];
now = rides[rides.length >> 1]?.from ?? 0; // a still picture says more in the thick of it
showFleet(chosen);

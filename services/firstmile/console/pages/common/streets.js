// The base map: the zone's own streets, so that no tile server is needed.

import { darkScheme, themeColour } from "./colours.js";
import { drawStreetNames } from "./street_names.js";

const STYLES = [
  { classes: /./, width: 1, fill: "--street", edge: "--street-edge" },
  { classes: /^(secondary|tertiary)/, width: 1.6, fill: "--street", edge: "--road-edge" },
  { classes: /^(motorway|trunk|primary)/, width: 2.1, fill: "--highway", edge: "--highway-edge" },
];

export const place = ({ lat, lon }) => L.latLng(lat, lon);
export const course = (line) => (line?.lats ?? []).map((lat, i) => L.latLng(lat, line.lons[i]));
export const pinIcon = () => L.divIcon({ className: "pin", iconSize: [0, 0] });

/** A map in the element "map". Each street is [name, road class, line]. */
export function streetMap({ streets, credit }, words) {
  const map = L.map("map", { zoomSnap: 0.1, minZoom: 9, maxZoom: 19, zoomControl: false, doubleClickZoom: false });
  map.attributionControl.setPrefix("Leaflet").addAttribution(credit);
  L.control.zoom({ position: "topright", zoomInTitle: words.zoomIn, zoomOutTitle: words.zoomOut }).addTo(map);

  const renderer = L.canvas({ pane: "tilePane", padding: 0.4 });
  const rank = (roadClass) => Math.max(0, STYLES.findLastIndex(({ classes }) => classes.test(roadClass)));
  const ranked = streets.map(([name, roadClass, line]) => ({ name, rank: rank(roadClass), line }));
  const stroke = (colour, extra) => (style, index) => ({
    line: L.polyline(ranked.filter((each) => each.rank === index).map(({ line }) => line), { renderer, interactive: false }),
    style: (scale) => ({ weight: style.width * scale + extra, color: themeColour(style[colour]) }),
  });
  const strokes = [...STYLES.map(stroke("edge", 1.4)), ...STYLES.map(stroke("fill", 0))];
  const bounds = strokes.reduce((all, { line }) => all.extend(line.getBounds()), L.latLngBounds([]));
  map.fitBounds(bounds, { padding: [24, 24], animate: false }).setMaxBounds(bounds.pad(1));

  const restyle = () => {
    const scale = Math.min(12, 2 * 1.6 ** (map.getZoom() - 14));
    for (const { line, style } of strokes) line.setStyle(style(scale));
  };
  restyle();
  map.on("zoomend", restyle);
  darkScheme.addEventListener("change", restyle);
  for (const { line } of strokes) line.addTo(map);
  drawStreetNames(map, ranked);
  new ResizeObserver(([{ contentRect }]) => contentRect.width && map.invalidateSize()).observe(map.getContainer());
  return map;
}

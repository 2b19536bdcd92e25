// The base map: the zone's own streets, so that no tile server is needed.

const STYLES = [
  { classes: /./, width: 1, fill: "#ffffff", edge: "#d8d6cf" },
  { classes: /^(secondary|tertiary)/, width: 1.6, fill: "#ffffff", edge: "#c4c1b8" },
  { classes: /^(motorway|trunk|primary)/, width: 2.1, fill: "#fdf0cf", edge: "#dcc796" },
];

/** Draws `streets`, lists of lines by road class, and returns their bounds. */
export function drawStreets(map, streets) {
  const renderer = L.canvas({ pane: "tilePane", padding: 0.4 });
  const groups = STYLES.map((style) => ({ ...style, lines: [] }));
  for (const [roadClass, lines] of Object.entries(streets)) {
    const group = groups.findLast(({ classes }) => classes.test(roadClass)) ?? groups[0];
    group.lines = group.lines.concat(lines);
  }
  const stroke = (colour, extra) => (group) => ({
    line: L.polyline(group.lines, { renderer, color: group[colour], interactive: false }),
    weigh: (scale) => group.width * scale + extra,
  });
  const strokes = [...groups.map(stroke("edge", 1.4)), ...groups.map(stroke("fill", 0))];
  const bounds = strokes.reduce((all, { line }) => all.extend(line.getBounds()), L.latLngBounds([]));
  map.fitBounds(bounds, { padding: [24, 24], animate: false });

  const reweigh = () => {
    const scale = Math.min(12, 2 * 1.6 ** (map.getZoom() - 14));
    for (const { line, weigh } of strokes) line.setStyle({ weight: weigh(scale) });
  };
  reweigh();
  map.on("zoomend", reweigh);
  for (const { line } of strokes) line.addTo(map);
  return bounds;
}

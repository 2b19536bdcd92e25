// Street names, each along a straight stretch that has room for it. Main roads choose first.

import { darkScheme, themeColour } from "./colours.js";

const CELL = 14; // pixels
const STRAIGHT_WITHIN = 4;
const REPEATED_AFTER = 320;
const OVERHANG = 1.25; // of a name over its stretch

export function drawStreetNames(map, streets) {
  const canvas = L.DomUtil.create("canvas", "street-names leaflet-zoom-hide", map.createPane("names"));
  const named = streets
    .filter(({ name }) => name)
    .map(({ name, rank, line }) => ({ name, rank, points: line.map((point) => map.project(point, 0)) }))
    .map((street) => ({ ...street, bounds: L.bounds(street.points) }))
    .sort((a, b) => b.rank - a.rank);
  const draw = () => {
    const pen = blank(canvas, map);
    for (const { name, middle, angle } of placeNames(map, named, (text) => pen.measureText(text).width)) {
      pen.save();
      pen.translate(middle.x, middle.y);
      pen.rotate(angle);
      pen.strokeText(name, 0, 0);
      pen.fillText(name, 0, 0);
      pen.restore();
    }
  };
  draw();
  map.on("moveend", draw);
  darkScheme.addEventListener("change", draw);
}

function blank(canvas, map) {
  const { x: width, y: height } = map.getSize();
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const colours = { fillStyle: themeColour("--quiet"), strokeStyle: themeColour("--land") };
  const looks = { font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle", lineJoin: "round" };
  return Object.assign(pen, colours, looks, { lineWidth: 3 });
}

function* placeNames(map, named, widthOf) {
  const scale = map.getZoomScale(map.getZoom(), 0);
  const { min, max } = map.getPixelBounds();
  const [view, screen] = [L.bounds(min.divideBy(scale), max.divideBy(scale)), L.bounds([0, 0], map.getSize())];
  const [taken, written] = [new Set(), new Map()];
  for (const { name, points, bounds } of named) {
    if (!view.intersects(bounds) || bounds.min.distanceTo(bounds.max) * scale < 3 * name.length) continue;
    const width = widthOf(name);
    const line = L.LineUtil.simplify(points.map((point) => point.multiplyBy(scale).subtract(min)), STRAIGHT_WITHIN);
    for (let i = 1; i < line.length; i++) {
      const [a, b] = L.LineUtil.clipSegment(line[i - 1], line[i], screen) || [];
      if (!a || a.distanceTo(b) * OVERHANG < width) continue;
      const [middle, angle] = [a.add(b).divideBy(2), Math.atan((b.y - a.y) / (b.x - a.x))];
      const [cells, others] = [cellsUnder(middle, angle, width), written.get(name) ?? []];
      if (cells.some((cell) => taken.has(cell)) || others.some((at) => at.distanceTo(middle) < REPEATED_AFTER)) continue;
      for (const cell of cells) taken.add(cell);
      written.set(name, [...others, middle]);
      yield { name, middle, angle };
    }
  }
}

function cellsUnder({ x, y }, angle, width) {
  const [cells, cos, sin] = [[], Math.cos(angle), Math.sin(angle)];
  for (let along = -width / 2; along <= width / 2; along += CELL / 2) {
    for (const across of [-CELL / 2, CELL / 2]) {
      const [left, top] = [x + along * cos - across * sin, y + along * sin + across * cos];
      cells.push(`${Math.floor(left / CELL)} ${Math.floor(top / CELL)}`);
    }
  }
  return cells;
}

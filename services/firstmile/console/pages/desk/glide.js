// Moving a marker from one fix to the next along the street, so that a bus does not cut corners.

const OFF_PATH_M = 20;
const LOOK_AHEAD_M = 2000;
const gliding = new Map();

/** `path` is the route that the bus had at its previous fix. */
export function glide(marker, target, path, durationMs) {
  const start = marker.getLatLng();
  if (target.equals(gliding.get(marker)?.points.at(-1) ?? start)) return;
  const points = [start, ...cornersBefore(target, path), target];
  const ends = [0];
  points.slice(1).forEach((point, i) => ends.push(ends[i] + point.distanceTo(points[i])));
  if (!gliding.size) requestAnimationFrame(step);
  gliding.set(marker, { points, ends, began: performance.now(), durationMs });
}

function cornersBefore(target, path) {
  for (let i = 1, driven = 0; i < path.length && driven < LOOK_AHEAD_M; i++) {
    const length = path[i - 1].distanceTo(path[i]);
    if (path[i - 1].distanceTo(target) + target.distanceTo(path[i]) - length < OFF_PATH_M) return path.slice(1, i);
    driven += length;
  }
  return [];
}

function step() {
  for (const [marker, { points, ends, began, durationMs }] of gliding) {
    const done = durationMs ? Math.min(1, (performance.now() - began) / durationMs) : 1;
    const driven = done * ends.at(-1);
    const i = Math.max(1, ends.findIndex((end) => end >= driven));
    const part = (driven - ends[i - 1]) / (ends[i] - ends[i - 1]) || 0;
    const [a, b] = [points[i - 1], points[i]];
    marker.setLatLng([a.lat + (b.lat - a.lat) * part, a.lng + (b.lng - a.lng) * part]);
    if (done === 1) gliding.delete(marker);
  }
  if (gliding.size) requestAnimationFrame(step);
}

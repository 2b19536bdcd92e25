// Which labels there is room for. Sizes are estimates in pixels, since measuring would force a layout each second.

const LETTER = 7.5;
const HEIGHT = 12;

/** Hides each label that would lie on a marker or on the label of a more important pin. */
export function thinLabels(pins, toPixels) {
  const placed = pins.map((pin) => ({ ...pin, ...toPixels(pin.at) })).sort((a, b) => b.z - a.z);
  const taken = placed.map(({ x, y, radius, lift = 0 }) => box(x - radius, y - lift, 2 * radius, 2 * radius));
  for (const { element, x, y, radius } of placed) {
    const label = element.querySelector(".label");
    if (!label) continue;
    const wanted = box(x + radius + 5, y, LETTER * label.textContent.length, HEIGHT);
    if (element.matches(".chosen") || !taken.some((other) => overlap(wanted, other))) taken.push(wanted);
    else label.classList.add("no-room");
  }
}

const box = (left, middle, width, height) => ({
  left,
  right: left + width,
  top: middle - height / 2,
  bottom: middle + height / 2,
});
const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

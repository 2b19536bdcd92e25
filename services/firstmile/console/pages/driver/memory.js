// What the page must still know after a reload. Another tab of the same bus may have changed it, so it is read each time.

const name = `driver ${location.hash.slice(1).split(".")[0]}`;
let held = {}; // for a browser that stores nothing

export function recall() {
  try {
    held = JSON.parse(localStorage.getItem(name)) ?? held;
  } catch {}
  return { taps: [], ...held };
}

export function remember(changes) {
  held = { ...recall(), ...changes };
  try {
    localStorage.setItem(name, JSON.stringify(held));
  } catch {}
}

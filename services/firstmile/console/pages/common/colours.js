// A bus's colour follows from its id alone, so it is the same on every screen and every day.

const GOLDEN_ANGLE = 137.508; // keeps the hues of buses with consecutive numbers far apart

export const darkScheme = matchMedia("(prefers-color-scheme: dark)");
export const themeColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

export function tint(vehicleId) {
  if (!vehicleId) return "oklch(var(--tint-lightness) 0 0)";
  const [, name, number] = vehicleId.match(/^(.*?)(\d{0,9})$/s);
  const turns = [...name].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 9973, 0) + Number(number);
  return `oklch(var(--tint-lightness) 0.15 ${Math.round(turns * GOLDEN_ANGLE) % 360})`;
}

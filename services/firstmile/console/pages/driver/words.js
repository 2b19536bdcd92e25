// Every word on the driver's page. To translate it, change this file alone.

const minutes = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

export const words = {
  language: "en-GB",
  title: "Driver",
  map: "Map of the way to the next stop",
  zoomIn: "Zoom in",
  zoomOut: "Zoom out",
  startShift: "Start shift",
  endShift: "End shift",
  endWithStops: "You still have stops. End the shift anyway?",
  menu: "Menu",
  close: "Close",
  battery: "Battery charge, in percent",
  save: "Save",
  undo: "Undo",

  ARRIVED: "Arrived",
  PICKED_UP: "Picked up",
  NO_SHOW: "No-show",
  DROPPED_OFF: "Dropped off",
  CHARGING_STARTED: "Charging started",
  CHARGING_ENDED: "Charging ended",
  OUT_OF_SERVICE: "Out of service",
  IN_SERVICE: "Back in service",

  nextStop: "Next stop",
  laterStops: "After that",
  noStop: "No stops for now",
  noStopAdvice: "Stay where you are. You will hear a sound when there is one.",
  navigate: "Open in navigation",
  tasks: {
    PICKUP: "Pick up",
    DROPOFF: "Drop off",
    HUB: "Drop off",
    CHARGER: "Charge",
    STANDBY: "Wait for the next ride",
    DEPOT: "Go to the depot",
  },
  place: ({ name, near, hub_id: hub }) => (hub === "hub" ? "Hub" : hub ?? (near ? `${name}, near no. ${near}` : name)),
  people: (count, wheelchairs) =>
    (count === 1 ? "1 person" : `${count} people`) + (wheelchairs ? `, ${wheelchairs} in a wheelchair` : ""),
  due: (time, inMinutes) => (inMinutes < 1 ? `${time}, now` : `${time}, in ${inMinutes} min`),
  notBefore: (time) => `They need not be there until ${time}.`,
  waitUpTo: (seconds) => `Wait up to ${Math.round(seconds / 60)} min.`,
  waitMore: (seconds) => `Wait ${minutes(seconds)} more.`,
  waitedEnough: "You have waited long enough.",

  noLink: (taps) => `No link to the office.${taps ? ` ${taps === 1 ? "1 tap" : `${taps} taps`} will be sent later.` : ""}`,
  badLink: "This link does not work any more. Ask the office for a new one.",
  noPosition: "No position. Without one you get no rides.",
  positionDenied: "No position: allow this page to use your location.",
  needsHttps: "No position: a phone gives it only to an https address.",
  withdrawn: "The office has taken this bus out of service.",
  states: {
    OUT_OF_SERVICE: "Out of service. The menu puts you back in service.",
    OFF_MAP: "You are off the zone's map, and get no rides.",
    OFF_SHIFT: "The roster has no shift for this bus now.",
    STALLED: "The bus has stood still for long, and gets no new rides until it moves.",
  },
};

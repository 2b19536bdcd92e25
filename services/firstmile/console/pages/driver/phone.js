// What a shift needs of the phone: its position, its screen and its speaker.

import { clockSpeed } from "../common/time.js";

const ASK_AGAIN_MS = 8000; // a phone that stands still says nothing unless it is asked again
const LOST_MS = 25000;
const ROUGHEST_M = 200;
const MOVING_M_PER_S = 1.5; // a slower phone's heading is noise

export class Phone {
  fix = null; // the latest, with `at` by the phone's clock
  #watch;
  #askedAt = 0;
  #wantedSince = 0;
  #isDenied = false;
  #wakeLock;
  #audio;

  constructor() {
    // A browser allows sound only after a touch, also after a reload.
    addEventListener("click", () => (this.#audio ??= new AudioContext()).resume(), { capture: true });
  }

  /** Call often. */
  keepWorking(isOnShift) {
    this.#wantedSince = isOnShift ? this.#wantedSince || Date.now() : 0;
    this.#keepAwake(isOnShift && !document.hidden);
    const quietMs = Math.abs(Date.now() - Math.max(this.#askedAt, this.fix?.at ?? 0));
    if (isOnShift && this.#watch !== undefined && quietMs < ASK_AGAIN_MS / clockSpeed()) return;
    if (this.#watch !== undefined) navigator.geolocation.clearWatch(this.#watch);
    [this.#askedAt, this.#watch] = [Date.now(), isOnShift ? this.#watchPosition() : undefined];
    if (!isOnShift) this.fix = null;
  }

  /** Why there is no position, as the name of a sentence. */
  get trouble() {
    if (!this.#wantedSince) return null;
    if (!isSecureContext) return "needsHttps";
    if (this.#isDenied) return "positionDenied";
    const isLost = this.fix ? Date.now() - this.fix.at > LOST_MS : Date.now() - this.#wantedSince > ASK_AGAIN_MS / 2;
    return isLost ? "noPosition" : null;
  }

  chime() {
    navigator.vibrate?.(300);
    const audio = (this.#audio ??= new AudioContext());
    if (audio.state !== "running") return;
    [660, 880, 1100].forEach((frequency, i) => {
      const tone = new OscillatorNode(audio, { frequency });
      tone.connect(new GainNode(audio, { gain: 0.4 })).connect(audio.destination);
      tone.start(audio.currentTime + 0.18 * i);
      tone.stop(audio.currentTime + 0.18 * i + 0.16);
    });
  }

  #watchPosition() {
    const take = ({ coords: { latitude: lat, longitude: lon, accuracy, heading, speed } }) => {
      this.#isDenied = false;
      if (accuracy > ROUGHEST_M) return;
      this.fix = { lat, lon, heading_deg: speed > MOVING_M_PER_S && heading >= 0 ? heading : null, at: Date.now() };
    };
    const fail = (error) => (this.#isDenied = error.code === error.PERMISSION_DENIED);
    return navigator.geolocation?.watchPosition(take, fail, { enableHighAccuracy: true, maximumAge: 0 });
  }

  /** The browser takes the lock away whenever the page is out of sight. */
  #keepAwake(isWanted) {
    if (isWanted) this.#wakeLock ??= navigator.wakeLock?.request("screen").catch(() => {});
    else this.#wakeLock = void this.#wakeLock?.then((lock) => lock?.release());
  }
}

// The desk's calls, asking for the operator's token when the server wants one.

import { element } from "../common/dom.js";
import { request } from "../common/http.js";
import { words } from "./words.js";

let asking;

export async function call(path, body) {
  for (;;) {
    const token = sessionStorage.getItem("token");
    try {
      return await request(path, token, body);
    } catch (error) {
      if (error.status !== 401) throw error.status ? error : new Error(words.noAnswer);
      const hasAnother = sessionStorage.getItem("token") !== token || (await (asking ??= askForToken(token !== null)));
      if (!hasAnother) throw new Error(words.needsToken);
    }
  }
}

export const pathOf = (kind, id, action = "") => `${kind}/${encodeURIComponent(id)}${action && `/${action}`}`;

async function askForToken(wasWrong) {
  const [dialog, input] = [element("sign-in"), element("token")];
  element("wrong-token").hidden = !wasWrong;
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  const isGiven = input.validity.valid;
  if (isGiven) sessionStorage.setItem("token", input.value.trim());
  [input.value, asking] = ["", undefined];
  return isGiven;
}

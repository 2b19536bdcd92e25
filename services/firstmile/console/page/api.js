// Calls to the console's server, asking for the operator's token when it wants one.

const TIMEOUT_MS = 30000;

export async function call(path, body) {
  for (;;) {
    const token = sessionStorage.getItem("token");
    const response = await fetch(`api/${path}`, {
      method: body ? "POST" : "GET",
      body: body && JSON.stringify(body),
      headers: { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) },
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch(() => {
      throw new Error("The console does not answer.");
    });
    if (response.ok) return response.json();
    if (response.status !== 401) throw Object.assign(new Error(await response.text()), { status: response.status });
    await askForToken(token !== null);
  }
}

function askForToken(wasWrong) {
  const dialog = document.getElementById("sign-in");
  document.getElementById("wrong-token").hidden = !wasWrong;
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", resolve, { once: true });
  }).then(() => {
    const input = document.getElementById("token");
    if (input.validity.valid) sessionStorage.setItem("token", input.value.trim());
    input.value = "";
  });
}

// Calls to the console's server, and the loop that repeats them.

/** Throws an error with the HTTP `status`, which is 0 if there was no answer. */
export async function request(path, token, body, timeoutMs = 30000) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), timeoutMs);
  try {
    const response = await fetch(`api/${path}`, {
      method: body ? "POST" : "GET",
      body: body && JSON.stringify(body),
      headers: { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) },
      signal: abort.signal,
    });
    if (response.ok) return await response.json();
    throw Object.assign(new Error(await response.text()), { status: response.status });
  } catch (error) {
    throw Object.assign(error, { status: error.status ?? 0 });
  } finally {
    clearTimeout(timer);
  }
}

/** Runs `step` for ever, once in `periodMs()`. Returns a function that makes the next run come at once. */
export function repeat(step, periodMs) {
  let wake = () => {};
  (async () => {
    for (await null; ; ) {
      const next = new Promise((resolve) => setTimeout((wake = resolve), periodMs()));
      await step().catch(console.error);
      await next;
    }
  })();
  return () => wake();
}

export const randomHex = (bytes) =>
  [...crypto.getRandomValues(new Uint8Array(bytes))].map((byte) => byte.toString(16).padStart(2, "0")).join("");

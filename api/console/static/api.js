// rebase moves a path from the root under the one that picdock is served at, which this file's own address tells.
export const rebase = (path) => (path.startsWith("/") ? new URL("..", import.meta.url).pathname + path.slice(1) : path);

// call sends one request with the session's cookie and returns its data. It
// throws an Error whose message is for people, with the HTTP status if there was one.
export async function call(method, path, body) {
  const raw = body instanceof Blob;
  let response;
  try {
    response = await fetch(rebase(path), {
      method,
      body: raw ? body : JSON.stringify(body),
      headers: { "Content-Type": raw ? "application/octet-stream" : "application/json" },
    });
  } catch {
    throw new Error("picdock cannot be reached. Check your connection, and try again.");
  }
  const json = response.headers.get("Content-Type")?.startsWith("application/json");
  const answer = json ? await response.json() : await response.text();
  if (response.ok) return path.startsWith("/api/") ? answer.data : answer;
  throw Object.assign(new Error(explain(response, answer)), { status: response.status });
}

function explain(response, answer) {
  if (response.status === 401) return "Your session has ended. Sign in again in another tab, then try again here.";
  const plain = response.headers.get("Content-Type")?.startsWith("text/plain");
  return (plain ? answer.trim() : (answer.message ?? answer.detail)) || `the server answered ${response.status}`;
}

export const splitList = (text) => text.split(/[,，、]/).map((part) => part.trim()).filter(Boolean);

export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

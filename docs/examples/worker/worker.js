// A cron that hands picdock a list of URLs or runs one of its sources, and an endpoint that hears how it went.
// picdock does the downloading, so a run takes at most two requests however long the list is.

const MAX_CLOCK_SKEW_SECONDS = 5 * 60;

export default {
  async scheduled(controller, env) {
    if (env.SOURCE_ID) await runSource(env);
    else await sendFeed(controller, env);
  },

  async fetch(request, env) {
    if (request.method !== "POST") return new Response(null, { status: 405, headers: { Allow: "POST" } });
    const body = await request.text();
    if (!(await isSigned(request.headers, body, env.PICDOCK_WEBHOOK_SECRET))) {
      return new Response("bad signature", { status: 401 });
    }

    const { type, data } = JSON.parse(body);
    if (type === "batch.completed") {
      // A webhook may come twice, so do here only what is safe to repeat.
      await env.BATCHES.put(data.id, JSON.stringify(data));
      console.log(`batch ${data.id}: ${data.successCount} succeeded, ${data.failedCount} failed`);
    } else if (type === "source.failed") {
      console.error(`source ${data.name}: ${data.lastRun.message}`);
    }
    return new Response(null, { status: 204 });
  },
};

// picdock reads the wiki or the feed itself, and takes only what is new, so a repeated run is harmless.
async function runSource(env) {
  const source = await callPicdock(env, `/api/picture/sources/${env.SOURCE_ID}/run`, {});
  console.log(`source ${source.name}: ${source.lastRun.status}`);
}

async function sendFeed(controller, env) {
  const urlList = await readFeed(env.FEED_URL);
  if (urlList.length === 0) return;

  const fields = { urlList, tags: ["cron"], webhookUrl: env.WEBHOOK_URL };
  // A run that is repeated has the same scheduled time, and so gets the same batch.
  const batch = await callPicdock(env, "/api/picture/batches", fields, { "Idempotency-Key": `picdock-cron-${controller.scheduledTime}` });
  console.log(`batch ${batch.id}: ${batch.total} URLs queued`);
}

async function callPicdock(env, path, body, headers = {}) {
  const response = await fetch(env.PICDOCK_URL.replace(/\/$/, "") + path, {
    method: "POST",
    headers: { Authorization: `Bearer ${env.PICDOCK_API_KEY}`, "Content-Type": "application/json", ...headers },
    body: JSON.stringify(body),
  });
  if (!response.ok) throw new Error(`picdock answered ${response.status}: ${await response.text()}`);
  return (await response.json()).data;
}

// Replace this with your own way of finding URLs. An entry may also be {url, name, introduction, category, tags}.
async function readFeed(url) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`the feed answered ${response.status}`);
  const text = await response.text();
  // A login page or a parked domain answers 200 too. Some servers call any text HTML, so the body decides.
  if (/^\s*<(?!https?:)/i.test(text)) throw new Error("the feed answered with a web page, not a list of URLs");
  const lines = text.split(/[\r\n]/).map((line) => line.trim());
  return lines.filter((line) => line !== "" && !line.startsWith("#"));
}

// Checks a Standard Webhooks signature. For a day after the secret is rotated there are two.
async function isSigned(headers, body, secret) {
  const timestamp = headers.get("webhook-timestamp");
  const isRecent = Math.abs(Date.now() / 1000 - Number(timestamp)) <= MAX_CLOCK_SKEW_SECONDS;
  if (!isRecent) return false;

  const keyBytes = fromBase64(secret.replace(/^whsec_/, ""));
  const key = await crypto.subtle.importKey("raw", keyBytes, { name: "HMAC", hash: "SHA-256" }, false, ["verify"]);
  const signed = new TextEncoder().encode(`${headers.get("webhook-id")}.${timestamp}.${body}`);
  for (const [, signature] of (headers.get("webhook-signature") ?? "").matchAll(/\bv1,([A-Za-z0-9+/]{43}=)/g)) {
    if (await crypto.subtle.verify("HMAC", key, fromBase64(signature), signed)) return true;
  }
  return false;
}

function fromBase64(text) {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

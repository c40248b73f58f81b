// A cron that hands picdock a list of URLs, and an endpoint that hears how it went.
// picdock does the downloading, so a run takes two requests however long the list is.

const MAX_CLOCK_SKEW_SECONDS = 5 * 60;

export default {
  async scheduled(controller, env) {
    const urlList = await readFeed(env.FEED_URL);
    if (urlList.length === 0) return;

    const response = await fetch(new URL("/api/picture/batches", env.PICDOCK_URL), {
      method: "POST",
      headers: {
        Authorization: `Bearer ${env.PICDOCK_API_KEY}`,
        "Content-Type": "application/json",
        // A run that is repeated has the same scheduled time, and so gets the same batch.
        "Idempotency-Key": `picdock-cron-${controller.scheduledTime}`,
      },
      body: JSON.stringify({ urlList, tags: ["cron"], webhookUrl: env.WEBHOOK_URL }),
    });
    if (!response.ok) throw new Error(`picdock answered ${response.status}: ${await response.text()}`);
    const { data: batch } = await response.json();
    console.log(`batch ${batch.id}: ${batch.total} URLs queued`);
  },

  async fetch(request, env) {
    if (request.method !== "POST") return new Response(null, { status: 405, headers: { Allow: "POST" } });
    const body = await request.text();
    if (!(await isSigned(request.headers, body, env.PICDOCK_WEBHOOK_SECRET))) {
      return new Response("bad signature", { status: 401 });
    }

    const { type, data: batch } = JSON.parse(body);
    if (type === "batch.completed") {
      // A webhook may come twice, so do here only what is safe to repeat.
      await env.BATCHES.put(batch.id, JSON.stringify(batch));
      console.log(`batch ${batch.id}: ${batch.successCount} succeeded, ${batch.failedCount} failed`);
    }
    return new Response(null, { status: 204 });
  },
};

// Replace this with your own source. An entry may also be {url, name, introduction, category, tags}.
async function readFeed(url) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`the feed answered ${response.status}`);
  const lines = (await response.text()).split(/[\r\n]/).map((line) => line.trim());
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

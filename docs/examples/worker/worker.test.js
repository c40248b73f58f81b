// Runs worker.js on workerd, against the picdock whose dev.env is in the environment.

import assert from "node:assert/strict";
import { createHmac, randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { after, before, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { Miniflare } from "miniflare";

const { PICDOCK_URL, PICDOCK_API_KEY, PICDOCK_ADMIN_EMAIL, PICDOCK_ADMIN_PASSWORD } = process.env;
let origin, miniflare, secret, configure;
let feedIsPage = false;

async function callPicdock(path, token, body) {
  const response = await fetch(PICDOCK_URL + path, {
    method: body ? "POST" : "GET",
    headers: { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) },
    body: JSON.stringify(body),
  });
  assert.equal(response.status, 200, path);
  return (await response.json()).data;
}

// Serves a feed of two URLs: a one-pixel GIF of a new colour, and a 404. It also plays a picdock under /pictures.
async function startOrigin() {
  const gif = Buffer.from(`47494638396101000100800000${randomBytes(6).toString("hex")}2c00000000010001000002024401003b`, "hex");
  const server = createServer((request, response) => {
    const base = `http://${request.headers.host}`;
    const feed = feedIsPage ? "\n<!doctype html>\n<title>Sign in</title>" : `# new today\r\n${base}/pixel.gif\r\n${base}/gone.jpg\r\n`;
    const body = { "/feed.txt": feed, "/pixel.gif": gif, "/pictures/api/picture/batches": '{"data":{}}' }[request.url];
    response.writeHead(body ? 200 : 404, { Connection: "close" }).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

const feedURL = () => `http://127.0.0.1:${origin.address().port}/feed.txt`;

before(async () => {
  assert.ok(PICDOCK_URL, "start picdock dev, and export the variables of its dev.env");
  const session = await callPicdock("/auth/login", null, { email: PICDOCK_ADMIN_EMAIL, password: PICDOCK_ADMIN_PASSWORD });
  ({ secret } = await callPicdock("/api/webhooks/secret", session.token));
  origin = await startOrigin();

  const config = JSON.parse(await readFile("wrangler.json"));
  const options = {
    cf: false, // otherwise miniflare downloads sample request metadata
    host: "127.0.0.1",
    modules: true,
    scriptPath: config.main,
    compatibilityDate: config.compatibility_date,
    kvNamespaces: config.kv_namespaces.map((namespace) => namespace.binding),
  };
  // The Worker must be told its own address, which is known only once it listens.
  miniflare = new Miniflare(options);
  const address = await miniflare.ready;
  const bindings = { PICDOCK_URL, PICDOCK_API_KEY, PICDOCK_WEBHOOK_SECRET: secret, FEED_URL: feedURL(), WEBHOOK_URL: address.href };
  configure = (more) => miniflare.setOptions({ ...options, port: Number(address.port), bindings: { ...bindings, ...more } });
  await configure({});
});

after(async () => {
  origin?.close();
  await miniflare?.dispose();
});

test("a repeated cron run makes one batch, whose webhook is stored", { timeout: 60_000 }, async (t) => {
  const earlier = await callPicdock("/api/picture/batches", PICDOCK_API_KEY);
  const worker = await miniflare.getWorker();
  const run = { cron: "0 * * * *", scheduledTime: new Date() };
  assert.equal((await worker.scheduled(run)).outcome, "ok");
  assert.equal((await worker.scheduled(run)).outcome, "ok");
  const { total, records } = await callPicdock("/api/picture/batches", PICDOCK_API_KEY);
  assert.equal(Number(total), Number(earlier.total) + 1);

  const batches = await miniflare.getKVNamespace("BATCHES");
  let batch;
  while (!(batch = await batches.get(records[0].id, "json"))) await sleep(50, null, { signal: t.signal });
  assert.deepEqual([batch.status, batch.successCount, batch.failedCount], ["done", 1, 1]);
});

test("only a recent webhook with a right signature is taken", async () => {
  const body = JSON.stringify({ type: "batch.completed", data: { id: "made-up", successCount: 0, failedCount: 0 } });
  const now = Math.floor(Date.now() / 1000);
  const key = Buffer.from(secret.replace("whsec_", ""), "base64");
  const sign = (withKey, time, text) => `v1,${createHmac("sha256", withKey).update(`msg_1.${time}.${text}`).digest("base64")}`;
  const deliver = async (time, signature) => {
    const headers = { "webhook-id": "msg_1", "webhook-timestamp": String(time), "webhook-signature": signature };
    return (await fetch(await miniflare.ready, { method: "POST", headers, body })).status;
  };

  assert.equal(await deliver(now, "v1,???"), 401);
  assert.equal(await deliver(now, sign("another key", now, body)), 401);
  assert.equal(await deliver(now, sign(key, now, "another body")), 401);
  assert.equal(await deliver(now - 600, sign(key, now - 600, body)), 401);
  assert.equal(await deliver("soon", sign(key, "soon", body)), 401);
  const batches = await miniflare.getKVNamespace("BATCHES");
  assert.equal(await batches.get("made-up"), null);

  assert.equal(await deliver(now, `${sign("the old key", now, body)} ${sign(key, now, body)}`), 204);
  assert.notEqual(await batches.get("made-up"), null);
});

test("a feed that answers with a web page starts no batch", async () => {
  feedIsPage = true;
  const earlier = await callPicdock("/api/picture/batches", PICDOCK_API_KEY);
  const worker = await miniflare.getWorker();
  assert.equal((await worker.scheduled({ scheduledTime: new Date(0) })).outcome, "exception");
  assert.equal((await callPicdock("/api/picture/batches", PICDOCK_API_KEY)).total, earlier.total);
});

test("PICDOCK_URL may have a path", async () => {
  feedIsPage = false;
  await configure({ PICDOCK_URL: new URL("/pictures/", feedURL()).href });
  assert.equal((await (await miniflare.getWorker()).scheduled({ scheduledTime: new Date() })).outcome, "ok");
});

test("the cron runs a source, whose batch is stored", { timeout: 60_000 }, async (t) => {
  feedIsPage = false;
  const batch = { webhookUrl: (await miniflare.ready).href };
  const { id } = await callPicdock("/api/picture/sources", PICDOCK_API_KEY, { url: feedURL(), batch });
  await configure({ SOURCE_ID: id });
  assert.equal((await (await miniflare.getWorker()).scheduled({ scheduledTime: new Date() })).outcome, "ok");

  const batches = await miniflare.getKVNamespace("BATCHES");
  let run, stored;
  while (!stored) {
    await sleep(50, null, { signal: t.signal });
    ({ lastRun: run } = await callPicdock(`/api/picture/sources/${id}`, PICDOCK_API_KEY));
    stored = run.batchId && (await batches.get(run.batchId, "json"));
  }
  assert.deepEqual([run.newCount, stored.successCount, stored.failedCount], [2, 1, 1]);
  await callPicdock(`/api/picture/sources/${id}/delete`, PICDOCK_API_KEY, {});
});

// One picture's way in: check, PUT and finalize.

import { call, sleep } from "./api.js";

const finalizeTries = 10;

// upload gives the picture, and whether it was there already. A link goes
// through local before it is used, and each step is told to report.
export async function upload(file, details, { local, report }) {
  report("Checking…");
  const known = { sha256: await hash(file), size: file.size, spaceId: details.spaceId };
  const ext = /\.([a-z0-9]{1,10})$/i.exec(file.name)?.[1];
  const { duplicate, pictureId, stagingKey, putUrl } = await call("POST", "/api/picture/upload/r2/check", { ...known, ext });
  if (pictureId) return { existed: true, picture: await call("GET", `/api/picture/${pictureId}`) };
  if (!duplicate) await put(local(putUrl), file, report);
  report("Making its thumbnail…");
  for (let tries = 1; ; tries++) {
    try {
      return { existed: false, picture: await call("POST", "/api/picture/upload/r2/finalize", { ...details, ...known, stagingKey, name: file.name.normalize() }) };
    } catch (error) {
      // The same stagingKey always gives the same picture, so asking again is safe.
      if (error.status !== 503 || tries === finalizeTries) throw error;
      report("Waiting for a worker…");
      await sleep(2000);
    }
  }
}

async function hash(file) {
  const digest = await crypto.subtle.digest("SHA-256", await file.arrayBuffer());
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

// fetch cannot tell how much it has sent.
function put(url, file, report) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("PUT", url);
    request.upload.onprogress = ({ loaded }) => report(`Sending, ${Math.floor((100 * loaded) / file.size)}%`);
    request.onload = () => (request.status < 300 ? resolve() : reject(new Error(`the upload was refused with status ${request.status}`)));
    request.onerror = () => {
      const advice = url.startsWith("/") ? "" : `; the bucket needs a CORS rule that allows PUT from ${location.origin}`;
      reject(new Error(`the file could not be sent${advice}`));
    };
    request.send(file);
  });
}

// The peer: picdock's two renditions from one decode, with sharp. sharp.go runs it with a JSON
// request on standard input, and reads a JSON answer.
const fs = require("node:fs");
const sharp = require("sharp");

// One thread for each picture and one picture for each core is sharp's cheapest setting.
sharp.concurrency(1);
// The same files come round again, and must be decoded again.
sharp.cache(false);

// picdock carries a small RGB profile over and converts nothing, so sharp is spared that too. Both
// convert through any other profile.
const converted = new Set();
const needsConverting = ({ icc }) => icc && (icc.length > 8192 || icc.toString("latin1", 16, 19) !== "RGB");
const open = (file) => sharp(file, { autoOrient: true, ignoreIcc: !converted.has(file) });
const within = (edge) => ({ width: edge, height: edge, fit: "inside", withoutEnlargement: true });
const pixels = (image) => image.raw().toBuffer({ resolveWithObject: true });
const reopen = ({ data, info: { width, height, channels } }) => sharp(data, { raw: { width, height, channels } });

async function render(file) {
  if (request.width) return { preview: await open(file).resize(request.width).jpeg({ quality: 80 }).toBuffer() };
  const fitted = await pixels(open(file).resize(within(1440)));
  const format = fitted.info.hasAlpha ? "webp" : "jpeg";
  const preview = await reopen(fitted).toFormat(format, { quality: 80 }).toBuffer();
  const thumb = await reopen(fitted).resize(within(256)).webp({ quality: 80 }).toBuffer();
  return { preview, thumb };
}

async function renderMany(files, count, atOnce) {
  let next = 0;
  const lane = async () => {
    while (next < count) await render(files[next++ % files.length]);
  };
  await Promise.all(Array.from({ length: atOnce }, lane));
}

async function speed(files, { count, atOnce }) {
  await renderMany(files, files.length, atOnce);
  const start = process.hrtime.bigint();
  const before = process.cpuUsage();
  await renderMany(files, count, atOnce);
  const { user, system } = process.cpuUsage(before);
  return { pictures: count, cpu: 1000 * (user + system), wall: Number(process.hrtime.bigint() - start) };
}

// The script that a user would write: many downloads at once, a timeout, no retry and no fsync.
// It answers as soon as count pictures are stored.
function download(_, { urls, count, atOnce, folder }) {
  const start = process.hrtime.bigint();
  let next = 0;
  let stored = 0;
  const store = async (n) => {
    const response = await fetch(urls[n], { signal: AbortSignal.timeout(10_000) });
    const original = Buffer.from(await response.arrayBuffer());
    if (!response.ok) throw new Error(response.statusText);
    const files = Object.entries({ original, ...(await render(original)) });
    await Promise.all(files.map(([name, bytes]) => fs.promises.writeFile(`${folder}/${n}.${name}`, bytes)));
  };
  return new Promise((resolve, reject) => {
    const tally = () => ++stored === count && resolve({ pictures: count, wall: Number(process.hrtime.bigint() - start) });
    const lane = async () => {
      while (next < urls.length) await store(next++).then(tally, () => {});
    };
    Promise.all(Array.from({ length: atOnce }, lane)).then(() => reject(new Error(`only ${stored} pictures were stored`)));
  });
}

const onWhite = (image) => pixels(image.flatten({ background: "white" }));

async function score(preview, full) {
  const { data, info } = await onWhite(open(preview));
  const reference = await reopen(full).resize(info.width, info.height, { fit: "fill", kernel: "lanczos3" }).raw().toBuffer();
  let squares = 0;
  for (let i = 0; i < data.length; i++) squares += (data[i] - reference[i]) ** 2;
  return { psnr: 10 * Math.log10((255 ** 2 * data.length) / Math.max(1, squares)), bytes: preview.length };
}

async function compare(files, { previews }) {
  const comparisons = [];
  for (const [i, file] of files.entries()) {
    const full = await onWhite(open(file));
    comparisons.push({
      picdock: await score(Buffer.from(previews[i], "base64"), full),
      sharp: await score((await render(file)).preview, full),
    });
  }
  return comparisons;
}

// Converts the first file into the profile of the second, and answers with that JPEG.
async function recolour([photo, model], { folder }) {
  const { icc, space } = await sharp(model).metadata();
  fs.writeFileSync(`${folder}/profile.icc`, icc);
  const converted = sharp(photo).toColourspace(space).withIccProfile(`${folder}/profile.icc`);
  return (await converted.jpeg({ quality: 90 }).toBuffer()).toString("base64");
}

const request = JSON.parse(fs.readFileSync(0, "utf8"));
const files = (request.paths ?? []).map((path) => fs.readFileSync(path));
const tasks = { speed, compare, download, recolour };
Promise.all(files.map(async (file) => needsConverting(await sharp(file).metadata()) && converted.add(file)))
  .then(() => tasks[request.task](files, request))
  .then((answer) => process.stdout.write(JSON.stringify(answer), () => process.exit()));

// The peer: picdock's two renditions from one decode, with sharp. sharp.go runs it with a JSON
// request on standard input, and reads a JSON answer.
const fs = require("node:fs");
const sharp = require("sharp");

// One thread for each picture and one picture for each core is sharp's cheapest setting.
sharp.concurrency(1);
// The same files come round again, and must be decoded again.
sharp.cache(false);

// picdock carries a profile over and converts no colours, so sharp is spared that too.
const open = (file) => sharp(file, { autoOrient: true, ignoreIcc: true });
const within = (edge) => ({ width: edge, height: edge, fit: "inside", withoutEnlargement: true });
const pixels = (image) => image.raw().toBuffer({ resolveWithObject: true });
const reopen = ({ data, info: { width, height, channels } }) => sharp(data, { raw: { width, height, channels } });

async function render(file) {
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

const request = JSON.parse(fs.readFileSync(0, "utf8"));
const files = request.paths.map((path) => fs.readFileSync(path));
const tasks = { speed, compare };
tasks[request.task](files, request).then((answer) => console.log(JSON.stringify(answer)));

// Shows a picture's ThumbHash, a blur of its colours, until the picture has loaded.

const longSide = 24; // the browser enlarges it smoothly

export function showPlaceholders() {
  for (const image of document.querySelectorAll("img[data-thumbhash]:not([style])")) {
    if (image.complete || !image.dataset.thumbhash) continue;
    const size = getComputedStyle(image).objectFit === "contain" ? "contain" : "cover";
    image.style.background = `url(${draw(image.dataset.thumbhash)}) center / ${size} no-repeat`;
    // It would show through a picture that has transparency.
    image.addEventListener("load", () => image.removeAttribute("style"), { once: true });
  }
}

// draw follows the layout that imaging/thumbhash.go writes, and returns a data URL.
function draw(hash) {
  const bytes = Uint8Array.from(atob(hash), (letter) => letter.charCodeAt(0));
  let position = 0;
  const number = (bits) => {
    let value = 0;
    for (let bit = 0; bit < bits; bit++, position++) value |= ((bytes[position >> 3] >> (position & 7)) & 1) << bit;
    return value;
  };
  const share = (bits) => number(bits) / (2 ** bits - 1);
  const signed = (bits) => 2 * share(bits) - 1;

  // A channel is its level at a point of the unit square.
  const readChannel = (mean, peak, across, down) => {
    const waves = [];
    for (let v = 0; v < down; v++) {
      for (let u = v ? 0 : 1; u * down < across * (down - v); u++) waves.push({ u, v, strength: 2 * peak * signed(4) });
    }
    return (x, y) => waves.reduce((sum, { u, v, strength }) => sum + strength * Math.cos(Math.PI * u * x) * Math.cos(Math.PI * v * y), mean);
  };

  const [lightMean, yellowMean, redMean, lightPeak, transparent] = [share(6), signed(6), signed(6), share(5), number(1)];
  const [shortWaves, yellowPeak, redPeak, landscape] = [number(3), share(6), share(6), number(1)];
  const [alphaMean, alphaPeak] = transparent ? [share(4), share(4)] : [];
  const longWaves = transparent ? 5 : 7;
  const [across, down] = landscape ? [longWaves, shortWaves] : [shortWaves, longWaves];
  const light = readChannel(lightMean, lightPeak, Math.max(3, across), Math.max(3, down));
  const yellow = readChannel(yellowMean, yellowPeak, 3, 3);
  const red = readChannel(redMean, redPeak, 3, 3);
  const alpha = transparent ? readChannel(alphaMean, alphaPeak, 5, 5) : () => 1;

  const canvas = document.createElement("canvas");
  const [width, height] = [across, down].map((waves) => Math.round((longSide * waves) / longWaves));
  const pixels = new ImageData(width, height);
  for (let at = 0; at < width * height; at++) {
    const point = [((at % width) + 0.5) / width, (Math.floor(at / width) + 0.5) / height];
    const [l, y, r] = [light(...point), yellow(...point), red(...point)];
    pixels.data.set([l + y / 3 + r / 2, l + y / 3 - r / 2, l - (2 * y) / 3, alpha(...point)].map((level) => 255 * level), 4 * at);
  }
  Object.assign(canvas, { width, height }).getContext("2d").putImageData(pixels, 0, 0);
  return canvas.toDataURL();
}

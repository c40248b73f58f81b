import { thumbHashToDataURL } from "thumbhash";
import { transform } from "unpic/providers/imgix";

// imageOf gives an <img> of a picture from picdock's API. With a height, the picture is cropped to fill it.
export function imageOf(picture, width, height) {
  const image = new Image(width, height ?? Math.round(width / picture.picScale));
  const link = (density) => transform(picture.originalUrl, { width: density * width, height: height && density * height });
  image.alt = picture.name;
  image.srcset = `${link(1)} 1x, ${link(2)} 2x`;
  if (picture.thumbHash) {
    const hash = Uint8Array.from(atob(picture.thumbHash), (letter) => letter.charCodeAt(0));
    image.style.background = `url(${thumbHashToDataURL(hash)}) center / cover`;
    image.addEventListener("load", () => (image.style.background = ""));
  }
  return image;
}

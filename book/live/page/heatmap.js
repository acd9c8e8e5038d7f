// Painting a beam's map: smooth colors, with a faint contour line every few decibels.

const CONTOUR_DB = 2;
const CONTOUR_OPACITY = 0.16;
const MOST_PIXELS = 400_000; // so that a drag stays smooth on a dense screen

/** The levels of one beam, from 0 to 1, row by row from the lowest y. */
function unpack(text) {
  const bytes = atob(text); // two for each level, the low one first
  const level = (_, j) => (bytes.charCodeAt(2 * j) + 256 * bytes.charCodeAt(2 * j + 1)) / 65535;
  return new Float32Array(bytes.length / 2).map(level);
}

/** `colors` is a list of [red, green, blue], from the lowest level to the highest. */
export function paint(canvas, map, beam, colors) {
  const { columns, rows } = map;
  const levels = unpack(map.beams[beam]);
  const contours = (map.high_db - map.low_db) / CONTOUR_DB;
  const area = canvas.clientWidth * canvas.clientHeight;
  if (!area) return;
  const density = Math.min(devicePixelRatio, Math.sqrt(MOST_PIXELS / area));
  const width = (canvas.width = Math.ceil(canvas.clientWidth * density));
  const height = (canvas.height = Math.ceil(canvas.clientHeight * density));
  const columnsPerPixel = (columns - 1) / width;
  const rowsPerPixel = (rows - 1) / height;
  const image = new ImageData(width, height);
  const pixels = image.data;
  const palette = Uint8Array.from(colors.flat());
  for (let y = 0, at = 0; y < height; y++) {
    const row = (height - y - 0.5) * rowsPerPixel;
    const up = row - Math.floor(row);
    for (let x = 0; x < width; x++, at += 4) {
      const column = (x + 0.5) * columnsPerPixel;
      const right = column - Math.floor(column);
      const corner = Math.floor(row) * columns + Math.floor(column);
      const riseBelow = levels[corner + 1] - levels[corner];
      const riseAbove = levels[corner + columns + 1] - levels[corner + columns];
      const below = levels[corner] + right * riseBelow;
      const above = levels[corner + columns] + right * riseAbove;
      const level = below + up * (above - below);

      // A contour is one pixel wide, so its strength falls with the distance to it in pixels.
      const slopeX = (riseBelow + up * (riseAbove - riseBelow)) * columnsPerPixel;
      const slopeY = (above - below) * rowsPerPixel;
      const nearest = Math.floor(level * contours + 0.5) / contours;
      const distance = Math.abs(level - nearest) / Math.sqrt(slopeX * slopeX + slopeY * slopeY);
      const white = nearest > 0 && distance < 1 ? CONTOUR_OPACITY * (1 - distance) : 0;
      const color = 3 * Math.floor(level * (colors.length - 1) + 0.5);
      for (let part = 0; part < 3; part++) pixels[at + part] = palette[color + part] * (1 - white) + 255 * white;
      pixels[at + 3] = 255;
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
}

// Meshes for the tests.

/** A binary STL of a shelf bracket in mm, with z up: a back against the plane x = 0, and a shelf whose top is z = 50. */
export function bracket() {
  const outline = [
    [7, 43],
    [80, 43],
    [80, 50],
    [0, 50],
    [0, 0],
    [7, 0],
  ];
  const at = (corner, y) => [outline[corner % 6][0], y, outline[corner % 6][1]];
  const triangles = outline.flatMap((_, own) => [
    [at(own, 0), at(own, 24), at(own + 1, 0)],
    [at(own + 1, 0), at(own, 24), at(own + 1, 24)],
  ]);
  for (const own of [1, 2, 3, 4])
    triangles.push([at(0, 0), at(own, 0), at(own + 1, 0)], [at(0, 24), at(own + 1, 24), at(own, 24)]);
  const bytes = Buffer.alloc(84 + 50 * triangles.length);
  bytes.writeUInt32LE(triangles.length, 80);
  triangles.forEach((corners, own) =>
    corners.flat().forEach((value, at) => bytes.writeFloatLE(value, 96 + 50 * own + 4 * at)),
  );
  return bytes;
}

/** The volume that a binary STL encloses. */
export function volumeOf(bytes) {
  let volume = 0;
  for (let own = 0; own < bytes.readUInt32LE(80); own++) {
    const [a, b, c, d, e, f, g, h, i] = Array.from({ length: 9 }, (_, at) => bytes.readFloatLE(96 + 50 * own + 4 * at));
    volume += (a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)) / 6;
  }
  return volume;
}

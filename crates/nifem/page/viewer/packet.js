// Reads the packets of src/display/packet.rs: JSON, with arrays of numbers beside it.

/** @typedef {{ $array: number, kind: "real" | "index", stride: number, step: number, centre: number[] }} Reference */

/** @param {Uint8Array<ArrayBuffer>} bytes */
async function inflate(bytes) {
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate-raw"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Undoes the planes of bytes, the folding and the differences. @param {Uint8Array} bytes @param {Reference} reference */
function unpack(bytes, { kind, stride, step, centre }) {
  const width = kind === "real" ? 2 : 4;
  const count = bytes.length / width;
  const words = kind === "real" ? new Int16Array(count) : new Uint32Array(count);
  for (let at = 0; at < count; at++) {
    let folded = 0;
    for (let plane = 0; plane < width; plane++) folded |= bytes[plane * count + at] << (8 * plane);
    words[at] = ((folded >>> 1) ^ -(folded & 1)) + (at < stride ? 0 : words[at - stride]);
  }
  return kind === "real" ? new Float32Array(words).map((word, at) => centre[at % stride] + step * word) : words;
}

/** The body, with its arrays in place; null for an empty packet. @param {ArrayBuffer} buffer @returns {Promise<any>} */
export async function readPacket(buffer) {
  if (buffer.byteLength === 0) return null;
  const length = new DataView(buffer).getUint32(0, true);
  /** @type {{ packed: boolean, lengths: number[], body: unknown }} */
  const { packed, lengths, body } = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  let end = 4 + length;
  const stored = lengths.map((length) => {
    const start = 4 * Math.ceil(end / 4);
    end = start + length;
    return new Uint8Array(buffer, start, length);
  });
  const arrays = packed ? await Promise.all(stored.map(inflate)) : stored;

  /** @param {any} value @returns {unknown} */
  const revive = (value) => {
    if (value === null || typeof value !== "object") return value;
    if (Array.isArray(value)) return value.map(revive);
    if (typeof value.$array !== "number") {
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, revive(item)]));
    }
    const bytes = arrays[value.$array];
    const Type = value.kind === "real" ? Float32Array : Uint32Array;
    return packed ? unpack(bytes, value) : new Type(buffer, bytes.byteOffset, bytes.length / 4);
  };
  return revive(body);
}

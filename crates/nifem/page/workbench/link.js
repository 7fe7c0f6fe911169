// The connection to nifem, which holds all the work. The messages are private to this page; see src/workbench.

import { readPacket } from "../viewer/packet.js";

/** @typedef {Record<string, any>} News The latest packet on each topic that has changed. */

const RETRY_MILLISECONDS = 1000;

/** The token travels in the query. @param {string} path */
const address = (path) => new URL(path + location.search, location.href);

/** @param {string} path @param {RequestInit} [options] */
async function request(path, options) {
  const response = await fetch(address(path), options).catch(() => {
    throw new Error("nifem did not take the request: it has stopped, or the file could not be read");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export class Link {
  /** @type {WebSocket | null} */
  socket = null;

  /** @param {(news: News) => void} receive @param {(isOpen: boolean) => void} notify */
  connect(receive, notify) {
    const socket = (this.socket = new WebSocket(address("/socket").href.replace("http", "ws")));
    /** @type {[string, ArrayBuffer][]} */
    const batch = [];
    let topic = "";
    socket.binaryType = "arraybuffer";
    socket.onopen = () => notify(true);
    socket.onclose = () => {
      notify(false);
      setTimeout(() => this.connect(receive, notify), RETRY_MILLISECONDS);
    };
    socket.onmessage = async ({ data }) => {
      if (data !== "end" && typeof data === "string") topic = data;
      else if (data !== "end" && topic === "notice") receive({ notice: await readPacket(data) });
      else if (data !== "end") batch.push([topic, data]);
      else {
        const read = batch.splice(0).map(async ([topic, packet]) => [topic, await readPacket(packet)]);
        try {
          receive(Object.fromEntries(await Promise.all(read)));
        } finally {
          // Asking once for each frame keeps a slow page from falling behind.
          requestAnimationFrame(() => this.send("ready"));
        }
      }
    };
  }

  /** @param {unknown} message */
  send(message) {
    if (this.socket?.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(message));
  }
}

/** As the server's, which would only say so after the whole wait. */
const UPLOAD_LIMIT = 128 * 2 ** 20;

/** @param {File} file */
export async function upload(file) {
  if (file.size > UPLOAD_LIMIT)
    throw new Error(`${file.name} is larger than ${UPLOAD_LIMIT / 2 ** 20} MB; simplify it, or use the command line`);
  const name = btoa(String.fromCharCode(...new TextEncoder().encode(file.name)));
  await request("/upload", { method: "POST", headers: { "x-name": name }, body: file });
}

/** @param {"sculpt" | "clay" | "scene" | "report" | "design"} what @param {string} name */
export async function download(what, name) {
  const href = URL.createObjectURL(await (await request(`/download/${what}`)).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

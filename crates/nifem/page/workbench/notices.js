// Things that went wrong. They stay long enough to be read.

import { iconButton, prose } from "../common/controls.js";
import { h } from "../common/dom.js";
import { icon } from "../common/icons.js";

const MILLISECONDS = 12_000;
const [MOST, LONGEST] = [3, 500];

export const notices = h("div", { class: "notices" });

/** @param {string | Error} cause */
export function complain(cause) {
  const message = cause instanceof Error ? cause.message : cause;
  const text = h("p", {}, prose(message.length > LONGEST ? `${message.slice(0, LONGEST)}…` : message));
  /** @type {HTMLElement} */
  const notice = h(
    "div",
    { role: "alert" },
    icon("warn"),
    text,
    iconButton("close", "Dismiss", () => notice.remove()),
  );
  const others = [...notices.children].filter((other) => other.textContent !== notice.textContent);
  notices.replaceChildren(...others.slice(1 - MOST), notice);
  setTimeout(() => notice.remove(), MILLISECONDS);
}

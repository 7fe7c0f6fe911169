// Turns the pointer, the wheel and the keys into camera moves, unless a tool takes the drag.

/** @import { Ray } from "./camera.js" */
/** @import { Hit } from "./picking.js" */
/** @import { Viewer } from "./viewer.js" */

/**
 * @typedef {object} Tool
 * @property {(hit: Hit | null) => void} [hover] Is called before each frame.
 * @property {(hit: Hit) => void} [click]
 * @property {(hit: Hit) => void} [press] With this, a drag that starts on the body is the tool's.
 * @property {(ray: Ray) => void} [drag]
 * @property {() => void} [release]
 */

/** A press that moves by fewer pixels is a click. */
const CLICK = 5;
/** @type {Record<string, [number, number] | undefined>} */
const ARROWS = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] };

/** @param {Viewer} viewer */
export function listen(viewer) {
  const { canvas, camera } = viewer;
  /** @type {Map<number, [number, number]>} */
  const pressed = new Map();
  /** @type {"orbit" | "pan" | "tool" | null} */
  let gesture = null;
  let travel = 0;

  /** @param {MouseEvent} event @returns {[number, number]} */
  const place = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, place(event));
    if (gesture === "tool") viewer.tool?.release?.();
    const isPlain = event.button === 0 && !event.shiftKey && pressed.size === 1;
    const hit = isPlain && !event.altKey && viewer.tool?.press ? viewer.pick(camera.ray(...place(event))) : null;
    [gesture, travel] = [hit ? "tool" : isPlain ? "orbit" : "pan", 0];
    if (hit) viewer.tool?.press?.(hit);
    viewer.point(place(event));
  });

  canvas.addEventListener("pointermove", (event) => {
    const [now, last] = [place(event), pressed.get(event.pointerId)];
    if (last) {
      const [dx, dy] = [now[0] - last[0], now[1] - last[1]];
      const other = [...pressed.values()].find((own) => own !== last);
      travel += Math.hypot(dx, dy);
      pressed.set(event.pointerId, now);
      if (gesture === "tool") viewer.tool?.drag?.(camera.ray(...now));
      else if (gesture === "orbit") camera.orbit(dx, dy);
      else if (other) {
        const [before, after] = [last, now].map(([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1);
        camera.zoom(before / after, ...other);
      } else camera.pan(dx, dy);
    }
    viewer.point(last && gesture !== "tool" && travel > CLICK ? null : now);
  });

  canvas.addEventListener("lostpointercapture", (event) => {
    const last = pressed.get(event.pointerId);
    const hit = last && gesture === "orbit" && travel <= CLICK && viewer.pick(camera.ray(...last));
    if (hit) viewer.tool?.click?.(hit);
    if (gesture === "tool") viewer.tool?.release?.();
    pressed.delete(event.pointerId);
    gesture = null;
  });

  canvas.addEventListener("pointerleave", () => viewer.point(null));
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());

  /** @param {WheelEvent} event */
  const zoom = (event) => {
    // In a page that scrolls, the wheel is the viewer's only once it has been clicked.
    const scrolls = document.documentElement.scrollHeight > innerHeight;
    if (scrolls && !event.ctrlKey && document.activeElement !== canvas) return;
    event.preventDefault();
    const speed = event.deltaMode ? 0.04 : event.ctrlKey ? 0.005 : 0.0012;
    camera.zoom(Math.exp(speed * event.deltaY), ...place(event));
    viewer.redraw();
  };
  canvas.addEventListener("wheel", zoom, { passive: false });

  canvas.addEventListener("keydown", (event) => {
    const arrow = ARROWS[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (arrow) camera[event.shiftKey ? "pan" : "orbit"](...arrow);
    else if ("+=-".includes(event.key))
      camera.zoom(event.key === "-" ? 1.2 : 1 / 1.2, camera.width / 2, camera.height / 2);
    else if (event.key === "f") viewer.fit();
    else return;
    event.preventDefault();
    viewer.redraw();
  });
}

// Draws what lies over the lanes: failures, chosen events, the selection and its conflicts.

/** @import { Scene } from "./lanes.js" */
import { boxOf } from "./lanes.js";
import { NONE } from "./model.js";
import { clamp } from "./panel.js";

/**
 * A round badge at the corner of each of `events` that is in view.
 * @param {Scene} scene
 * @param {Int32Array} events
 * @param {string} sign
 * @param {string} colour
 * @param {-1 | 1} side the left or the right corner
 */
export function drawBadges({ pen, panel, palette }, events, sign, colour, side) {
  const [first, end] = panel.visible;
  pen.font = "700 10px system-ui, sans-serif";
  pen.textAlign = "center";
  for (const event of events) {
    const position = panel.trace.positions[event];
    if (position < first || position >= end) continue;
    const box = boxOf(panel, position);
    const x = clamp(box.x + side * Math.max(box.width / 2 - 3, 0), 8, panel.width - 8);
    const above = box.y - box.height / 2 - 4;
    const y = above >= 7 || box.y < 0 ? above : box.y + box.height / 2 + 4;
    pen.beginPath();
    pen.arc(x, y, 7.5, 0, 2 * Math.PI);
    pen.fillStyle = colour;
    pen.fill();
    pen.fillStyle = palette.paper;
    pen.fillText(sign, x, y + 0.5);
  }
}

/**
 * @param {Scene} scene
 * @param {number} event
 */
export function drawSelection({ pen, panel, palette }, event) {
  const position = panel.trace.positions[event];
  if (position === NONE) return;
  const { x, y, width, height } = boxOf(panel, position);
  pen.fillStyle = pen.strokeStyle = palette.ink;
  pen.globalAlpha = width > 8 ? 0.07 : 0.3;
  pen.fillRect(x - width / 2, 0, width, panel.height);
  pen.globalAlpha = 1;
  pen.lineWidth = 2;
  const [across, down] = [Math.max(width, 8), Math.max(height + 1, 8)];
  pen.beginPath();
  pen.roundRect(x - across / 2, y - down / 2, across, down, 4);
  pen.stroke();
}

/**
 * An arrow between two events of different threads. It leaves the earlier at its edge towards the later's lane.
 * @param {Scene} scene
 * @param {number} earlier
 * @param {number} later
 */
export function drawConflict({ pen, panel, palette }, earlier, later) {
  const positions = [earlier, later].map((event) => panel.trace.positions[event]);
  if (positions.includes(NONE)) return;
  const [from, to] = positions.map((position) => boxOf(panel, position));
  const down = Math.sign(to.y - from.y) || 1;
  // A canvas loses precision far outside itself.
  const [fromX, toX] = [from.x, to.x - Math.max(to.width / 2, 4) - 1].map((x) => clamp(x, -1e4, 1e4));
  pen.strokeStyle = pen.fillStyle = palette.ink;
  pen.lineWidth = 1.25;
  pen.beginPath();
  pen.moveTo(fromX, from.y + (down * from.height) / 2);
  pen.quadraticCurveTo(fromX, to.y, toX - 5, to.y);
  pen.stroke();
  pen.beginPath();
  pen.moveTo(toX, to.y);
  pen.lineTo(toX - 7, to.y - 3.5);
  pen.lineTo(toX - 7, to.y + 3.5);
  pen.fill();
}

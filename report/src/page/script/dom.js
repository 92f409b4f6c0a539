// Small helpers for the document. Names from a trace enter it only as text nodes.

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} [parent]
 */
export function find(selector, type, parent = document) {
  const found = parent.querySelector(selector);
  if (!(found instanceof type)) throw new Error(`the page has no ${selector}`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @param {number} number */
export function grouped(number) {
  return number.toLocaleString("en-US");
}

/**
 * @param {number} count
 * @param {string} one
 * @param {string} [many]
 */
export function counted(count, one, many = `${one}s`) {
  return `${grouped(count)} ${count === 1 ? one : many}`;
}

/** @typedef {ReturnType<typeof readPalette>} Palette */

/** The style sheet's colours, for drawing on a canvas. */
export function readPalette() {
  const style = getComputedStyle(document.documentElement);
  const names = ["paper", "stripe", "rule", "ink", "faint", "bad", "threads"];
  const [paper, stripe, rule, ink, faint, bad, threads] = names.map((name) => style.getPropertyValue(`--${name}`));
  const hues = threads.trim().split(" ");
  return { paper, stripe, rule, ink, faint, bad, hue: (/** @type {number} */ lane) => hues[lane % hues.length] };
}

/**
 * Clears a canvas, and sizes it so that it is sharp and is drawn on in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 */
export function freshPen(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return pen;
}

/**
 * Writes `text` within `width`: narrowed a little if that is enough, and else cut short. Given room it keeps
 * both ends, because names often differ only in their last digits.
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {number} x
 * @param {number} y
 * @param {number} width
 */
export function writeWithin(pen, text, x, y, width) {
  const most = Math.ceil(width);
  const letters = [...(text.length > 2 * most ? text.slice(0, most) + text.slice(-most) : text)];
  let shown = letters.join("");
  for (let kept = letters.length - 2; kept > 1 && pen.measureText(shown).width > width * 1.3; kept--) {
    const tail = kept > 7 ? kept >> 1 : 0;
    shown = [...letters.slice(0, kept - tail), "…", ...letters.slice(letters.length - tail)].join("");
  }
  pen.fillText(shown, x, y, width);
}

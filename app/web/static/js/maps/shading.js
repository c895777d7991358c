import { element } from "../dom.js";

/** `strength` is from 0 to 1, or null for no shade. */
export function shade(shape, strength, alert = false) {
  const path = shape.getElement();
  path.classList.toggle("shaded", strength !== null);
  path.classList.toggle("alert", alert);
  path.style.setProperty("--strength", `${(strength ?? 0) * 100}%`);
}

/** Gives each value its strength, between the least and the most of `values`. */
export function scaleOver(values) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  return { least, most, strength: (value) => (most > least ? (value - least) / (most - least) : 0.7) };
}

export function showLegend(legend, title, low, high, alert = false) {
  const ramp = low === high ? [low] : [low, element("i", { className: alert ? "alert" : "" }), high];
  legend.replaceChildren(element("span", { className: "row" }, element("b", {}, title), ...ramp));
}

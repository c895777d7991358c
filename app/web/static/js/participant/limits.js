// The two thresholds, and what the server says they mean.

import { byId, element, notice } from "../dom.js";

export function enableSlider(form) {
  const [slider, input] = [byId("privacy-slider"), form.elements.privacy_threshold];
  slider.addEventListener("input", () => (input.value = slider.value));
  input.addEventListener("input", () => (slider.value = input.value));
  slider.value = input.value;
}

export const thresholdsIn = ({ elements }) => ({
  time_threshold: elements.time_threshold.valueAsNumber,
  privacy_threshold: elements.privacy_threshold.valueAsNumber,
});

export const payoutReferenceIn = ({ elements }) => ({
  payout_reference: elements.payout_reference.value.trim() || null,
});

export function showOutlook({ explanation, warnings }) {
  const verdict = warnings.length
    ? warnings.map((text) => notice("warn", text))
    : [notice("good", "These limits allow work.")];
  byId("outlook").replaceChildren(...verdict, element("p", {}, explanation));
}

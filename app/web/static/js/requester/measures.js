// The ways to sum up the readings at one place as a number.

import { figure, percent } from "../words.js";

function meanOf(name, title, format, asNumber) {
  const of = (readings) => {
    const values = readings.filter((values) => Object.hasOwn(values, name)).map((values) => asNumber(values[name]));
    return values.length ? values.reduce((a, b) => a + b) / values.length : null;
  };
  return { title, format, of };
}

function measuresOfField({ name, type, unit, choices }) {
  const shareOf = (answer, words) => meanOf(name, `${name}: ${words}`, percent, (value) => Number(value === answer));
  if (type === "text") return [];
  if (type === "boolean") return [shareOf(true, "yes")];
  if (type === "choice") return choices.map((choice) => shareOf(choice, choice));
  return [meanOf(name, unit ? `${name} (${unit})` : name, figure, Number)];
}

export const measuresOf = (fields) => [
  ...fields.flatMap(measuresOfField),
  { title: "Number of readings", format: figure, of: (readings) => readings.length },
];

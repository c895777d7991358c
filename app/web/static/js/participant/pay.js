import { byId, element, hint } from "../dom.js";
import { counted, moment, money } from "../words.js";

function payoutItem({ number, closed_at: closedAt, units_done: done, units_assigned: assigned, amount, currency }) {
  const about = hint(`${done} of ${counted(assigned, "reading")} · ${moment(closedAt)}`);
  const round = element("div", {}, element("strong", {}, `Round ${number}`), about);
  return element("li", {}, round, element("strong", {}, money(amount, currency)));
}

export function drawPay({ assignment, payouts }) {
  byId("earned").textContent = money(assignment.pay, assignment.currency);
  byId("when-done").textContent = money(assignment.pay_when_done, assignment.currency);
  const none = element("li", { className: "muted" }, "None in which you had work.");
  byId("payouts").replaceChildren(...(payouts.length ? payouts.map(payoutItem) : [none]));
}

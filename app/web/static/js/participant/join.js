import { byId, dataOf, hint } from "../dom.js";
import { onSubmit } from "../forms.js";
import { latestOnly } from "../http.js";
import { accounts, use } from "./accounts.js";
import { call } from "./api.js";
import { enableSlider, payoutReferenceIn, showOutlook, thresholdsIn } from "./limits.js";
import { ProfilePicker } from "./profile-picker.js";

const PAUSE_MS = 250;

const form = byId("join");
const { invite, campaign: campaignId, name: campaignName } = form.dataset;
const picker = new ProfilePicker(byId("picker"), dataOf("regions"), (file) =>
  call(null, "POST", `/invites/${invite}/profile/file`, file),
);
const limits = () => ({ ...thresholdsIn(form), profile: picker.profile });
const say = (text) => byId("outlook").replaceChildren(hint(text));

const askOutlook = latestOnly(
  () => call(null, "POST", `/invites/${invite}/outlook`, limits()),
  showOutlook,
  (problem) => say(problem.message),
);

let pause;
function updateOutlook() {
  clearTimeout(pause);
  if (picker.isEmpty) say("Choose your regions to see what these limits mean, and whether they allow work.");
  else if (form.querySelector("input:invalid")) say("Fill in both thresholds to see what they mean.");
  else pause = setTimeout(askOutlook, PAUSE_MS);
}

// The same answers get the same key, so trying again after a lost connection doesn't join twice.
const keys = new Map();
function keyFor(registration) {
  const answers = JSON.stringify(registration);
  if (!keys.has(answers)) keys.set(answers, crypto.getRandomValues(new Uint32Array(8)).join("-"));
  return keys.get(answers);
}

onSubmit(form, async () => {
  clearTimeout(pause);
  const registration = { invite, ...limits(), ...payoutReferenceIn(form) };
  const { id, token } = await call(null, "POST", "/participants", registration, {
    "Idempotency-Key": keyFor(registration),
  });
  use({ id, token, campaignId, campaignName });
  location.replace("/me");
});

byId("already-joined").hidden = !accounts().some((account) => account.campaignId === campaignId);
enableSlider(form);
picker.addEventListener("change", updateOutlook);
form.addEventListener("input", updateOutlook);
updateOutlook();

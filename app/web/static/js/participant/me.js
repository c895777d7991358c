import { enableCopyButtons } from "../copy.js";
import { byId } from "../dom.js";
import { attempt, onSubmit } from "../forms.js";
import { onLinkToken } from "../link-token.js";
import { counted } from "../words.js";
import { accounts, dropToken, use } from "./accounts.js";
import { drawPay } from "./pay.js";
import { enableRights } from "./rights.js";
import { Session } from "./session.js";
import { settingsView } from "./settings.js";
import { accountFor, listOtherAccounts, mayUseLink, switchTo } from "./sign-in.js";
import { workView } from "./work.js";

const SYNC_EVERY_MS = 60_000;
const VIEWS = ["work", "pay", "settings"];

let hasStarted = false;

function showView() {
  const wanted = VIEWS.find((name) => location.hash === `#${name}`);
  if (!wanted && document.querySelector("#views [aria-current]") && location.hash) return;
  const view = wanted ?? VIEWS[0];
  for (const panel of document.querySelectorAll("[data-view]")) panel.hidden = panel.dataset.view !== view;
  for (const link of byId("views").children) link.ariaCurrent = link.hash === `#${view}` ? "page" : null;
}

function showConnection({ problem, outbox }) {
  const { length } = outbox.waiting();
  const waiting = `${counted(length, "reading is", "readings are")} saved on this phone and will be sent when this page is open with a connection.`;
  const cause = problem?.status ? problem.message : "No connection.";
  byId("connection").hidden = !problem;
  byId("connection").textContent = problem ? `${cause} ${length ? waiting : "You can still take readings."}` : "";
}

function openViews(session) {
  const draws = [workView(session), settingsView(session), () => drawPay(session.snapshot)];
  enableRights(session);
  byId("views").hidden = false;
  addEventListener("hashchange", showView);
  showView();
  return draws;
}

function start(account) {
  const session = new Session(account);
  let draws;

  function draw() {
    if (session.problem?.status === 401) {
      // Another tab may have signed them in again meanwhile.
      if (accounts().some(({ token }) => token === account.token)) dropToken(account);
      return location.replace("/me?revoked");
    }
    showConnection(session);
    if (session.snapshot) (draws ??= openViews(session)).forEach((drawView) => drawView());
  }

  const sync = () => document.hidden || session.sync();
  session.addEventListener("change", draw);
  for (const event of ["online", "offline"]) addEventListener(event, () => session.sync());
  document.addEventListener("visibilitychange", sync);
  setInterval(sync, SYNC_EVERY_MS);
  draw();
  session.sync();
}

function showFarewell() {
  const farewell = byId(location.search.slice(1));
  if (farewell?.matches(".farewell")) farewell.hidden = false;
  history.replaceState(null, "", location.pathname + location.hash);
}

navigator.serviceWorker?.register("/service-worker.js", { scope: "/me" }).catch(console.warn);
enableCopyButtons();
onSubmit(byId("sign-in"), async (form) => switchTo(await accountFor(form.elements.token.value)));

await onLinkToken((token, openedDirectly) =>
  attempt(byId("link"), async () => {
    const account = await accountFor(token);
    if (await mayUseLink(account, openedDirectly)) (hasStarted ? switchTo : use)(account);
  }),
);

const [account, ...others] = accounts();
hasStarted = true;
showFarewell();
listOtherAccounts(others);
if (account) start(account);
else byId("sign-in").hidden = false;

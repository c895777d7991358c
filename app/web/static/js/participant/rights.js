// A participant's say over their devices and their data.

import { showServedDialog } from "../dialogs.js";
import { byId, element } from "../dom.js";
import { onSubmit } from "../forms.js";
import { send } from "../http.js";
import { showOutcome } from "../problems.js";
import { forget } from "./accounts.js";
import { everyItem } from "./api.js";

export function enableRights(session) {
  const { account } = session;

  function leavePage(query) {
    forget(account);
    location.replace(`/me${query}`);
  }

  byId("participant-id").textContent = account.id;

  onSubmit(byId("another-device"), async () => {
    const headers = { Authorization: `Bearer ${account.token}` };
    await showServedDialog(await send("/me/sign-in-link", { method: "POST", headers }));
  });

  onSubmit(byId("only-here"), async (form) => {
    for (const { id, current } of await everyItem(account.token, "/tokens")) {
      if (!current) await session.call("DELETE", `/tokens/${id}`);
    }
    showOutcome(form, "good", "Only this device is signed in now.");
  });

  // The token is not revoked: it may be the one in the link that they keep.
  onSubmit(byId("sign-out"), async () => {
    await session.sync();
    leavePage("?signed-out");
  });

  onSubmit(byId("export"), async () => {
    const data = JSON.stringify(await session.call("GET", "/me/export"), null, 2);
    const href = URL.createObjectURL(new Blob([data], { type: "application/json" }));
    element("a", { href, download: "crowdveil-my-data.json" }).click();
  });

  onSubmit(byId("leave"), async () => {
    await session.sendEverything();
    await session.call("DELETE", "/me");
    leavePage("?left");
  });
}

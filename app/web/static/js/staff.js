// What every page of an admin or a requester does.

import { enableCopyButtons } from "./copy.js";
import { attempt, onSubmit, postAndFollow } from "./forms.js";
import { onLinkToken } from "./link-token.js";
import { watch } from "./watch.js";

onSubmit(document, (form) => postAndFollow(form.action, new FormData(form)));
enableCopyButtons();
document.querySelectorAll("[data-watch]").forEach(watch);

onLinkToken((token, openedDirectly) => {
  const role = location.pathname.split("/")[1];
  const body = new URLSearchParams({ token, link: openedDirectly ? "opened_directly" : "followed" });
  attempt(document.querySelector("main"), () => postAndFollow(`/${role}/sign-in`, body));
});

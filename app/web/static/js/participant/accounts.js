// Signing in never replaces anyone: a token may be its holder's only one, so each stays until they sign out.

import * as storage from "./storage.js";

/** The one in use comes first. Each is `{id, token, campaignId, campaignName}`. */
export const accounts = () => storage.loadAll("accounts").sort((a, b) => b.usedAt - a.usedAt);

export function use(account) {
  storage.save(`accounts/${account.id}`, { ...account, usedAt: Date.now() });
  navigator.storage?.persist?.();
}

/** Their unsent readings stay, for when they come back with a new link. */
export function dropToken({ id }) {
  storage.remove(`accounts/${id}`);
  storage.remove(`snapshots/${id}`);
}

export function forget(account) {
  dropToken(account);
  storage.remove(`outbox/${account.id}`);
}

// One participant's data: the last that the server said, kept for when it can't be reached.

import { Problem } from "../http.js";
import { call, everyItem } from "./api.js";
import { Outbox } from "./outbox.js";
import * as storage from "./storage.js";

/** Fires "change" whenever there is something new to draw. */
export class Session extends EventTarget {
  /** Why the last exchange with the server failed, if it did. */
  problem = null;
  #lastSync = Promise.resolve();

  constructor(account) {
    super();
    this.account = account;
    this.outbox = new Outbox(account);
    this.snapshot = storage.load(`snapshots/${account.id}`);
  }

  call(method, path, body) {
    return call(this.account.token, method, path, body);
  }

  record(entry) {
    this.outbox.put(entry);
    this.#changed();
    this.sync();
  }

  discard(entry) {
    this.outbox.discard(entry);
    this.#changed();
  }

  /** Sends what waits and fetches what is new. Syncs take turns, so that an old answer can't replace a newer one. */
  sync() {
    const next = () => this.#sync();
    return (this.#lastSync = this.#lastSync.then(next, next));
  }

  /** Before anything that may withdraw undone units, which would take those whose readings still wait here. */
  async sendEverything() {
    if (this.outbox.waiting().length) await this.sync();
    if (this.outbox.waiting().length)
      throw new Problem({ detail: "Your readings must be sent first, which needs a connection." });
  }

  async #sync() {
    try {
      await this.outbox.send((unitId) => this.#markDone(unitId));
      this.#keep(await this.#fetch());
      this.problem = null;
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      this.problem = error;
    }
    this.#changed();
  }

  async #fetch() {
    const campaign = `/campaigns/${this.account.campaignId}`;
    const [me, assignment, payouts, { time_zone: timeZone }, regions] = await Promise.all([
      this.call("GET", "/me"),
      this.call("GET", "/me/assignment"),
      everyItem(this.account.token, "/me/payouts"),
      this.call("GET", campaign),
      this.snapshot?.regions ?? this.call("GET", `${campaign}/regions?simplified=true`),
    ]);
    return { me, assignment, payouts, timeZone, regions };
  }

  #markDone(unitId) {
    const unit = this.snapshot?.assignment.units.find(({ id }) => id === unitId);
    if (!unit) return;
    unit.status = "done";
    this.#keep(this.snapshot);
  }

  #keep(snapshot) {
    this.snapshot = snapshot;
    // An answer that arrives after signing out must leave nothing behind.
    if (storage.load(`accounts/${this.account.id}`)) storage.save(`snapshots/${this.account.id}`, snapshot);
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}

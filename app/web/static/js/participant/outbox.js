// A reading is written here first, and leaves only when the server has it or its taker discards it.

import { call } from "./api.js";
import * as storage from "./storage.js";

const REFUSED_FOR_GOOD = [400, 413, 422];

export class Outbox {
  constructor(account) {
    this.account = account;
  }

  /** Each is `{reading, title, rejection?}`. */
  entries() {
    return storage
      .loadAll(`outbox/${this.account.id}`)
      .sort((a, b) => a.reading.taken_at.localeCompare(b.reading.taken_at));
  }

  waiting() {
    return this.entries().filter((entry) => !entry.rejection);
  }

  put(entry) {
    storage.save(this.#path(entry), entry);
  }

  discard(entry) {
    storage.remove(this.#path(entry));
  }

  /** One at a time, so that a reading which the server can't even parse holds up no other. */
  async send(onAccepted) {
    for (const entry of this.waiting()) {
      const { status, detail } = await this.#upload(entry.reading);
      if (status === "rejected") {
        this.put({ ...entry, rejection: detail });
      } else {
        onAccepted(entry.reading.unit_id);
        this.discard(entry);
      }
    }
  }

  async #upload(reading) {
    try {
      return (await call(this.account.token, "POST", "/me/readings", { readings: [reading] })).results[0];
    } catch (problem) {
      if (!REFUSED_FOR_GOOD.includes(problem.status)) throw problem;
      return { status: "rejected", detail: problem.message };
    }
  }

  #path({ reading }) {
    return `outbox/${this.account.id}/${reading.unit_id}`;
  }
}

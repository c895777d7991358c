import { send } from "./http.js";

const EVERY_MS = 700;

/** Follows a job's progress, and reloads the page when its status changes. */
export async function watch(panel) {
  const response = await send(panel.dataset.watch).catch(() => null);
  if (response) {
    const { status, progress } = response.redirected ? {} : await response.json();
    if (status !== panel.dataset.status) return location.reload();
    if (progress) panel.querySelector("progress").value = progress;
  }
  setTimeout(watch, EVERY_MS, panel);
}

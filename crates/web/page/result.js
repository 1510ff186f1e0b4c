// The result of the latest request. While another is under way, or after it has failed, nothing of
// the one before stays on the page.

import { AbpirError } from "./abpir/abpir.js";
import { Observer } from "./seen.js";
import { byId, element, foreign, styled } from "./text.js";

/**
 * @typedef {object} Shown
 * @property {"found" | "absent"} state
 * @property {(Node | string)[]} verdict
 * @property {Node[]} details
 * @property {import("./abpir/abpir.js").Report} report
 */

const FAILURES = {
  usage: "That cannot be asked",
  "not-found": "There is no such file",
  unreachable: "No answer: a server cannot be reached",
  verification: "No answer: the servers' replies are not right",
  local: "No answer: this browser cannot do it",
};

const progress = /** @type {HTMLProgressElement} */ (byId("progress"));

let isBusy = false;

/**
 * Makes a request and shows how it ends, unless one is under way.
 *
 * @param {(options: import("./abpir/abpir.js").CallOptions) => Promise<Shown>} request
 */
export async function ask(request) {
  if (isBusy) {
    return;
  }
  isBusy = true;
  const observer = new Observer();
  show("busy", ["Asking the servers…"]);
  try {
    const { state, verdict, details, report } = await request({
      onQuery: (server, query) => observer.note(server, query),
      onProgress: (done, total) => (progress.value = done / total),
    });
    show(state, verdict, [...details, ...warnings(report)]);
    observer.show(report);
  } catch (error) {
    showFailure(error);
  } finally {
    isBusy = false;
  }
}

/** @param {unknown} error */
export function showFailure(error) {
  const verdict = error instanceof AbpirError ? FAILURES[error.kind] : FAILURES.local;
  const message = error instanceof Error ? error.message : String(error);
  show("failed", [verdict], message.split("\n").map((line) => element("p", foreign(line))));
}

/** @param {{ outdated: boolean, problems: string[] }} report */
export function warnings({ outdated, problems }) {
  const lag = outdated ? ["This is not the newest store: not all servers have that yet."] : [];
  return [...lag, ...problems].map((text) => styled("warning", element("p", foreign(text))));
}

/**
 * @param {"busy" | "found" | "absent" | "failed"} state
 * @param {(Node | string)[]} verdict
 * @param {Node[]} details
 */
function show(state, verdict, details = []) {
  byId("result").dataset.state = state;
  byId("verdict").replaceChildren(...verdict);
  byId("details").replaceChildren(...details);
  progress.hidden = state !== "busy";
  progress.removeAttribute("value");
}

// Checking a key against a list.

import { ask } from "./result.js";
import { byId, element, foreign, terms } from "./text.js";

/**
 * @param {import("./abpir/abpir.js").Client} client
 * @param {import("./abpir/abpir.js").Store} store
 */
export function offerRecords(client, store) {
  const input = /** @type {HTMLInputElement} */ (byId("key"));
  const anyCase = store.ignoresCase ? ", in any letter case" : "";
  byId("key-label").replaceChildren("Look up by ", foreign(store.key ?? "key"), anyCase);
  byId("records").addEventListener("submit", (event) => {
    event.preventDefault();
    ask((options) => check(client, input.value, options));
  });
  byId("records").hidden = false;
  input.focus();
}

/**
 * @param {import("./abpir/abpir.js").Client} client
 * @param {string} key
 * @param {import("./abpir/abpir.js").CallOptions} options
 * @returns {Promise<import("./result.js").Shown>}
 */
async function check(client, key, options) {
  const { allRecords, report } = await client.get([key], options);
  const [records] = allRecords;
  if (records.length === 0) {
    const details = [element("p", "The answers prove that the list has no such key.")];
    return { state: "absent", verdict: ["Not on the list: ", foreign(key)], details, report };
  }
  const details = records.map((record) => element("dl", ...terms(Object.entries(record))));
  return { state: "found", verdict: ["On the list: ", foreign(key)], details, report };
}

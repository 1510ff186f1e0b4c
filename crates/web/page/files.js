// Browsing and fetching files. The whole listing is here, so filtering it tells nobody anything.

import { ask, warnings } from "./result.js";
import { byId, count, element, foreign, size, styled } from "./text.js";

/** @typedef {import("./abpir/abpir.js").Client} Client */

const MOST_LISTED = 200;
const PREVIEW_BYTES = 2000;

/** The address of the latest file. It keeps its bytes in memory until it is revoked. */
let latest = "";

/** @param {Client} client */
export async function offerFiles(client) {
  const listing = await client.list();
  const filter = /** @type {HTMLInputElement} */ (byId("filter"));
  const fold = (/** @type {string} */ text) => text.normalize().toLowerCase();
  const names = listing.items.map((item) => fold(item.name));
  const list = () => {
    const wanted = fold(filter.value);
    const matches = listing.items.filter((_, position) => names[position].includes(wanted));
    const shown = matches.slice(0, MOST_LISTED);
    byId("file-list").replaceChildren(...shown.map((item) => row(client, item)));
    const part = shown.length < matches.length ? `The first ${shown.length} of ` : "";
    byId("file-count").textContent = `${part}${count(matches.length, "file")}`;
  };
  filter.addEventListener("input", list);
  list();
  byId("details").replaceChildren(...warnings(listing));
  byId("files").hidden = false;
  filter.focus();
}

/**
 * @param {Client} client
 * @param {import("./abpir/abpir.js").Item} item
 */
function row(client, item) {
  const bytes = styled("quiet", element("span", size(item.size)));
  const button = element("button", foreign(item.name), bytes);
  button.addEventListener("click", async () => {
    await ask((options) => fetchFile(client, item.name, options));
    byId("result").focus();
  });
  return element("li", button);
}

/**
 * It goes by the name, since an id means another file once the store has changed.
 *
 * @param {Client} client
 * @param {string} name
 * @param {import("./abpir/abpir.js").CallOptions} options
 * @returns {Promise<import("./result.js").Shown>}
 */
async function fetchFile(client, name, options) {
  const { files, report } = await client.fetch({ names: [name] }, options);
  const [{ bytes }] = files;

  // Under any other type, a file that is opened could run as a page of this origin.
  URL.revokeObjectURL(latest);
  latest = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  const link = element("a", `Save the file (${size(bytes.length)})`);
  link.href = latest;
  link.download = name.slice(name.lastIndexOf("/") + 1);

  const details = [element("p", link), ...preview(bytes)];
  return { state: "found", verdict: ["Fetched and verified: ", foreign(name)], details, report };
}

/**
 * The start of a file, if that is text.
 *
 * @param {Uint8Array} bytes
 */
function preview(bytes) {
  try {
    const start = bytes.subarray(0, PREVIEW_BYTES);
    const text = new TextDecoder("utf-8", { fatal: true }).decode(start, { stream: true });
    const more = bytes.length > start.length ? "…" : "";
    return text === "" || text.includes("\0") ? [] : [element("pre", foreign(text), more)];
  } catch {
    return [];
  }
}

// Starts the page. Its servers come from settings.json beside it and never from its address, or a
// link could point a trusted page at servers that one person runs.

import { AbpirError, Client } from "./abpir/abpir.js";
import { offerFiles } from "./files.js";
import { offerRecords } from "./records.js";
import { showFailure } from "./result.js";
import { byId, count } from "./text.js";

/** @returns {Promise<import("./abpir/abpir.js").Options>} */
async function readSettings() {
  try {
    const reply = await fetch("settings.json", { cache: "no-cache" });
    return await reply.json();
  } catch (cause) {
    const message = `settings.json beside this page must hold the client's options: ${cause}`;
    throw new AbpirError("usage", "BadSetting", message);
  }
}

/** @param {string} address */
function hostOf(address) {
  return new URL(address.includes("://") ? address : `https://${address.trim()}`).hostname;
}

async function start() {
  const settings = await readSettings();
  const client = await Client.create({
    ...settings,
    storage: settings.publisher === undefined ? undefined : localStorage,
  });
  const { servers, collusion = 1 } = settings;
  byId("trial").hidden = new Set(servers.map(hostOf)).size === servers.length;

  const store = await client.store();
  const entries = count(store.entries, store.kind === "files" ? "file" : "record");
  const blind = collusion > 1 ? `No ${collusion} of them together learn` : "No single one learns";
  byId("store").textContent = `${servers.length} servers hold ${entries}. ${blind} what you ask for.`;
  await (store.kind === "files" ? offerFiles(client) : offerRecords(client, store));
}

start().catch(showFailure);

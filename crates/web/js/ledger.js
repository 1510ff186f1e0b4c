// The newest release that a client has used, in a storage that outlasts the page.

import { AbpirError } from "./errors.js";

/**
 * Gives `core` what `storage` has, and `storage` what `core` has. Whichever is newer counts.
 *
 * @param {import("./core.js").Core} core
 * @param {import("./abpir.js").Options["storage"]} storage
 */
export function shareUsed(core, storage) {
  const publisher = core.publisher();
  if (storage === undefined || publisher === undefined) {
    return;
  }
  try {
    const name = `abpir-release-${publisher}`;
    const noted = storage.getItem(name) ?? "";
    const used = core.merge_used(noted);
    if (used !== noted) {
      storage.setItem(name, used);
    }
  } catch (cause) {
    throw new AbpirError("local", "Io", `cannot keep track of releases in \`storage\`: ${cause}`);
  }
}

// Private lookups from a page. abpir.d.ts describes all that this exports.

export { Client } from "./client.js";
export { AbpirError } from "./errors.js";

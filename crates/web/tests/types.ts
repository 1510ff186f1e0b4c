// What the declarations must allow and refuse, and that the code fits them. `tsc` checks this file
// together with the package and the page.

import * as declared from "./abpir/abpir.js";
import { Client } from "./abpir/client.js";
import { AbpirError } from "./abpir/errors.js";

declare global {
  // The generated declarations name it, and Debian's TypeScript is older than it.
  interface SymbolConstructor {
    readonly dispose: unique symbol;
  }
}

export const create: typeof declared.Client.create = Client.create;
export const error: typeof declared.AbpirError = AbpirError;

export async function use(client: declared.Client): Promise<Uint8Array> {
  // @ts-expect-error: one key is no array
  await client.get("key");
  // @ts-expect-error: a record may be absent
  (await client.get(["key"])).records[0].name;
  return (await client.fetch({ ids: [1] })).files[0].bytes;
}

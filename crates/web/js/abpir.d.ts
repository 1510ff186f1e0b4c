/** The servers, and the rules for asking them. An option that is not listed here is an error. */
export interface Options {
  /**
   * Two or more, each run by someone else: `https://host:port`. Without a scheme it is `https`,
   * and `http` on loopback.
   */
  servers: string[];
  /** Accepts the store with this digest and no other. */
  digest?: string;
  /**
   * The text of a `.pub` file. The client then accepts only a store that this key has signed, that
   * has not expired, and that is no older than one which it has used.
   */
  publisher?: string;
  /** Where it remembers that beyond its own life, such as `localStorage`. */
  storage?: Pick<Storage, "getItem" | "setItem">;
  /** Makes every call look like one for so many keys or files. */
  cover?: number;
  /** How many servers may pool their queries. The default is 1. */
  collusion?: number;
  /** How many may lie. */
  byzantine?: number;
  /** How many may be missing. */
  stragglers?: number;
  /** Forces a scheme. The default is `auto`. */
  scheme?: string;
  /** Keeps to schemes whose coefficients are 0 and 1. */
  additionOnly?: boolean;
  /** Allows shorter queries, whose privacy rests on AES. */
  computational?: boolean;
  /** Allows `http` off loopback. Whoever reads the links to all servers then learns what is asked. */
  insecurePlaintext?: boolean;
  /** The milliseconds that a server has to say what it holds. The default is 5,000. */
  connectTimeout?: number;
  /** The milliseconds for which it may be silent. The default is 20,000. */
  idleTimeout?: number;
}

/** The servers can time the callbacks, so each must take the same time whatever is asked for. */
export interface CallOptions {
  /** Ends the call, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Gets the bytes decoded so far and in all. */
  onProgress?: (done: number, total: number) => void;
  /** Gets each query as it leaves. **Two of them together give away what is asked for.** */
  onQuery?: (server: string, query: Uint8Array) => void;
}

/** Which files to fetch. */
export interface Wanted {
  ids?: number[];
  /** No character is special in these. */
  names?: string[];
  /** Files, folders and globs. The last two need `cover` or `revealSize`. */
  paths?: string[];
  /** Fetches only about as much as the files need, which the servers then learn. */
  revealSize?: boolean;
}

export interface Store {
  kind: "records" | "files";
  digest: string;
  /** The number of its records or files. */
  entries: number;
  messages: number;
  messageSize: number;
  /** What its records are looked up by. */
  key: string | null;
  /** It is null for files, and for records that are JSON objects. */
  columns: string[] | null;
  ignoresCase: boolean;
  /** Whether a key may have several records. */
  hasDuplicates: boolean;
}

/** What a call cost. It holds nothing that the servers do not know. */
export interface Report {
  scheme: string;
  digest: string;
  /** The version of the store's signed release, if the client has a `publisher`. */
  release: number | null;
  /** The number of messages fetched. */
  demand: number;
  messageSize: number;
  /** The bytes of the queries, the answers and the catalog, without their framing. */
  uploadBytes: number;
  downloadBytes: number;
  catalogBytes: number;
  /** Whether some server has a newer store that not all hold yet. */
  outdated: boolean;
  /** The servers that were caught lying. */
  liars: string[];
  /** A sentence for each server that the call did without. */
  problems: string[];
}

/** Each column's value. A JSON value other than a string is given as JSON, so no number is rounded. */
export type Fields = Record<string, string>;

export interface Lookup {
  /** For each key in the order asked, its first record. Null is a verified absence. */
  records: (Fields | null)[];
  /** For each key, all its records. */
  allRecords: Fields[][];
  report: Report;
}

export interface Item {
  id: number;
  /** The publisher chose it, so put it into a page as text. */
  name: string;
  size: number;
}

export interface Listing {
  items: Item[];
  digest: string;
  outdated: boolean;
  problems: string[];
}

export interface Download {
  /** Each file once, in order of id. */
  files: (Item & { bytes: Uint8Array })[];
  /** Under `revealSize`, how many files look like the largest of these to the servers. */
  alike: number | null;
  report: Report;
}

/** Every call rejects with an {@link AbpirError} unless its result is verified. */
export class Client {
  private constructor();
  /** Loads the WebAssembly module and checks the options. It contacts no server. */
  static create(options: Options): Promise<Client>;
  /** Says what the store is like. It sends no query. */
  store(options?: CallOptions): Promise<Store>;
  /** Lists the store's files. It sends no query. */
  list(options?: CallOptions): Promise<Listing>;
  /** Looks up the keys in one pass. The servers learn how many there are. */
  get(keys: string[], options?: CallOptions): Promise<Lookup>;
  /** Fetches files into memory. */
  fetch(wanted: Wanted, options?: CallOptions): Promise<Download>;
}

/** Later releases may add kinds. */
export type ErrorKind = "usage" | "not-found" | "unreachable" | "verification" | "local";

/** Its message gives the cause and the way out. That may name a file that was asked for. */
export class AbpirError extends Error {
  constructor(kind: ErrorKind, reason: string, message: string, servers?: string[]);
  /** Who or what is to blame. */
  readonly kind: ErrorKind;
  /** The cause, as the Rust library's `Reason` names it. */
  readonly reason: string;
  /** The servers to blame, where that is known. */
  readonly servers: string[];
}

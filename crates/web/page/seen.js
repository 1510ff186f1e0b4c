// What a request moved, and what each server saw of it.

import { byId, count, element, foreign, size, styled, terms } from "./text.js";

/** So much of each query is shown. */
const SHOWN_BYTES = 24;

export class Observer {
  /** @type {Map<string, { bytes: number, start: Uint8Array }>} */
  #views = new Map();

  constructor() {
    byId("seen").hidden = true;
  }

  /**
   * @param {string} server
   * @param {Uint8Array} query
   */
  note(server, query) {
    const view = this.#views.get(server) ?? { bytes: 0, start: query.slice(0, SHOWN_BYTES) };
    view.bytes += query.length;
    this.#views.set(server, view);
  }

  /** @param {import("./abpir/abpir.js").Report} report */
  show(report) {
    byId("bytes").replaceChildren(
      ...terms([
        ["Sent", size(report.uploadBytes)],
        ["Received", size(report.downloadBytes + report.catalogBytes)],
      ]),
    );
    byId("public").textContent =
      "Each saw your address, your kind of browser, this page's origin and the time. Each that is " +
      `listed got a request for ${count(report.demand, "message")} of ${size(report.messageSize)} ` +
      `under the scheme ${report.scheme}. Its query alone says nothing of which. Only how the ` +
      "queries differ does, and that may be a single bit.";
    const views = [...this.#views].map(([server, { bytes, start }]) => {
      const summary = bytes > 0 ? ` a query of ${size(bytes)}` : " a request with no secret part";
      const digits = Array.from(start, (byte) => byte.toString(16).padStart(2, "0"));
      const query = element("code", digits.join(" "), bytes > start.length ? " …" : "");
      return element("li", foreign(server), styled("quiet", element("span", summary)), query);
    });
    byId("views").replaceChildren(...views);
    byId("seen").hidden = false;
  }
}

// Runs one call of the module: it carries out its orders and tells it the time. Nothing is decided
// here.

import { Clock } from "./clock.js";
import { Verb } from "./core.js";
import { inModule } from "./errors.js";
import { Network } from "./network.js";
import { currentHold, giveWay, holdAll, pause } from "./thread.js";

/** @typedef {import("./abpir.js").CallOptions} CallOptions */
/** @typedef {import("./core.js").Call} Call */

/** A flood of small pieces is always ready, and may keep the thread for so many milliseconds. */
const LONGEST_TURN = 20;

/**
 * @template T
 * @param {Call} call
 * @param {string[]} origins
 * @param {CallOptions} options
 * @param {(outcome: import("./core.js").Outcome) => T} convert
 * @returns {Promise<T>}
 */
export async function drive(call, origins, options, convert) {
  const quietTime = await talk(call, origins, options);

  // A browser drops a request in a task of its own, which must not wait for the result (rule 7).
  await pause(1);
  while (currentHold()) {
    await currentHold();
  }
  const quiet = holdAll(quietTime);
  let outcome;
  try {
    outcome = inModule(() => call.finish());
    return convert(outcome);
  } finally {
    outcome?.free();
    await quiet;
  }
}

/**
 * Runs the call until the servers are done with, and gives its quiet time.
 *
 * @param {Call} call
 * @param {string[]} origins
 * @param {CallOptions} options
 */
async function talk(call, origins, { signal, onProgress, onQuery }) {
  const clock = new Clock();
  const network = new Network(origins, call, clock);
  const abort = () => clock.fail(signal?.reason);
  signal?.addEventListener("abort", abort);
  call.start(Date.now());
  let [reported, gaveWay] = [0, 0];
  try {
    for (;;) {
      if (clock.now() - gaveWay > LONGEST_TURN) {
        await giveWay();
        gaveWay = clock.now();
      }
      while (currentHold()) {
        await currentHold();
      }
      if (signal?.aborted) {
        throw signal.reason;
      }
      call.advance(clock.now());
      carryOut(call, network, (server, query) => onQuery?.(origins[server], query));
      const quietTime = call.quiet_time();
      if (quietTime !== undefined) {
        return quietTime;
      }

      clock.setAlarm(call.wake_at());
      const held = holdAll(call.hidden_time());
      const hasNews = inModule(() => call.work());
      await held;
      const [done, total] = call.progress();
      if (done !== reported) {
        onProgress?.((reported = done), total);
      }
      if (!hasNews) {
        await clock.wait();
      }
    }
  } finally {
    network.abortAll();
    clock.setAlarm(undefined);
    signal?.removeEventListener("abort", abort);
  }
}

/**
 * @param {Call} call
 * @param {Network} network
 * @param {(server: number, query: Uint8Array) => void} onQuery
 */
function carryOut(call, network, onQuery) {
  for (let order; (order = call.next_order()); ) {
    const { verb, server } = order;
    const [method, body, queryLength] = [order.method(), order.take_body(), order.query_length()];
    order.free();
    if (verb === Verb.Read) {
      network.read(server);
    } else if (verb === Verb.Abort) {
      network.abort(server);
    } else {
      network.send(server, method, body);
      if (queryLength !== undefined) {
        onQuery(server, body.subarray(body.length - queryLength));
      }
    }
  }
}

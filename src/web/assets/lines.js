// The lines with their load, and the recent frames of one.

import { duration, element, grouped, labelled, link, note, panel, table, tag } from "./dom.js";

/**
 * @typedef {object} State
 * @property {string} name
 * @property {boolean} is_open
 * @property {string | null} port_error
 * @property {number} bytes_sent
 * @property {number} bytes_received
 * @property {number} busy_seconds
 *
 * @typedef {{state: State, port: string, protocol: string, serial: string}} Line
 * @typedef {{seconds_ago: number, is_sent: boolean, hex: string, text: string}} Frame
 */

/** The load is the mean over this long. */
const WINDOW_SECONDS = 10;

/** @type {{uptime: number, busy: Map<string, number>}[]} */
let samples = [];

/**
 * @param {{lines: Line[], chosen: string | null, frames: Frame[]}} view
 * @param {number} uptime
 */
export function linesView({ lines, chosen, frames }, uptime) {
  samples = samples.filter((it) => it.uptime < uptime && it.uptime > uptime - WINDOW_SECONDS);
  samples.push({ uptime, busy: new Map(lines.map(({ state }) => [state.name, state.busy_seconds])) });
  const rows = lines.flatMap((line) => lineRows(line, load(line.state, uptime), chosen));
  const traffic = frames.length
    ? table(["Age", "Direction", "Hex", "Text"], frames.map(frameRow))
    : tag("p.empty", "Nothing has gone over this line yet.");
  return {
    lead: [
      panel(
        "Lines",
        `Load is the share of the last ${WINDOW_SECONDS} s with bytes on the wire.`,
        table(["Line", "State", "Port", "Protocol", "Load", "Bytes sent", "Received"], rows),
      ),
      panel(`Recent frames on ${chosen}`, "The newest first.", traffic),
    ],
  };
}

/**
 * From 0 to 1, or null until the line has been watched for a second.
 * @param {State} state
 * @param {number} uptime
 */
function load({ name, busy_seconds }, uptime) {
  const [first] = samples;
  const busy = busy_seconds - (first.busy.get(name) ?? Infinity);
  return uptime - first.uptime >= 1 && busy >= 0 ? Math.min(1, busy / (uptime - first.uptime)) : null;
}

/**
 * @param {Line} line
 * @param {number | null} share
 * @param {string | null} chosen
 */
function lineRows({ state, port, protocol, serial }, share, chosen) {
  const look = state.name === chosen ? "chosen" : "";
  const meter = element("meter", { value: share ?? 0, high: 0.85, optimum: 0 });
  const row = tag(
    `tr.${look}`,
    tag("td", element("a", { href: link("lines", { name: state.name }) }, state.name)),
    tag("td", state.is_open ? tag("span.pill.lamp.good", "Open") : tag("span.pill.lamp.bad", "Closed")),
    tag("td.long.mono", port),
    tag("td", `${protocol}, ${serial}`),
    labelled("td", "load", meter, share === null ? "…" : `${(100 * share).toFixed(1)} %`),
    labelled("td", "sent", grouped(state.bytes_sent)),
    labelled("td", "received", grouped(state.bytes_received)),
  );
  if (!state.port_error) return [row];
  const why = note({ tone: "bad", what: "The port is not open", fix: state.port_error });
  return [row, tag(`tr.more.${look}`, element("td", { colspan: 7 }, why))];
}

/** @param {Frame} frame */
function frameRow({ seconds_ago, is_sent, hex, text }) {
  return tag(
    `tr.${is_sent ? "" : "received"}`,
    tag("td.tight.quiet", seconds_ago < 60 ? `${seconds_ago.toFixed(1)} s` : duration(seconds_ago)),
    tag("td.tight", is_sent ? "→ sent" : "← received"),
    tag("td.long.mono.own-line", hex),
    tag("td.long.mono.exact.own-line", text),
  );
}

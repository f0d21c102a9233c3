// The devices that the gateway reads, what is wrong with each, and the values of one sign.

import { ago, duration, element, grouped, labelled, note, panel, table, tag } from "./dom.js";

/**
 * @typedef {{what: string, fix: string}} Problem
 *
 * @typedef {object} Source
 * @property {string} name
 * @property {string} port
 * @property {number} unit
 * @property {string} protocol
 * @property {number} every_seconds
 * @property {"connecting" | "online" | "offline"} state
 * @property {Problem[]} problems
 * @property {(Problem & {seconds_ago: number}) | null} last_exception
 * @property {number | null} oldest_value_seconds
 * @property {number} requests
 * @property {number} exceptions
 * @property {number} timeouts
 * @property {number} bad_replies
 *
 * @typedef {object} PolledValue
 * @property {string} name
 * @property {string} source
 * @property {string} table
 * @property {number} address
 * @property {string} type
 * @property {string | null} value
 * @property {string | null} unknown
 * @property {number | null} age_seconds
 */

const STATES = {
  connecting: ["plain", "Connecting"],
  online: ["good", "Online"],
  offline: ["bad", "Offline"],
};

/** @param {{sources: Source[]}} view */
export function sourcesView({ sources }) {
  const headings = ["Source", "State", "Device", "Oldest value", "Requests", "Exceptions", "Unanswered"];
  const list = sources.length
    ? table(headings, sources.flatMap(sourceRows))
    : tag("p.empty", "No sign reads a source.");
  return { lead: [panel("Sources", "The devices that the gateway polls.", list)] };
}

/** @param {PolledValue[]} values */
export function polledPanel(values) {
  const rows = values.map((it) =>
    tag(
      "tr",
      tag("td.tight", it.name),
      tag("td.long.mono", `${it.source}, ${it.table} ${it.address}, ${it.type}`),
      tag("td.long.exact", it.value && tag("b", it.value), it.unknown && tag("span.pill.plain", it.unknown)),
      labelled("td.tight.quiet", "age", age(it.age_seconds)),
    ),
  );
  const lead = "The command “signbridge read” shows them under the other byte orders.";
  return panel("Polled values", lead, table(["Name", "From", "Value", "Age"], rows));
}

/** @param {Source} source */
function sourceRows(source) {
  const [tone, state] = STATES[source.state];
  const row = tag(
    "tr",
    tag("td", tag("b", source.name)),
    tag("td", tag(`span.pill.lamp.${tone}`, state)),
    tag("td.long", `${source.port}, unit ${source.unit}, ${source.protocol}, every ${source.every_seconds} s`),
    labelled("td", "oldest value", age(source.oldest_value_seconds)),
    labelled("td", "requests", grouped(source.requests)),
    labelled("td", "exceptions", grouped(source.exceptions)),
    labelled("td", "unanswered", grouped(source.timeouts + source.bad_replies)),
  );
  const last = source.last_exception;
  const notes = source.problems.map((problem) => note({ tone: "bad", what: `Problem: ${problem.what}`, fix: problem.fix }));
  if (last && !source.problems.some((problem) => problem.fix === last.fix)) {
    notes.push(note({ tone: "plain", what: `Last ${last.what}, ${ago(last.seconds_ago)}`, fix: last.fix }));
  }
  return [row, ...notes.map((it) => tag("tr.more", element("td", { colspan: 7 }, it)))];
}

/** @param {number | null} seconds */
function age(seconds) {
  if (seconds === null) return "not read";
  return seconds < 60 ? `${seconds.toFixed(1)} s` : duration(seconds);
}

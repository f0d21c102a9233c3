// One sign or group with its registers, and their readings under each byte and word order.

import { ago, element, labelled, panel, table, tag } from "./dom.js";
import { card } from "./signs.js";
import { polledPanel } from "./sources.js";

/**
 * @typedef {object} Row
 * @property {number} address
 * @property {string} reference
 * @property {number} length
 * @property {string} name
 * @property {string} meaning
 * @property {number[]} raw
 * @property {string} decoded
 * @property {number | null} changed_seconds_ago
 * @property {string | null} remark
 *
 * @typedef {object} Comparison
 * @property {string} name
 * @property {number} offset
 * @property {string} kind
 * @property {{keys: string[], text: string, is_current: boolean}[]} readings
 *
 * @typedef {{name: string, text: string, result: string, remark: string | null}} Formula
 *
 * @typedef {{holding: Row[], input: Row[], comparisons: Comparison[]}} Registers
 *
 * @typedef {object} View
 * @property {import("./signs.js").Card} card
 * @property {Registers | null} registers
 * @property {string | null} block_from Where in a source its holding registers are read.
 * @property {import("./sources.js").PolledValue[]} polled
 * @property {Formula[]} formulas
 */

/** A register that changed this lately is lit. */
const FRESH_SECONDS = 2;
const HOLDING = ["Address", "4xxxx", "Name", "Raw (hex)", "Value", "Changed"];

/** @param {View | null} view */
export function inspectorView(view) {
  const back = element("a.back", { href: "#signs" }, "‹ All signs");
  if (!view) return { lead: [back, tag("p.panel.empty", "The map has no sign of this name.")] };
  const lead = [back, card(view.card, true)];
  const values = [
    ...(view.polled.length ? [polledPanel(view.polled)] : []),
    ...(view.formulas.length ? [formulasPanel(view.formulas)] : []),
  ];
  if (!view.registers) return { lead, rest: values };
  const { holding, input, comparisons } = view.registers;
  const { unit } = view.card;
  const base = view.card.base ?? 0;
  const untouched = holding.filter((row) => row.changed_seconds_ago === null && !row.raw.some(Boolean));
  const written = holding.filter((row) => !untouched.includes(row));
  const origin = view.block_from ? `Read from ${view.block_from}.` : `What the PLC writes to unit ${unit}.`;
  const layouts = comparisons.length
    ? tag("div.comparisons", comparisons.map((it) => comparison(it, holding[0].address)))
    : tag("p.empty", "Write a text or a 32-bit number, and its readings appear here.");
  return {
    lead,
    rest: [
      ...values,
      panel(
        "Holding registers",
        `${origin} A style of 0 means as the map says.`,
        written.length
          ? table(HOLDING, written.map(holdingRow))
          : tag("p.empty", "Every register is still 0."),
        tag("details", tag("summary", "Registers that are still 0"), table(HOLDING, untouched.map(holdingRow))),
      ),
      panel(
        "Byte and word order",
        "The lit reading is in use. If another is the right one, put its key in the map.",
        layouts,
      ),
      panel(
        "Input registers",
        unit === null
          ? "With `status`, the first 20 are written to the PLC."
          : `What the PLC reads, also as holding registers from address ${base + 900}.`,
        table(["Address", "3xxxx", "Name", "Raw (hex)", "Value"], input.map((row) => tag("tr", cells(row)))),
      ),
    ],
  };
}

/** @param {Formula[]} formulas */
function formulasPanel(formulas) {
  const rows = formulas.map(({ name, text, result, remark }) =>
    tag(
      "tr",
      tag("td.tight", name),
      tag("td.long.mono", text),
      tag("td.long.exact", result && tag("b", result), remark && tag("span.pill.plain", remark)),
    ),
  );
  const lead = "The computed values, and the conditions of the rules and alarms.";
  return panel("Formulas", lead, table(["Name", "Formula", "Result"], rows));
}

/** @param {Row} row */
function holdingRow(row) {
  const age = row.changed_seconds_ago;
  const look = (age ?? Infinity) < FRESH_SECONDS ? "fresh" : "";
  return tag(`tr.${look}`, cells(row), tag("td.tight.quiet", ago(age)));
}

/** @param {Row} row */
function cells(row) {
  const span = row.length > 1 ? `${row.address}–${row.address + row.length - 1}` : row.address;
  const hex = row.raw.map((word) => word.toString(16).toUpperCase().padStart(4, "0")).join(" ");
  const tone = row.remark === "bad value" ? "bad" : "plain";
  const remark = row.remark && tag(`span.pill.${tone}`, row.remark);
  return [
    tag("td.tight.mono", span),
    tag("td.tight.mono.quiet", row.reference),
    element("td.tight", { title: row.meaning }, row.name),
    labelled("td.long.mono", "hex", hex, row.raw.length < row.length && " …"),
    tag("td.long.exact", row.decoded && tag("b", row.decoded), remark),
  ];
}

/**
 * @param {Comparison} comparison
 * @param {number} base
 */
function comparison({ name, offset, kind, readings }, base) {
  const rows = readings.map(({ keys, text, is_current }) =>
    element(
      `tr.${is_current ? "chosen" : ""}`,
      { "aria-current": is_current },
      tag("td.tight", keys.map((key) => tag("code", key))),
      tag("td.long.exact", text),
    ),
  );
  const title = tag("p", tag("b", name), tag("span.quiet", ` ${kind} at address ${base + offset}`));
  return tag("div.comparison", title, tag("table", tag("tbody", rows)));
}

// Asks the gateway for the chosen view again and again, and says so when it does not answer.

import { clientsView } from "./clients.js";
import { duration, element, find, grouped, patch, tag } from "./dom.js";
import { inspectorView } from "./inspector.js";
import { linesView } from "./lines.js";
import { showControls, startPlayground, target } from "./playground.js";
import { SIGNS_WITHOUT_SEARCH, signsView } from "./signs.js";
import { sourcesView } from "./sources.js";

/**
 * @typedef {object} Answer
 * @property {string} version
 * @property {number} uptime_seconds
 * @property {boolean} is_running
 * @property {boolean} is_simulated
 * @property {Counts} counts
 * @property {import("./playground.js").Controls | null} controls
 * @property {any} view What the chosen view's own module describes.
 *
 * @typedef {Record<"signs" | "signs_online" | "signs_in_trouble" | "lines" | "lines_open"
 *   | "sources" | "sources_online" | "connections" | "requests" | "exceptions", number>} Counts
 *
 * @typedef {{lead: HTMLElement[], rest?: HTMLElement[]}} Parts
 *   What goes before the playground on a narrow screen, and what goes after.
 */

const POLL_MS = 300;
const RETRY_MS = 1000;
const TIMEOUT_MS = 4000;
/** What is older than this is not shown as live. */
const FRESH_MS = 2500;

/** @type {Map<string, (view: any, uptime: number) => Parts>} */
const VIEWS = new Map(
  Object.entries({
    signs: signsView,
    sign: inspectorView,
    lines: linesView,
    sources: sourcesView,
    clients: clientsView,
  }),
);

const filter = find("#filter", HTMLFormElement);
const banner = find("#lost", HTMLElement);
/** Counts requests, so that a late answer cannot replace a newer one. */
let latestRequest = 0;
let nextPoll = 0;
let staleTimer = 0;
/** @type {Date | null} */
let answeredAt = null;
/** @type {string | null} */
let version = null;

/** The view and its choices, from the part of the address after "#". */
function route() {
  const [name, query] = location.hash.slice(1).split("?");
  const choice = new URLSearchParams(query);
  const view = VIEWS.has(name) ? name : "signs";
  if (view === "signs") {
    const form = new FormData(filter);
    choice.set("search", String(form.get("search")));
    choice.set("trouble", String(form.has("trouble")));
    choice.set("name", target());
    choice.set("page", String(Math.max(1, parseInt(choice.get("page") ?? "") || 1)));
  }
  return { view, choice };
}

/** Follows a link within the page. */
function onNavigate() {
  const trouble = new URLSearchParams(location.hash.split("?")[1]).get("trouble");
  if (trouble) find("[name=trouble]", HTMLInputElement).checked = trouble === "true";
  scrollTo(0, 0);
  poll();
}

async function poll() {
  clearTimeout(nextPoll);
  if (document.hidden) return;
  const request = ++latestRequest;
  const { view, choice } = route();
  const answer = await fetchAnswer(`page/${view}?${choice}`);
  if (request !== latestRequest) return;
  nextPoll = setTimeout(poll, answer ? POLL_MS : RETRY_MS);
  if (!answer) return showConnectionLost();
  // After an upgrade these scripts may not understand the gateway.
  if ((version ??= answer.version) !== answer.version) return location.reload();
  show(view, answer);
  answeredAt = new Date();
  clearTimeout(staleTimer);
  staleTimer = setTimeout(showConnectionLost, FRESH_MS);
  showConnection(answer.is_running ? null : "The gateway has stalled: it serves no Modbus and no sign.");
}

/**
 * @param {string} address
 * @returns {Promise<Answer | null>}
 */
async function fetchAnswer(address) {
  try {
    const response = await fetch(address, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

/**
 * @param {string} view
 * @param {Answer} answer
 */
function show(view, answer) {
  const parts = VIEWS.get(view)?.(answer.view, answer.uptime_seconds);
  patch(find("#counts", HTMLElement), view === "sign" ? [] : tiles(answer.counts));
  patch(find("#view", HTMLElement), parts?.lead ?? []);
  patch(find("#rest", HTMLElement), parts?.rest ?? []);
  const { search, trouble } = Object.fromEntries(new FormData(filter));
  const needsFilter = answer.counts.signs > SIGNS_WITHOUT_SEARCH || search || trouble;
  filter.hidden = view !== "signs" || !needsFilter;
  showControls(answer.controls, view === "signs" ? answer.view.cards : []);
  for (const tab of document.querySelectorAll("nav a")) {
    tab.ariaCurrent = String(tab.getAttribute("href")?.startsWith(`#${view}`));
  }
  find("nav a[href='#sources']", HTMLElement).hidden = !answer.counts.sources;
  const site = find("#site", HTMLElement);
  site.hidden = false;
  setText(site, answer.is_simulated ? "Simulated signs" : "Read-only");
  const uptime = duration(answer.uptime_seconds);
  setText(find("#version", HTMLElement), `signbridge ${answer.version}, running for ${uptime}`);
}

/** @param {Counts} counts */
function tiles(counts) {
  /** @type {(view: string, label: string, figure: number, rest: string, tone: string) => Node} */
  const tile = (view, label, figure, rest, tone) =>
    element(
      `a.panel.count.${tone}`,
      { href: `#${view}` },
      tag("span.caps", label),
      tag("b", grouped(figure), tag("small", ` ${rest}`)),
    );
  const { signs, signs_online: online, signs_in_trouble: trouble, lines, exceptions } = counts;
  const refused = exceptions ? `${grouped(exceptions)} refused` : "";
  const { sources, sources_online: answering } = counts;
  // Sources take the place of the masters while one is offline, or if no master has called.
  const last =
    sources && (!counts.requests || answering < sources)
      ? tile("sources", "Sources online", answering, `of ${sources}`, answering < sources ? "bad" : "")
      : tile("clients", "Modbus requests", counts.requests, refused, "");
  return [
    tile("signs?trouble=false", "Signs online", online, `of ${grouped(signs)}`, online < signs ? "bad" : ""),
    tile("signs?trouble=true", "Need attention", trouble, "", trouble ? "warning" : ""),
    tile("lines", "Lines open", counts.lines_open, `of ${lines}`, counts.lines_open < lines ? "bad" : ""),
    last,
  ];
}

function showConnectionLost() {
  const since = answeredAt ? ` since ${answeredAt.toLocaleTimeString()}` : "";
  showConnection(`No answer from the gateway${since}. Nothing on this page is live. Trying again…`);
}

/** @param {string | null} trouble */
function showConnection(trouble) {
  const lamp = find("#link", HTMLElement);
  lamp.className = `pill lamp ${trouble ? "bad" : "good"}`;
  setText(lamp, trouble ? "Not live" : "Live");
  setText(banner, trouble ?? "");
  banner.hidden = !trouble;
  document.body.classList.toggle("stale", Boolean(trouble));
}

/**
 * @param {Element} node
 * @param {string} text
 */
function setText(node, text) {
  patch(node, [new Text(text)]);
}

filter.addEventListener("submit", (event) => event.preventDefault());
filter.addEventListener("input", () => {
  history.replaceState(null, "", "#signs");
  poll();
});
addEventListener("hashchange", onNavigate);
document.addEventListener("visibilitychange", poll);
startPlayground(poll);
onNavigate();

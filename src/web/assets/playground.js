// The controls of a simulated site. They always show the gateway's state, whoever changed it.

import { element, find, patch } from "./dom.js";

/**
 * @typedef {object} Controls
 * @property {string} sign
 * @property {string | null} condition
 * @property {boolean | null} plc_running
 * @property {number} light
 * @property {number} effect
 * @property {number} colour
 * @property {number} message
 * @property {number} control
 * @property {[number, string][]} effects
 * @property {[number, string][]} colours
 * @property {number[]} messages
 * @property {[number, boolean][]} alarms
 */

const root = find("#playground", HTMLElement);
const refusal = find("#refusal", HTMLElement);
const light = find("[name=light]", HTMLInputElement);
let sign = "";
/** Changes that the gateway has yet to answer. Meanwhile its state must not undo the controls. */
let pendingActions = 0;
let isSliding = false;
/** @type {() => Promise<void>} */
let refresh = async () => {};

/** The sign that the playground acts on. */
export function target() {
  return sign;
}

/** @param {() => Promise<void>} poll Fetches the state at once. */
export function startPlayground(poll) {
  refresh = poll;
  root.addEventListener("submit", onSubmit);
  root.addEventListener("change", onChange);
  root.addEventListener("click", onClick);
  light.addEventListener("input", () => (isSliding = true));
  light.addEventListener("blur", () => (isSliding = false));
}

/**
 * @param {Controls | null} controls
 * @param {{name: string}[]} signs The signs to choose from.
 */
export function showControls(controls, signs) {
  root.hidden = !controls;
  find("main", HTMLElement).classList.toggle("with-playground", Boolean(controls));
  if (!controls || pendingActions) return;
  sign = controls.sign;
  find("#target", HTMLElement).hidden = signs.length < 2;
  setOptions("sign", signs.map(({ name }) => [name, name]), sign);
  setOptions("effect", [[0, "default"], ...controls.effects], controls.effect);
  setOptions("colour", [[0, "default"], ...controls.colours], controls.colour);
  setOptions("message", [[0, "none"], ...controls.messages.map((n) => [n, `message ${n}`])], controls.message);
  setPressed("[name=blank]", Boolean(controls.control & 1));
  setPressed("[name=blink]", Boolean(controls.control & 2));
  setPressed("[name=plc]", controls.plc_running === false).hidden = controls.plc_running === null;
  for (const button of root.querySelectorAll("[name=condition]")) {
    button.ariaPressed = String(button.getAttribute("value") === controls.condition);
  }
  const alarms = controls.alarms.map(([number, isOn]) =>
    element("button", { type: "button", name: `alarm${number}`, "aria-pressed": isOn }, `Alarm ${number}`),
  );
  patch(find("#alarms", HTMLElement), alarms);
  if (!isSliding) light.value = String(controls.light);
}

/**
 * @param {string} name
 * @param {(string | number)[][]} choices Each a value and its words.
 * @param {string | number} chosen
 */
function setOptions(name, choices, chosen) {
  const select = find(`select[name=${name}]`, HTMLSelectElement);
  patch(select, choices.map(([value, words]) => element("option", { value }, words)));
  // Setting the same value again would move the highlight in a list that is open.
  if (select.value !== String(chosen)) select.value = String(chosen);
}

/**
 * @param {string} selector
 * @param {boolean} isPressed
 */
function setPressed(selector, isPressed) {
  const button = find(selector, HTMLButtonElement);
  button.ariaPressed = String(isPressed);
  return button;
}

/** @param {SubmitEvent} event */
function onSubmit(event) {
  event.preventDefault();
  if (!(event.target instanceof HTMLFormElement)) return;
  const typed = String(new FormData(event.target).get(event.target.id));
  const [name, ...value] = typed.split("=");
  if (event.target.id === "text") write({ text1: typed, mode: "1", message: "0" });
  else write({ [name]: value.join("=") });
}

/** @param {Event} event */
function onChange({ target: control }) {
  if (control === light) {
    isSliding = false;
    act({ action: "light", level: light.valueAsNumber });
  } else if (control instanceof HTMLSelectElement && control.name === "sign") {
    sign = control.value;
    refusal.hidden = true;
    refresh();
  } else if (control instanceof HTMLSelectElement) {
    write({ [control.name]: control.value });
  }
}

/** @param {Event} event */
function onClick({ target: button }) {
  if (!(button instanceof HTMLButtonElement) || !button.name) return;
  const wasOn = button.ariaPressed === "true";
  if (button.name === "reset") act({ action: "reset", sign });
  else if (button.name === "plc") act({ action: "plc", running: wasOn });
  else if (button.name !== "condition") write({ [button.name]: wasOn ? "off" : "on" });
  else act({ action: "condition", sign, condition: wasOn ? "healthy" : button.value });
}

/** @param {Record<string, string>} settings */
function write(settings) {
  act({ action: "write", sign, settings: Object.entries(settings) });
}

/** @param {object} action */
async function act(action) {
  pendingActions += 1;
  try {
    const response = await fetch("page/play", {
      method: "POST",
      headers: { "Content-Type": "application/json", "X-Signbridge-Page": "1" },
      body: JSON.stringify(action),
      signal: AbortSignal.timeout(4000),
    });
    refusal.textContent = response.ok ? "" : `Not done: ${await response.text()}.`;
  } catch {
    refusal.textContent = "The gateway did not answer.";
  }
  refusal.hidden = !refusal.textContent;
  pendingActions -= 1;
  refresh();
}

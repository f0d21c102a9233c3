// Starts the real binary, stands in for its PLC, and opens its page in Chromium.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

/** Only a test that fails waits this long. */
const TIMEOUT_MS = 60_000;

let browser;
before(async () => {
  const args = ["--disable-gpu", "--disable-quic"];
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args });
});
after(() => browser.close());

/** Waits until `look` finds something. */
export async function eventually(what, look) {
  for (const end = Date.now() + TIMEOUT_MS; Date.now() < end; await sleep(20)) {
    const found = await look();
    if (found) return found;
  }
  assert.fail(`never happened: ${what}`);
}

export function demo(test) {
  return start(test, "", ["demo", "--port", "0", "--web-port", "0"]);
}

/** `signbridge run` on a map that lacks only its `listen` addresses. */
export function run(test, map, ...args) {
  const listen = 'modbus.tcp.listen = "127.0.0.1:0"\nweb.listen = "127.0.0.1:0"\n';
  return start(test, listen + map, ["run", "map.toml", ...args]);
}

async function start(test, map, args) {
  const cwd = mkdtempSync(join(tmpdir(), "signbridge-"));
  writeFileSync(join(cwd, "map.toml"), map);
  const child = spawn(process.env.SIGNBRIDGE, args, { cwd });
  const context = await browser.newContext({ viewport: { width: 1366, height: 800 } });
  const errors = [];
  test.after(async () => {
    await context.close();
    child.kill("SIGKILL");
    rmSync(cwd, { recursive: true });
    assert.deepEqual(errors, []);
  });
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const logged = async (pattern) => (await eventually(pattern, () => log.match(pattern)))[1];
  const port = Number(await logged(/Modbus TCP: listening on \S+:(\d+)\n/));
  const url = await logged(/web page: listening on (\S+)\n/);

  const page = await context.newPage();
  page.setDefaultTimeout(TIMEOUT_MS);
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("console", (it) => /Content.Security/.test(it.text()) && errors.push(it.text()));
  page.on("request", (it) => it.url().startsWith(url) || errors.push(`asked for ${it.url()}`));
  await page.goto(url);
  await page.getByText("Live", { exact: true }).waitFor();
  const card = (name) => page.getByRole("article", { name, exact: true });
  return {
    page,
    child,
    card,
    write: (address, words) => write(port, address, words),
    face: (sign, name) => card(sign).getByRole("img", { name, exact: true }),
  };
}

/** Function 16 to unit 1. Resolves to the exception code, or 0. */
async function write(port, address, words) {
  const bytes = (word) => [word >> 8, word & 0xff];
  const pdu = [16, ...bytes(address), ...bytes(words.length), 2 * words.length, ...words.flatMap(bytes)];
  const socket = connect(port, "127.0.0.1");
  socket.write(Buffer.from([0, 1, 0, 0, ...bytes(pdu.length + 1), 1, ...pdu]));
  const [reply] = await once(socket, "data");
  socket.destroy();
  return reply[7] === 16 ? 0 : reply[8];
}

/** A text as a PLC packs it, with its terminator. */
export function packed(text) {
  const bytes = Buffer.from(`${text}\0\0`);
  return Array.from({ length: bytes.length >> 1 }, (_, n) => bytes.readUInt16BE(2 * n));
}

/** What is drawn on a dot-matrix face: a row of "r", "g" and "." for each row of LEDs. */
export function dots(face, columns) {
  return face.locator("canvas").evaluate((canvas, columns) => {
    const pitch = canvas.width / columns;
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const middle = (n) => Math.floor((n + 0.5) * pitch - 0.5);
    const dot = (x, y) => {
      const [red, green, , alpha] = data.subarray(4 * (middle(y) * canvas.width + middle(x)));
      return alpha < 200 || Math.max(red, green) < 200 ? "." : red > green ? "r" : "g";
    };
    const row = (y) => Array.from({ length: columns }, (_, x) => dot(x, y)).join("");
    return Array.from({ length: canvas.height / pitch }, (_, y) => row(y));
  }, columns);
}

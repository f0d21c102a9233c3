// The page, as a user sees it.

import assert from "node:assert/strict";
import { createServer } from "node:net";
import { test } from "node:test";
import { demo, dots, eventually, packed, run } from "./harness.js";

const COLUMNS = 80;
/** Further keys belong to the sign `press`. */
const map = (port = "./no-such-port") => `
line.hall = { port = "${port}", protocol = "am03127", timeout = "300ms" }
[sign.press]
line = "hall"
address = 1
unit = 1
columns = ${COLUMNS}
align = "left"
min-interval = "off"
probe = "300ms"
`;
const button = (page, name) => page.getByRole("button", { name, exact: true });

test("a Modbus write appears on the LEDs, in the inspector and among the frames", async (t) => {
  const { page, card, face, write } = await run(t, map(), "--simulate");
  await card("press").getByText("Nothing has been written yet").waitFor();
  await write(8, [2]);
  await write(60, packed("LT"));
  const drawn = await dots(face("press", "LT"), COLUMNS);
  const letters = ["g.....ggggg.", ...Array(5).fill("g.......g..."), "ggggg...g..."];
  assert.deepEqual(drawn, letters.map((row) => row.padEnd(COLUMNS, ".")));

  await page.getByRole("link", { name: "Registers" }).click();
  await page.getByRole("row", { name: /60–119 40061 text1 4C54 … LT/ }).waitFor();
  await page.getByRole("row", { name: 'text-order = "BA" TL' }).waitFor();
  await page.getByRole("link", { name: "Frames" }).click();
  await page.getByRole("row", { name: /sent 3C 49 44 30 31 3E .*<ID01>.*LT/ }).first().waitFor();
  await page.getByRole("row", { name: /received 41 43 4B ACK/ }).first().waitFor();
});

test("a sign blinks and scrolls", async (t) => {
  const { face, write } = await run(t, map(), "--simulate");
  const firstLit = async () => (await dots(face("press", "L"), COLUMNS))[0].search(/[rg]/);
  await write(60, packed("L"));
  await eventually("lit", async () => (await firstLit()) === 0);
  await write(1, [2]);
  await eventually("dark", async () => (await firstLit()) === -1);
  await eventually("lit again", async () => (await firstLit()) === 0);
  await write(1, [0, 0, 0, 2]);
  await eventually("on its way", async () => (await firstLit()) > 0);
  await eventually("arrived", async () => (await firstLit()) === 0);
});

test("a fault appears with its remedy, and clears", async (t) => {
  const { page, card, write } = await run(t, map(), "--simulate");
  await write(60, packed("RUN"));
  await button(page, "Unplug").click();
  const fault = card("press").getByText(/no reply.*Check the sign's power/);
  await fault.waitFor();
  await card("press").getByText("Offline", { exact: true }).waitFor();
  await button(page, "Unplug").click();
  await card("press").getByText("Online", { exact: true }).waitFor();
  assert.equal(await fault.count(), 0);
});

test("the playground changes a sign, raises an alarm and stops the PLC", async (t) => {
  const { page, card, face } = await demo(t);
  await page.getByLabel("Sign", { exact: true }).selectOption("packer");
  await page.getByPlaceholder("Type a text").fill("HELLO");
  await button(page, "Show").click();
  await face("packer", "HELLO").waitFor();
  await button(page, "Alarm 3").click();
  await face("packer", "JAM").waitFor();
  await button(page, "Stop the PLC").click();
  await face("press", "NO DATA").waitFor();
  await card("press").getByText("The watchdog has expired").waitFor();
  await button(page, "Back to normal").click();
  await face("packer", /^\d+\/500$/).waitFor();

  await page.getByLabel("Any register").fill("colour=gren");
  await button(page, "Write").click();
  await page.getByRole("alert").getByText(/gren.*green/).waitFor();
});

test("dimming the room dims the sign that has a sensor", async (t) => {
  const { page, card } = await demo(t);
  const brightness = async () =>
    JSON.parse(await card("counter").getByRole("img").getAttribute("data-face")).brightness;
  await page.getByLabel("Light in the room").fill("100");
  await eventually("bright", async () => (await brightness()) > 70);
  await page.getByLabel("Light in the room").fill("0");
  await eventually("dim", async () => (await brightness()) < 40);
});

test("Chinese is drawn on the dots", async (t) => {
  const big5 = 'line.hall = { port = "./none", protocol = "big5" }\nsign.tw = { line = "hall", address = 0, unit = 1 }';
  const { face, write } = await run(t, big5, "--simulate");
  await write(4, [1]);
  await write(60, packed("一三"));
  const rows = await dots(face("tw", "一三"), 192);
  const strokes = (left) =>
    rows.map((row) => (row.slice(left, left + 16).includes("rrrrrrrr") ? "-" : " ")).join("").match(/-+/g).length;
  assert.deepEqual([strokes(0), strokes(16)], [1, 3]);
});

test("markup in a PLC's text and in a sign's name stays text", async (t) => {
  const name = "<img src=x onerror=window.ran=1>";
  const { page, write } = await run(t, map().replace("press", `"${name}"`), "--simulate");
  const text = "<script>window.ran=1</script>";
  await write(60, packed(text));
  await page.getByRole("link", { name, exact: true }).click();
  await page.getByRole("cell", { name: text, exact: true }).first().waitFor();
  assert.equal(await page.locator("main script, main img").count(), 0);
  assert.equal(await page.evaluate(() => window.ran), undefined);
});

test("a real site shows what was delivered, and refuses writes", async (t) => {
  const sign = createServer((socket) => {
    socket.on("data", (bytes) => bytes.includes("<E>") && socket.write("ACK"));
    socket.on("error", () => socket.destroy());
  });
  await new Promise((listening) => sign.listen(0, "127.0.0.1", listening));
  t.after(() => void sign.close());
  const { page, face, write } = await run(t, map(`tcp://127.0.0.1:${sign.address().port}`));
  await write(60, packed("REAL"));
  await face("press", "REAL").waitFor();
  await page.getByText("Read-only").waitFor();
  assert.equal(await page.getByLabel("Playground").isVisible(), false);
  const status = await page.evaluate(async () => {
    const headers = { "Content-Type": "application/json", "X-Signbridge-Page": "1" };
    const body = JSON.stringify({ action: "reset", sign: "press" });
    return (await fetch("page/play", { method: "POST", headers, body })).status;
  });
  assert.equal(status, 403);
});

test("a client's exception is explained", async (t) => {
  const { page, write } = await run(t, map());
  assert.equal(await write(40020, [1]), 2);
  await page.getByRole("link", { name: "Modbus clients" }).click();
  await page.getByText(/Exception 02 for function 16 on unit 1.*40020/).waitFor();
});

test("no count looks live while the gateway does not answer", async (t) => {
  const { page, child, face, write } = await run(t, map(), "--simulate");
  await write(60, packed("123"));
  const leds = face("press", "123").locator("canvas");
  await leds.waitFor();
  child.kill("SIGSTOP");
  await page.getByRole("alert").getByText("No answer from the gateway").waitFor();
  assert.equal(await leds.isVisible(), false);
  child.kill("SIGCONT");
  await leds.waitFor();
  await page.getByText("Live", { exact: true }).waitFor();
});

test("every view fits a phone", async (t) => {
  const { page } = await demo(t);
  await page.setViewportSize({ width: 360, height: 740 });
  const views = {
    signs: "taipei",
    "sign?name=taipei": "Input registers",
    "sign?name=weight": "Polled values",
    lines: "Recent frames",
    sources: "Sources",
    clients: "Transports",
  };
  for (const [view, heading] of Object.entries(views)) {
    await page.evaluate((view) => (location.hash = view), view);
    await page.getByRole("heading", { name: heading }).waitFor();
    await eventually(view, () => page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  }
});

test("the demo's board goes amber and counts its downtime, and its group covers it", async (t) => {
  const { page, card, face } = await demo(t);
  await card("board").getByText("Rule 2 is in force").waitFor();
  await card("board").getByText("Rule 1 is in force").waitFor();
  await card("board").getByRole("img", { name: /DOWN 00:0\d/ }).waitFor();
  await card("board").getByRole("link", { name: "Registers" }).click();
  await page.getByRole("row", { name: /rule 1 down > 4 true ?in force/ }).waitFor();

  await page.getByRole("link", { name: "All signs" }).click();
  await page.locator("select[name=sign]").selectOption("everyone");
  await page.locator("select[name=message] option[value='2']").waitFor({ state: "detached" });
  await page.locator("select[name=message]").selectOption("1");
  await face("board", "LUNCH").waitFor();
  await card("board").getByText("It shows group").waitFor();
  await card("everyone").getByText("Stored message 1 is chosen").waitFor();
});

test("the demo's scale is read onto a sign, and its silence is explained", async (t) => {
  const { page, card, face } = await demo(t);
  await face("weight", /FLOUR +[\d.]+ KG/).waitFor();
  await card("weight").getByRole("link", { name: "Registers" }).click();
  await page.getByRole("row", { name: /product scale, holding 2, text FLOUR/ }).waitFor();
  await button(page, "Stop the PLC").click();
  await face("weight", /--- +-+ KG/).waitFor();
  await card("weight").getByText(/Source scale: no reply/).waitFor();
  await page.getByRole("link", { name: "Sources", exact: true }).click();
  await page.getByRole("row", { name: /scale Offline tcp:/ }).waitFor();
});

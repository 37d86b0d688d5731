// The logic analyzer.

const assert = require("node:assert/strict");
const { pageTest } = require("./harness.js");

/** 100 Hz, and high for a quarter of the time. */
const PULSES = {
  "pulses.pmc": `void main() {
    dira[5] = 1;
    int time = cnt, quarter = clkfreq / 400;
    for (;;) {
        waitcnt(time += 3 * quarter); outa[5] = 1;
        waitcnt(time += quarter); outa[5] = 0;
    }
}`,
};
const ON_TWO_CHIPS = "-t propeller,atmega328p --time 100ms";
const axis = (page) => page.locator(".axis span").allTextContents();
const readings = (page) => page.locator(".reading").allTextContents();

/** Moves the pointer to a share of the first lane's width. */
async function pointAt(page, share) {
  await page.locator(".screen").scrollIntoViewIfNeeded();
  const { x, y, width } = await page.locator(".lane svg").first().boundingBox();
  await page.mouse.move(x + share * width, y + 10);
}

pageTest("targets lie above each other, at full width, on one axis", async ({ page, open }) => {
  await open(PULSES, ON_TWO_CHIPS);
  await page.locator(".axis span").first().waitFor();
  const labels = await page.locator(".lane > div > :first-child").allTextContents();
  assert.deepEqual(labels, ["pin 5 propeller", "pin 5 atmega328p"]);
  for (const trace of await page.locator(".lane svg").all()) {
    assert.equal((await trace.boundingBox()).width, 1360);
    const path = await trace.locator("path").getAttribute("d");
    const rises = [...path.matchAll(/H([\d.]+)V2\.5/g)].map((rise) => Number(rise[1]));
    assert.equal(rises.length, 10);
    assert.ok(Math.abs(rises[1] - rises[0] - 136) <= 1, path);
  }
  assert.deepEqual((await axis(page)).slice(0, 3), ["0 ms", "10 ms", "20 ms"]);
  await page.locator(".analyzer").getByLabel("propeller").uncheck();
  assert.equal(await page.locator(".lane").count(), 1);
});

pageTest("the cursor reads period and duty, and goes from edge to edge", async ({ page, open }) => {
  await open(PULSES, ON_TWO_CHIPS);
  await pointAt(page, 0.44);
  assert.match(await page.locator(".needle").textContent(), /^4[34]\.\d+ ms$/);
  for (const reading of await readings(page)) {
    const [, period, hertz, duty] = reading.match(
      /^low for .* period (\S+) ms \((\S+) Hz\) · duty (\S+)%/,
    );
    const errors = [period / 10, hertz / 100, duty / 25].map((ratio) => Math.abs(ratio - 1));
    assert.ok(Math.max(...errors) < 0.01, reading);
  }
  await page.mouse.down();
  await page.mouse.up();
  await page.keyboard.press("ArrowRight");
  assert.match((await readings(page))[0], /^high for 2\.500 ms/);
  await pointAt(page, 0.9);
  assert.match(await page.locator(".needle").textContent(), /^47\.\d+ ms$/);
  await page.keyboard.press("ArrowLeft");
  assert.match((await readings(page))[0], /^low for 7\.500 ms/);
});

pageTest("it zooms at the cursor, and can be dragged", async ({ page, open }) => {
  await open(PULSES, ON_TWO_CHIPS);
  await pointAt(page, 0.5);
  const whole = await axis(page);
  await page.keyboard.down("Control");
  await page.mouse.wheel(0, -450);
  await page.keyboard.up("Control");
  await page.locator(".axis span", { hasText: /^51 ms$/ }).waitFor();
  const zoomed = await axis(page);
  assert.ok(zoomed.includes("50 ms") && !zoomed.includes("40 ms"), zoomed.join());
  await page.mouse.down();
  await pointAt(page, 0.1);
  await page.mouse.up();
  assert.ok(Number.parseFloat((await axis(page))[0]) >= Number.parseFloat(zoomed[0]) + 4);
  for (let step = 0; step < 40; step++) await page.getByRole("button", { name: "Zoom in" }).click();
  assert.equal(new Set(await axis(page)).size, (await axis(page)).length);
  await page.getByRole("button", { name: "Whole run" }).click();
  assert.deepEqual(await axis(page), whole);
});

pageTest("a pin that is cut says so", async ({ page, open }) => {
  const busy = "void main() { dira[3] = 1; for (;;) { outa[3] = 1; outa[3] = 0; } }";
  await open({ "busy.pmc": busy }, "-t atmega328p --time 40ms");
  assert.match(await page.locator(".cut").textContent(), /cut at [\d.]+ ms, after 50,000 changes/);
  await pointAt(page, 0.95);
  assert.deepEqual(await readings(page), ["left out"]);
});

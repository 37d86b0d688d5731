// The table, and what the page says of a run.

const assert = require("node:assert/strict");
const { example, isInSight, pageTest, pane, sourceLine } = require("./harness.js");

const HELLO = { "hello.pmc": example("hello.pmc") };
const row = (page, title) =>
  page.locator(".summary tbody tr", {
    has: page.getByRole("button", { name: title, exact: true }),
  });
const titles = (page) => page.locator(".summary tbody th").allTextContents();
const colour = (locator) => locator.evaluate((node) => getComputedStyle(node).color);

async function column(page, figure) {
  const cells = page.locator(`tr:not(.no-chip) > [data-figure="${figure}"] > :first-child`);
  return (await cells.allTextContents()).map((text) => Number(text.replaceAll(",", "")));
}

pageTest("a fault and a missing pin are not green", async ({ page, open }) => {
  const files = {
    "zero.myk": "def main() { var a = 0; println 5 / a; }",
    "dimmer.myr": example("dimmer.myr"),
  };
  await open(files, "-t atmega328p,attiny85 --time 20ms --analog 0=40000");
  const [fault, agrees, differs] = await page.locator(".verdict").all();
  assert.match(await fault.textContent(), /^FAULTS.*division by zero/);
  assert.match(await differs.textContent(), /^DIFFERS: pin 9 is never driven/);
  assert.equal(await agrees.textContent(), "agrees");
  assert.equal(await colour(fault), await colour(differs));
  assert.notEqual(await colour(fault), await colour(agrees));
  assert.match(await page.locator(".lane", { hasText: "attiny85" }).textContent(), /never driven/);
});

pageTest("the least of each column is marked, and never on ir", async ({ page, open }) => {
  await open(HELLO, "-t ir,propeller,atmega328p,attiny85 -O0 -O2");
  for (const figure of ["code_bytes", "ram_bytes", "cycles", "work_cycles"]) {
    const best = page.locator(`[data-figure="${figure}"]:has(.best) > :first-child`).first();
    const least = Math.min(...(await column(page, figure)));
    assert.equal(await best.textContent(), least.toLocaleString("en"), figure);
  }
  assert.equal(await page.locator(".no-chip").count(), 2);
  assert.equal(await page.locator(".no-chip .best").count(), 0);
  const ram = row(page, "atmega328p -O2").locator('[data-figure="ram_bytes"]');
  assert.equal(await ram.getAttribute("title"), "RAM (with the stack)");
});

pageTest("a column sorts both ways, with ir and refusals last", async ({ page, open }) => {
  await open(HELLO, "-t attiny85,ir,propeller-spin,atmega328p,propeller");
  for (const sign of [1, -1]) {
    await page.getByRole("button", { name: "work cycles" }).click();
    const figures = await column(page, "work_cycles");
    assert.deepEqual(
      figures,
      figures.toSorted((one, other) => sign * (one - other)),
    );
    assert.deepEqual((await titles(page)).slice(3), ["ir no chip", "attiny85"]);
    const order = await page.locator("[aria-sort]").getAttribute("aria-sort");
    assert.equal(order, sign > 0 ? "ascending" : "descending");
  }
});

pageTest("several files share a table and an index", async ({ page, open }) => {
  const files = { ...HELLO, "blink.pmc": example("blink.pmc") };
  await open(files, "-t atmega328p,propeller --time 10ms");
  assert.equal(await page.locator(".summary table").count(), 1);
  await page.getByRole("button", { name: "program" }).click();
  const names = await page.locator("td.program").allTextContents();
  assert.deepEqual(names, ["blink.pmc", "blink.pmc", "hello.pmc", "hello.pmc"]);
  await page.getByRole("link", { name: "blink.pmc" }).click();
  assert.ok(await isInSight(page.getByRole("heading", { name: "blink.pmc" })));
  await row(page, "propeller").first().getByRole("button").click();
  const blink = page.locator("article").last();
  assert.ok(await isInSight(pane(blink, "propeller")));
  assert.equal(await blink.locator(".lines h3").textContent(), "Hottest lines on propeller");
});

pageTest("summed cogs and built-in code are labelled", async ({ page, open }) => {
  await open(HELLO, "-t propeller-spin");
  assert.match(await row(page, "propeller-spin").textContent(), /sum of 2 cogs/);
  const functions = await page.locator(".functions").textContent();
  assert.match(functions, /Dec \(built in: Parallax Serial Terminal\)/);
  assert.match(functions, /send \(built in\)/);
  assert.match(functions, /of waiting, summed over 2 cogs/);
  assert.match(await page.locator(".lines").textContent(), /Terminal.pmc:\d+ \(built in\)/);
});

pageTest("a console that is cut says so", async ({ page, open }) => {
  const flood = `class "Parallax Serial Terminal" terminal;
    void main() { for (int i = 0; i < 100_123; i++) terminal.Char('x'); }`;
  await open({ "flood.pmc": flood }, "-t ir");
  assert.match(await page.locator(".console .hint").textContent(), /last 123 bytes are left out/);
});

pageTest("source text stays text", async ({ page, open }) => {
  const hostile = `class "Parallax Serial Terminal" pst; // </script><script>document.title = "taken"</script>
int sum; /* <!-- <img src=x onerror="document.title = 'taken'">
DATA SCRIPT STYLE PROBE VERSION $& */
void main() { pst.Str("</script><b id=\\"bold\\">'&lt;"); }`;
  await open({ "<i>.pmc": hostile }, "-t atmega328p,propeller-spin");
  assert.equal(await page.title(), "<i>.pmc: retrocc compare");
  assert.equal(await page.locator("img, i, #bold").count(), 0);
  assert.deepEqual(await page.locator(".source .text").allTextContents(), hostile.split("\n"));
  assert.equal(await page.locator(".console pre").textContent(), `</script><b id="bold">'&lt;`);
  assert.equal(await sourceLine(page, 3).locator(".comment").count(), 1);
  assert.equal(await sourceLine(page, 4).locator(".keyword").textContent(), "void");
});

pageTest("parts are drawn and findings are listed", async ({ page, open }) => {
  const parts = `${example("clock/clock.parts.toml")}
["<b>oled"]\nkind = "ssd1306"\nscl = 19\nsda = 18
[strip]\nkind = "ws2812"\npin = 9\ncount = 2`;
  const files = { "clock.pmc": example("clock/clock.pmc"), "p.toml": parts };
  await open(files, "-t propeller --parts p.toml --time 100ms");
  assert.match(await page.locator(".characters").textContent(), /^ {4}09:40:59/);
  const display = page.locator("figure", { hasText: "<b>oled" }).locator(".pixels");
  assert.equal(await display.getAttribute("viewBox"), "0 0 128 64");
  assert.equal(await page.locator(".lights span").count(), 2);
  assert.match(await page.locator(".finding").first().textContent(), /^timing at clock.pmc:/);
});

pageTest("nothing sticks out of a narrow window, in light or dark", async ({ page, open }) => {
  await open(HELLO, "-O0 -O2");
  const backgrounds = new Set();
  for (const [width, colorScheme] of [
    [1024, "light"],
    [390, "dark"],
  ]) {
    await page.setViewportSize({ width, height: 800 });
    await page.emulateMedia({ colorScheme });
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width);
    const verdict = await page.locator(".verdict").first().boundingBox();
    assert.ok(verdict.x + verdict.width <= width);
    backgrounds.add(await page.evaluate(() => getComputedStyle(document.body).backgroundColor));
  }
  assert.equal(backgrounds.size, 2);
});

// An open page while `compare --watch` runs.

const assert = require("node:assert/strict");
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { example, openPanes, pageTest, paneSwitch, sourceLine } = require("./harness.js");

const PADDING = "// A line that makes the source scroll.\n";
const LONG =
  Array.from({ length: 60 }, (_, line) => `// ${line}\n`).join("") + example("hello.pmc");

/** What the reader would notice if it changed. */
function place(page) {
  return page.evaluate(() => ({
    chosen: document.querySelector("[aria-label='costs on']").value,
    sorted: document.querySelector("[aria-sort]").textContent,
    selected: document.querySelector(".source .marked .text").textContent,
    height: Math.round(document.querySelector(".source .marked").getBoundingClientRect().top / 4),
    inCode: Math.round(
      document.querySelector("[data-run=atmega8] .cursor").getBoundingClientRect().top / 4,
    ),
    axis: document.querySelector(".axis").textContent.slice(0, 8),
  }));
}

pageTest("the page follows each edit, and keeps its place", async (given) => {
  const { page, write, folder, url, context } = given;
  write("hello.pmc", LONG);
  const words = "compare hello.pmc -t propeller,atmega8,atmega328p --html page.html --watch";
  const watcher = spawn(process.env.RETROCC, words.split(" "), { cwd: folder });
  context.after(() => watcher.kill("SIGKILL"));
  while (!String(await once(watcher.stderr, "data")).includes("Watching"));
  await page.goto(url);

  await page.getByRole("button", { name: "code bytes" }).click();
  await paneSwitch(page, "propeller").uncheck();
  await page.getByLabel("costs on").selectOption("atmega8");
  await page.getByRole("button", { name: "Zoom in" }).click();
  await page.locator(".source .code").evaluate((code) => code.scrollTo(0, 50 * 18));
  await sourceLine(page, 75).click({ position: { x: 20, y: 9 } });
  await page.evaluate(() => scrollTo(0, 120));
  const before = await place(page);
  assert.equal(await page.locator(".change").count(), 0);

  const edited = PADDING.repeat(3) + LONG.replace("add up to", "sum up, all in all, to");
  write("hello.pmc", edited);
  const growth = page.locator('[data-figure="code_bytes"] .more').first();
  assert.match(await growth.textContent(), /^\+1\d$/);
  await page.locator(".axis span").first().waitFor();
  assert.deepEqual(await place(page), before);
  assert.deepEqual(await openPanes(page), ["atmega8", "atmega328p"]);

  write("hello.pmc", edited.replace("sum += number", "sun += number"));
  assert.match(await page.getByRole("alert").textContent(), /hello.pmc:78:9/);
  await page.locator(".axis span").first().waitFor();
  assert.deepEqual(await place(page), before);

  write("hello.pmc", LONG);
  await page.locator('[data-figure="code_bytes"] .less').first().waitFor();
  assert.equal(await page.getByRole("alert").count(), 0);

  watcher.kill("SIGINT");
  assert.deepEqual(await once(watcher, "exit"), [0, null]);
  await page.locator('html[data-version=""] .summary').waitFor();
});

// Makes pages with the retrocc that RETROCC names, and opens them in the chromium on the path.

const assert = require("node:assert/strict");
const { execSync, spawnSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { after, before, test } = require("node:test");
const { pathToFileURL } = require("node:url");
const { chromium } = require("playwright-core");

let browser;
before(async () => {
  const executablePath = execSync("command -v chromium", { encoding: "utf8" }).trim();
  browser = await chromium.launch({ executablePath });
});
after(() => browser.close());

function example(name) {
  return fs.readFileSync(path.join(__dirname, "../../examples", name), "utf8");
}

/** Each test has a folder and a tab of its own. It fails on any script error, and on any request. */
function pageTest(name, body) {
  test(name, { timeout: 120_000 }, async (context) => {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), "retrocc-page-"));
    const page = await browser.newPage({ viewport: { width: 1400, height: 900 } });
    context.after(async () => {
      await page.close();
      fs.rmSync(folder, { recursive: true });
    });
    const url = pathToFileURL(path.join(folder, "page.html")).href;
    const errors = [];
    page.on("pageerror", (error) => errors.push(error.stack));
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    page.on("request", (request) => request.url().startsWith(url) || errors.push(request.url()));

    const write = (name, text) => fs.writeFileSync(path.join(folder, name), text);
    const open = async (files, words) => {
      for (const [name, text] of Object.entries(files)) write(name, text);
      const all = ["compare", ...Object.keys(files).filter((name) => !name.endsWith(".toml"))];
      all.push(...words.split(" "), "--html", "page.html");
      const done = spawnSync(process.env.RETROCC, all, { cwd: folder, encoding: "utf8" });
      assert.ok([0, 4].includes(done.status), done.stderr);
      await page.goto(url);
    };
    await body({ page, open, write, folder, url, context });
    assert.deepEqual(errors, []);
  });
}

/** Whether the middle of an element's top line can be seen: nothing clips or covers it. */
function isInSight(locator) {
  return locator.evaluate((node) => {
    const { left, top, width } = node.getBoundingClientRect();
    return node.contains(document.elementFromPoint(left + Math.min(width / 2, 100), top + 9));
  });
}

const pane = (page, title) => page.locator(`.pane[data-run="${title}"]`);
const paneSwitch = (page, title) =>
  page.locator("article > .controls").getByRole("checkbox", { name: title, exact: true });
const sourceLine = (page, number) => page.locator(`.source [data-key="0:${number}"]`);
const openPanes = (page) =>
  page.locator(".targets .pane:visible").evaluateAll((all) => all.map((it) => it.dataset.run));

module.exports = { example, isInSight, openPanes, pageTest, pane, paneSwitch, sourceLine };

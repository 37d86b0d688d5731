// How long a page of `retrocc compare` takes to open: `node benches/page.js PAGE.html`.
// It needs chromium on the path, and playwright-core on NODE_PATH.

const { execSync } = require("node:child_process");
const { pathToFileURL } = require("node:url");
const { chromium } = require("playwright-core");

const TRIES = 9;

async function main() {
  const executablePath = execSync("command -v chromium", { encoding: "utf8" }).trim();
  const browser = await chromium.launch({ executablePath });
  /** @type {number[]} */
  const times = [];
  for (let count = 0; count < TRIES; count++) {
    const page = await browser.newPage({ viewport: { width: 1600, height: 1000 } });
    await page.goto(pathToFileURL(process.argv[2]).href);
    // The second frame begins once the first is on the screen.
    const painted = () =>
      new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    times.push(await page.evaluate(painted));
    await page.close();
  }
  await browser.close();
  times.sort((one, other) => one - other);
  const [median, most] = [times[TRIES >> 1], times[TRIES - 1]].map(Math.round);
  console.log(
    `from the request to the first full picture: median ${median} ms, at most ${most} ms`,
  );
}

main();

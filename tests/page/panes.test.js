// The source beside the code, and the ways from one to the other.

const assert = require("node:assert/strict");
const harness = require("./harness.js");

const { example, isInSight, openPanes, pageTest, pane, paneSwitch, sourceLine } = harness;
const HELLO = { "hello.pmc": example("hello.pmc") };
const ALL_LEVELS = "-O0 -O2 -Os";
const selected = (page) => page.locator(".source .marked:visible").getAttribute("data-key");
const cursor = async (code) => Number(await code.locator(".cursor").getAttribute("data-index"));
const costsOn = (page) => page.getByLabel("costs on");

/** What each open pane makes of the selected line. */
function marks(page) {
  return page.locator(".targets .pane:visible").evaluateAll((panes) =>
    panes.map((node) => {
      const code = node.querySelector(".code").getBoundingClientRect();
      const isInView = (line) => {
        const { top, bottom } = line.getBoundingClientRect();
        return top >= code.top && bottom <= code.bottom;
      };
      const marked = [...node.querySelectorAll(".marked")];
      const keys = [...new Set(marked.filter(isInView).map((line) => line.dataset.key))];
      return { keys, position: node.querySelector(".position").textContent };
    }),
  );
}

pageTest("every line can be clicked, whichever panes are hidden", async ({ page, open }) => {
  await open(HELLO, ALL_LEVELS);
  const lineCount = await page.locator(".source .line").count();
  assert.equal(lineCount, HELLO["hello.pmc"].trimEnd().split("\n").length);
  const changes = [
    () => paneSwitch(page, "ir -O0").check(),
    () => paneSwitch(page, "propeller -Os").uncheck(),
    async () => {
      for (const title of await openPanes(page)) await paneSwitch(page, title).uncheck();
    },
  ];
  for (const change of changes) {
    await change();
    for (let number = 1; number <= lineCount; number++) {
      await sourceLine(page, number).click({ position: { x: 20, y: 9 } });
      assert.equal(await selected(page), `0:${number}`);
      for (const { keys, position } of await marks(page)) {
        assert.deepEqual(keys, position === "no code" ? [] : [`0:${number}`]);
        if (number === 15) assert.match(position, /^piece/);
      }
    }
  }
});

pageTest("pointing at a line marks its code", async ({ page, open }) => {
  await open(HELLO, "-t atmega328p");
  await sourceLine(page, 19).hover({ position: { x: 20, y: 9 } });
  assert.ok(await isInSight(pane(page, "atmega328p").locator(".pointed").first()));
});

pageTest("after Back, the menu and the figures name one chip", async ({ page, open }) => {
  await open(HELLO, "-t propeller,atmega328p");
  const before = await sourceLine(page, 15).textContent();
  await costsOn(page).selectOption("atmega328p");
  const figures = await sourceLine(page, 15).textContent();
  assert.notEqual(figures, before);
  await page.goto("about:blank");
  await page.goBack();
  assert.equal(await costsOn(page).inputValue(), "atmega328p");
  assert.equal(await sourceLine(page, 15).textContent(), figures);
  assert.equal(await page.locator(".functions h3").textContent(), "Functions on atmega328p");
});

for (const width of [1024, 390]) {
  pageTest(`at ${width} pixels the pane asked for is in sight`, async ({ page, open }) => {
    await page.setViewportSize({ width, height: 1100 });
    await open(HELLO, "-O2");
    const first = await openPanes(page);
    await costsOn(page).evaluate((menu) => menu.scrollIntoView());
    await costsOn(page).focus();
    const count = await costsOn(page).locator("option").count();
    for (let passed = 1; passed < count; passed++) {
      await page.keyboard.press("ArrowDown");
      const title = await costsOn(page).inputValue();
      assert.ok(await isInSight(pane(page, title)), title);
      const box = await pane(page, title).boundingBox();
      assert.ok(box.x + box.width <= width, title);
      assert.deepEqual(new Set(await openPanes(page)), new Set([...first, title]));
    }
    assert.equal(await costsOn(page).inputValue(), "ir -O2");
    await paneSwitch(page, "at90s2313 -O2").check();
    assert.ok(await isInSight(pane(page, "at90s2313 -O2")));
  });
}

pageTest("a pane that is opened goes to the selected line", async ({ page, open }) => {
  await open(HELLO, ALL_LEVELS);
  for (const title of await openPanes(page)) await paneSwitch(page, title).uncheck();
  await sourceLine(page, 20).click({ position: { x: 20, y: 9 } });
  for (const title of ["atmega8 -O0", "propeller -Os"]) await paneSwitch(page, title).check();
  const keys = (await marks(page)).map((it) => it.keys);
  assert.deepEqual(keys, [["0:20"], ["0:20"]]);
});

pageTest("Down passes each line of the code, and a label keeps the selection", async (given) => {
  const { page, open } = given;
  await open(HELLO, "-t atmega328p");
  const code = pane(page, "atmega328p");
  await code.locator(".code").focus();
  for (let index = 0; index < 130; index++) {
    await page.keyboard.press("ArrowDown");
    assert.equal(await cursor(code), index);
  }
  assert.ok(await isInSight(code.locator(".cursor")));

  await page.getByLabel("source file").selectOption("hello.pmc");
  await sourceLine(page, 15).click({ position: { x: 20, y: 9 } });
  const label = code.locator(".line:not([data-key])", { hasText: /^[\w.]+:$/ }).first();
  await label.click({ position: { x: 20, y: 9 } });
  assert.equal(await selected(page), "0:15");
  await page.keyboard.press("Escape");
  assert.equal(await page.locator(".marked:visible").count(), 0);
});

pageTest("one piece of a line's code leads to the next", async ({ page, open }) => {
  await open(HELLO, "-t atmega328p");
  const code = pane(page, "atmega328p");
  await sourceLine(page, 10).click({ position: { x: 20, y: 9 } });
  const count = Number((await code.locator(".position").textContent()).split(" of ")[1]);
  assert.ok(count > 1);
  const visited = [await cursor(code)];
  for (let turn = 0; turn < count; turn++) {
    await code.getByLabel("next piece").click();
    assert.ok(await isInSight(code.locator(".cursor.marked")));
    visited.push(await cursor(code));
  }
  assert.equal(new Set(visited).size, count);
  assert.equal(visited.at(-1), visited[0]);
  await code.locator(".code").press("p");
  assert.equal(await cursor(code), visited.at(-2));
});

pageTest("the hottest lines and functions lead to their code", async ({ page, open }) => {
  await open(HELLO, "-t atmega328p");
  const code = pane(page, "atmega328p");
  const texts = await page.locator(".lines tbody td:first-child").allTextContents();
  const work = texts.map((text) => Number(text.replaceAll(",", "")));
  assert.deepEqual(work.slice(0, 20), work.toSorted((one, other) => other - one).slice(0, 20));
  for (const entry of await page.locator(".lines tbody tr").all()) {
    await entry.getByRole("button").click();
    const line = page.locator(".source .marked:visible");
    const text = await line.locator(".text").textContent();
    assert.equal(text.trim(), await entry.locator("code").textContent());
    assert.ok((await isInSight(line)) && (await isInSight(code.locator(".cursor.marked"))));
  }
  await paneSwitch(page, "atmega328p").uncheck();
  await page.locator(".functions").getByRole("button", { name: /^Dec/ }).click();
  assert.ok(await isInSight(code.locator(".cursor.marked")));
  assert.match(await page.getByLabel("source file").inputValue(), /^Parallax Serial Terminal/);
});

pageTest("a long program gets rows only where it is looked at", async ({ page, open }) => {
  const steps = Array.from({ length: 1500 }, (_, step) => `    outa = ${step};\n`);
  await open({ "long.pmc": `void main() {\n${steps.join("")}}\n` }, "-t propeller -O0 -O2");
  assert.ok((await page.locator(".line").count()) < 700);
  await page.locator(".source .code").press("End");
  await page.keyboard.press("ArrowUp");
  assert.deepEqual(
    (await marks(page)).map((it) => it.keys),
    [["0:1501"], ["0:1501"]],
  );
});

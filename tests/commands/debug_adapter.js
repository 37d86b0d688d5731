// Debugs the programs of debug_adapter.rs, in the working folder, with the retrocc that is named.
const assert = require("node:assert/strict");
const { spawn } = require("node:child_process");
const path = require("node:path");
const { DebugClient } = require("@vscode/debugadapter-testsupport");

const retrocc = process.argv[2];
const program = path.resolve("squares.pmc");
const thread = { threadId: 1 };

/** Gives `use` a client that is connected to an adapter of its own. */
async function withClient(use) {
  const adapter = spawn(retrocc, ["debug", "--dap"], { stdio: ["pipe", "pipe", "inherit"] });
  const ending = new Promise((resolve) => adapter.on("exit", resolve));
  const client = new DebugClient(retrocc, "", "retrocc");
  client.defaultTimeout = 60000;
  client.connect(adapter.stdout, adapter.stdin);
  try {
    await use(client);
    await client.disconnectRequest();
    assert.equal(await ending, 0);
  } finally {
    adapter.kill();
  }
}

/** Sends a request, and gives the frames of the stop that follows. */
async function stopsAt(client, request, reason, line) {
  const [stack] = await Promise.all([client.assertStoppedLocation(reason, { line }), request()]);
  return stack.body.stackFrames;
}

async function partsOf(client, { variablesReference }) {
  const { body } = await client.variablesRequest({ variablesReference });
  return Object.fromEntries(body.variables.map((variable) => [variable.name, variable]));
}

/** The variables of all the scopes of a frame. */
async function variablesOf(client, frame) {
  const { body } = await client.scopesRequest({ frameId: frame.id });
  const all = {};
  for (const scope of body.scopes) Object.assign(all, await partsOf(client, scope));
  return all;
}

async function valueOf(client, expression, frame) {
  const { body } = await client.evaluateRequest({ expression, frameId: frame.id });
  return body.result;
}

async function stepsBothWays(client, target) {
  const launch = { program, args: ["-t", target, "-O0"] };
  await client.hitBreakpoint(launch, { path: program, line: 5 });
  const source = { path: program };
  await client.setBreakpointsRequest({ source, breakpoints: [{ line: 5, condition: "n == 3" }] });

  let frames = await stopsAt(client, () => client.continueRequest(thread), "breakpoint", 5);
  assert.deepEqual(frames.map((it) => [it.name, it.line]), [["square", 5], ["main", 11]]);
  const variables = await variablesOf(client, frames[0]);
  assert.equal(variables.n.value, "3");
  const squares = Object.values(await partsOf(client, variables.squares));
  assert.deepEqual(squares.map((it) => it.value), ["0", "1", "4", "0"]);
  assert.equal((await partsOf(client, variables.corner)).y.value, "5");
  assert.equal(await valueOf(client, "i * 10", frames[1]), "30");
  await assert.rejects(valueOf(client, "missing", frames[0]), /missing/);

  frames = await stopsAt(client, () => client.nextRequest(thread), "step", 6);
  assert.equal(await valueOf(client, "product", frames[0]), "9");
  await client.setBreakpointsRequest({ source, breakpoints: [] });
  await stopsAt(client, () => client.stepBackRequest(thread), "step", 5);
  await stopsAt(client, () => client.stepOutRequest(thread), "step", 11);

  await client.setFunctionBreakpointsRequest({ breakpoints: [{ name: "square" }] });
  frames = await stopsAt(client, () => client.reverseContinueRequest(thread), "breakpoint", 5);
  assert.equal(await valueOf(client, "n", frames[0]), "3");
  await client.setFunctionBreakpointsRequest({ breakpoints: [] });

  const info = await client.dataBreakpointInfoRequest({ name: "corner.y", frameId: frames[0].id });
  await client.setDataBreakpointsRequest({ breakpoints: [{ dataId: info.body.dataId }] });
  frames = await stopsAt(client, () => client.continueRequest(thread), "data breakpoint");
  assert.equal(await valueOf(client, "corner.y", frames[0]), "14");

  await Promise.all([
    client.assertOutput("stdout", "14"),
    client.waitForEvent("terminated"),
    client.continueRequest(thread),
  ]);
}

async function pauses(client) {
  await Promise.all([client.configurationSequence(), client.launch({ program: "endless.pmc" })]);
  await stopsAt(client, () => client.pauseRequest(thread), "pause");
}

async function main() {
  for (const target of ["ir", "atmega328p", "propeller", "propeller-spin"]) {
    console.log(target);
    await withClient((client) => stepsBothWays(client, target));
  }
  await withClient(pauses);
  await withClient((client) => assert.rejects(client.launch({ program: "broken.pmc" }), /broken.pmc:1/));
  console.log("all passed");
}

main().then(
  () => process.exit(0),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);

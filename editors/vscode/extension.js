// Starts retrocc's language server and its debugger.
// @ts-check

const path = require("node:path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

const LANGUAGES = ["pmc", "spin", "myra", "autocode", "myrkvi", "retrocc-ir"];

/** @type {LanguageClient | undefined} */
let client;

function settings() {
  return vscode.workspace.getConfiguration("retrocc");
}

/** @returns {string} */
function program() {
  return settings().get("path") || "retrocc";
}

async function restart() {
  // One that never started cannot be stopped.
  await client?.dispose().catch(() => {});
  client = new LanguageClient(
    "retrocc",
    "retrocc",
    { command: program(), args: ["lsp"] },
    {
      // The server keeps quiet about TOML that is not retrocc's.
      documentSelector: [
        ...LANGUAGES.flatMap((language) => [
          { scheme: "file", language },
          { scheme: "untitled", language },
        ]),
        { scheme: "file", pattern: "**/*.toml" },
      ],
      initializationOptions: settings(),
      synchronize: { configurationSection: "retrocc" },
    },
  );
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(
      `Cannot start \`${program()} lsp\`. Install retrocc, or set retrocc.path.`,
    );
  }
}

/**
 * The flags that make the debugger build what the server checks.
 * @returns {string[]}
 */
function flagsOfSettings() {
  const { target, searchPath = [], defines = [] } = settings();
  return [
    ...(target ? ["-t", target] : []),
    ...searchPath.flatMap((/** @type {string} */ folder) => ["-L", folder]),
    ...defines.flatMap((/** @type {string} */ define) => ["-D", define]),
    "-O0",
  ];
}

/**
 * Fills in what a launch leaves out. Without a launch.json, that is everything.
 * @param {vscode.WorkspaceFolder | undefined} folder
 * @param {vscode.DebugConfiguration} launch
 * @returns {vscode.DebugConfiguration}
 */
function resolveDebugConfiguration(folder, launch) {
  const file = vscode.window.activeTextEditor?.document.fileName;
  return {
    program: file,
    args: flagsOfSettings(),
    cwd: folder?.uri.fsPath ?? (file && path.dirname(file)),
    stopOnEntry: !launch.type,
    ...launch,
    type: "retrocc",
    request: "launch",
    name: launch.name || "Debug this file",
  };
}

/** @param {vscode.ExtensionContext} context */
async function activate(context) {
  context.subscriptions.push(
    vscode.commands.registerCommand("retrocc.restart", restart),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("retrocc.path")) restart();
    }),
    vscode.debug.registerDebugConfigurationProvider("retrocc", { resolveDebugConfiguration }),
    vscode.debug.registerDebugAdapterDescriptorFactory("retrocc", {
      createDebugAdapterDescriptor: () =>
        new vscode.DebugAdapterExecutable(program(), ["debug", "--dap"]),
    }),
  );
  await restart();
}

function deactivate() {
  return client?.dispose();
}

module.exports = { activate, deactivate };

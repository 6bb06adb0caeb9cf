// Starts `ordlog lsp`, and gives each run a progress message that can cancel it.

import * as vscode from "vscode";
import { LanguageClient, type Middleware } from "vscode-languageclient/node";

const STOP = "ordlog.stop";

let client: LanguageClient | undefined;

const middleware: Middleware = {
  executeCommand(command, parameters, next): unknown {
    if (command === STOP) {
      return next(command, parameters);
    }
    const options = { location: vscode.ProgressLocation.Notification, title: "ordlog is running", cancellable: true };
    return vscode.window.withProgress(options, async (_progress, token): Promise<unknown> => {
      token.onCancellationRequested(() => void next(STOP, parameters));
      return await next(command, parameters);
    });
  },
};

async function restart(): Promise<void> {
  await deactivate();
  const command = vscode.workspace.getConfiguration("ordlog").get("path", "ordlog");
  const documentSelector = ["ordlog", "sls"].flatMap((language) =>
    ["file", "untitled"].map((scheme) => ({ language, scheme })),
  );
  client = new LanguageClient("ordlog", "ordlog", { command, args: ["lsp"] }, { documentSelector, middleware });
  try {
    await client.start();
  } catch {
    client = undefined;
    void vscode.window.showErrorMessage(`\`${command} lsp\` did not start. Install ordlog, or set ordlog.path.`);
  }
}

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  context.subscriptions.push(
    vscode.commands.registerCommand("ordlog.restart", restart),
    vscode.workspace.onDidChangeConfiguration(async (change) => {
      if (change.affectsConfiguration("ordlog.path")) {
        await restart();
      }
    }),
  );
  await restart();
}

export async function deactivate(): Promise<void> {
  const running = client;
  client = undefined;
  await running?.dispose();
}

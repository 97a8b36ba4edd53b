import * as fs from "node:fs";
import * as vscode from "vscode";
import { LanguageClient, type Middleware } from "vscode-languageclient/node";

/** The chosen program, else the one that the package carries, else the one on the PATH. */
export function serverPath(context: vscode.ExtensionContext): string {
  const chosen = vscode.workspace.getConfiguration("hybrid").get<string>("server.path");
  if (chosen) return chosen;
  const carried = context.asAbsolutePath(process.platform === "win32" ? "server/hybrid.exe" : "server/hybrid");
  return fs.existsSync(carried) ? carried : "hybrid";
}

export function createClient(context: vscode.ExtensionContext, middleware: Middleware): LanguageClient {
  const client = new LanguageClient(
    "hybrid",
    "Hybrid",
    { command: serverPath(context), args: ["lsp"] },
    {
      documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "hybrid" })),
      initializationOptions: () => vscode.workspace.getConfiguration("hybrid"),
      middleware,
    },
  );
  client.registerFeature({
    fillClientCapabilities(capabilities) {
      capabilities.experimental = { hybridChecks: true };
    },
    initialize: () => undefined,
    getState: () => ({ kind: "static" }),
    clear: () => undefined,
  });
  return client;
}

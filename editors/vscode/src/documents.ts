// Commands that open a new document, or ask about the active one.

import { execFile } from "node:child_process";
import { readFile } from "node:fs/promises";
import * as vscode from "vscode";
import type { Subject } from "./protocol";

async function openUnsaved(content: string): Promise<void> {
  await vscode.window.showTextDocument(await vscode.workspace.openTextDocument({ language: "hybrid", content }));
}

export async function openExample(context: vscode.ExtensionContext): Promise<void> {
  await openUnsaved(await readFile(context.asAbsolutePath("media/example.hyb"), "utf8"));
}

export async function importSpaceEx(server: string, given?: vscode.Uri): Promise<void> {
  const model = given ?? (await vscode.window.showOpenDialog({ filters: { SpaceEx: ["xml"] }, openLabel: "Import" }))?.[0];
  if (!model) return;
  execFile(server, ["import", model.fsPath], { maxBuffer: 64 << 20 }, (error, output, warnings) => {
    if (error) void vscode.window.showErrorMessage(warnings.trim() || error.message);
    else if (warnings.trim()) void vscode.window.showWarningMessage(warnings.trim());
    // With 2, the text is whole but has an error of its own.
    if (output && (!error || error.code === 2)) void openUnsaved(output);
  });
}

/** Asks for a system, and offers the selection or the name at the cursor. */
export async function askForSystem(view: Subject["view"]): Promise<Subject | undefined> {
  const editor = vscode.window.activeTextEditor;
  if (!editor) return undefined;
  const { document, selection } = editor;
  const range = selection.isEmpty ? document.getWordRangeAtPosition(selection.active) : selection;
  const name = await vscode.window.showInputBox({
    prompt: "A system, such as Tank || Valve(2)",
    value: range ? document.getText(range) : "",
  });
  return name ? { uri: document.uri.toString(), name, view } : undefined;
}

import * as vscode from "vscode";
import type { CheckStore } from "./checks";
import type { CheckStatus } from "./protocol";

const LABELS: Record<CheckStatus["state"], string> = {
  running: "$(sync~spin) # running",
  proved: "✓ # proved",
  refuted: "✗ # refuted",
  unknown: "? # unknown",
  mapped: "▦ # mapped",
  stale: "# stale",
  notRun: "# not run",
};

/** A count of the verdicts of the active document, in the status bar. */
export function showStatus(store: CheckStore): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("hybrid.status", vscode.StatusBarAlignment.Left);
  item.name = "Hybrid";
  const update = () => {
    const checks = store.of(vscode.window.activeTextEditor?.document.uri.toString() ?? "");
    if (checks.length === 0) {
      item.hide();
      return;
    }
    const counts = Object.entries(LABELS).flatMap(([state, label]) => {
      const count = checks.filter((check) => check.state === state).length;
      return count > 0 ? [label.replace("#", String(count))] : [];
    });
    const isRunning = checks.some((check) => check.state === "running");
    const hasFailed = checks.some((check) => check.unexpected);
    item.text = counts.join(" · ");
    item.tooltip = isRunning ? "Cancel verification" : "Verify all checks in this file";
    item.command = isRunning ? "hybrid.cancelAll" : "hybrid.verifyFile";
    item.backgroundColor = hasFailed ? new vscode.ThemeColor("statusBarItem.errorBackground") : undefined;
    item.show();
  };
  return vscode.Disposable.from(item, store.onDidChange(update), vscode.window.onDidChangeActiveTextEditor(update));
}

import * as path from "node:path";
import * as vscode from "vscode";
import type { CheckStore } from "./checks";
import type { CheckStatus, Checks, Subject } from "./protocol";

/** Mirrors the checks in the Testing view. The server runs them, whoever asked it to. */
export class CheckTests implements vscode.Disposable {
  private readonly controller = vscode.tests.createTestController("hybrid", "Hybrid");
  private readonly subscription: vscode.Disposable;
  private readonly titles = new WeakMap<vscode.TestItem, string>();
  /** VS Code keeps a result by its item's id, and shows it again when an item of that id comes back. */
  private readonly marked = new Set<string>();
  /** The checks whose result the run waits for. It ends with the last of them. */
  private readonly pending = new Set<vscode.TestItem>();
  private run?: vscode.TestRun;

  constructor(
    store: CheckStore,
    private readonly reasonOf: (subject: Subject) => Promise<string | undefined>,
  ) {
    this.subscription = store.onDidChange((checks) => {
      this.mirror(checks);
    });
    this.controller.createRunProfile("Verify", vscode.TestRunProfileKind.Run, async (request) => {
      const files = [...this.controller.items].map(([, file]) => file);
      const checks = (request.include ?? files).flatMap((item) => (item.parent ? [item] : [...item.children].map(([, check]) => check)));
      const isExcluded = (item?: vscode.TestItem) => item !== undefined && request.exclude?.includes(item);
      for (const check of checks.filter((item) => !isExcluded(item) && !isExcluded(item.parent))) {
        await vscode.commands.executeCommand("hybrid.verify", check.parent?.id, check.id);
      }
      // A verdict that is already known causes no notification.
      for (const check of checks) this.titles.delete(check);
      for (const { id } of files) this.mirror({ uri: id, checks: store.of(id) });
    });
  }

  private mirror({ uri, checks }: Checks): void {
    const resource = vscode.Uri.parse(uri);
    const file = this.controller.items.get(uri) ?? this.controller.createTestItem(uri, path.basename(resource.path), resource);
    if (checks.length > 0) this.controller.items.add(file);
    else this.controller.items.delete(uri);
    for (const [name, item] of [...file.children]) {
      if (checks.some((check) => check.name === name)) continue;
      this.titles.delete(item);
      this.finish(item);
      file.children.delete(name);
    }
    for (const check of checks) {
      const item = file.children.get(check.name) ?? this.controller.createTestItem(check.name, check.name, resource);
      item.range = new vscode.Range(check.line - 1, 0, check.line - 1, 0);
      item.description = check.title;
      file.children.add(item);
      if (this.titles.get(item) === check.title) continue;
      this.titles.set(item, check.title);
      const id = `${uri} ${check.name}`;
      if (check.state !== "notRun") this.marked.add(id);
      if (this.marked.has(id)) void this.record(uri, item, check);
    }
  }

  private async record(uri: string, item: vscode.TestItem, check: CheckStatus): Promise<void> {
    const run = (this.run ??= this.begin());
    this.pending.add(item);
    const hasFailed = check.unexpected || check.state === "unknown";
    const asked = hasFailed ? this.reasonOf({ uri, name: check.name, view: "check" }) : undefined;
    const reason = await asked?.catch(() => undefined);
    if (this.titles.get(item) !== check.title || this.run !== run) return;
    const message = new vscode.TestMessage(reason ?? check.title);
    if (check.state === "running") {
      run.started(item);
      return;
    }
    // Skipping takes the last mark away, so that no tick stays on text that has changed.
    if (check.state === "stale" || check.state === "notRun") run.skipped(item);
    else if (check.state === "unknown") run.errored(item, message);
    else if (check.unexpected) run.failed(item, message);
    else run.passed(item);
    this.finish(item);
  }

  private begin(): vscode.TestRun {
    // A continuous run neither opens the results panel nor takes the focus.
    const request = new vscode.TestRunRequest(undefined, undefined, undefined, true, true);
    const run = this.controller.createTestRun(request, undefined, false);
    run.token.onCancellationRequested(() => vscode.commands.executeCommand("hybrid.cancel"));
    return run;
  }

  private finish(item: vscode.TestItem): void {
    this.pending.delete(item);
    if (this.pending.size > 0) return;
    this.run?.end();
    this.run = undefined;
  }

  dispose(): void {
    this.subscription.dispose();
    this.controller.dispose();
  }
}

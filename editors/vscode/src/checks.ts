import * as vscode from "vscode";
import type { CheckStatus, Checks } from "./protocol";

/** The states of each document's checks. Only the server changes them, also when a document closes. */
export class CheckStore implements vscode.Disposable {
  private readonly documents = new Map<string, CheckStatus[]>();
  private readonly changed = new vscode.EventEmitter<Checks>();
  readonly onDidChange = this.changed.event;

  of(uri: string): CheckStatus[] {
    return this.documents.get(uri) ?? [];
  }

  update({ uri, checks }: Checks): void {
    if (checks.length > 0) this.documents.set(uri, checks);
    else this.documents.delete(uri);
    this.changed.fire({ uri, checks });
  }

  /** Without a server, no verdict is current. */
  clear(): void {
    for (const uri of [...this.documents.keys()]) this.update({ uri, checks: [] });
  }

  dispose(): void {
    this.changed.dispose();
  }
}

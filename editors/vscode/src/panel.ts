import { randomUUID } from "node:crypto";
import * as vscode from "vscode";
import type { Subject } from "./protocol";

/** What the page sends. Lines and columns start at 1. */
type PageMessage = { kind: "ready" } | { kind: "reveal"; file: string; line: number; column: number };

/** One panel beside the editor, which follows the picture that was last asked for. */
export class PicturePanel implements vscode.Disposable {
  private panel?: vscode.WebviewPanel;
  private subject?: Subject;
  private requests = 0;

  constructor(
    private readonly extension: vscode.Uri,
    private readonly draw: (subject: Subject) => Promise<string>,
  ) {}

  async show(subject: Subject): Promise<void> {
    this.subject = subject;
    this.panel ??= this.create();
    this.panel.title = subject.name;
    this.panel.reveal(this.panel.viewColumn ?? vscode.ViewColumn.Beside, true);
    await this.redraw();
  }

  /** Redraws if the picture is of this document and name. What is left out matches any. */
  async refresh(uri = this.subject?.uri, name = this.subject?.name): Promise<void> {
    if (this.subject?.uri === uri && this.subject?.name === name) await this.redraw();
  }

  private async redraw(): Promise<void> {
    if (!this.subject || !this.panel) return;
    const request = ++this.requests;
    const content = await this.draw(this.subject).then(
      (html) => ({ html }),
      (error: unknown) => ({ text: error instanceof Error ? error.message : String(error) }),
    );
    if (request === this.requests) await this.post(content);
  }

  private async post(content: object): Promise<void> {
    await this.panel?.webview.postMessage(content);
  }

  private create(): vscode.WebviewPanel {
    const media = vscode.Uri.joinPath(this.extension, "media");
    const panel = vscode.window.createWebviewPanel(
      "hybrid.picture",
      "Hybrid",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      { enableScripts: true, enableFindWidget: true, localResourceRoots: [media] },
    );
    const nonce = randomUUID();
    const script = panel.webview.asWebviewUri(vscode.Uri.joinPath(media, "panel.js"));
    panel.webview.html = `<!doctype html>
      <meta charset="utf-8">
      <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'nonce-${nonce}'">
      <style>[data-file] { cursor: pointer }</style>
      <div id="picture"></div>
      <script nonce="${nonce}" src="${script.toString()}"></script>`;
    panel.webview.onDidReceiveMessage((message: PageMessage) => (message.kind === "ready" ? this.redraw() : this.reveal(message)));
    panel.onDidDispose(() => (this.panel = undefined));
    return panel;
  }

  private async reveal({ file, line, column }: PageMessage & { kind: "reveal" }): Promise<void> {
    const own = vscode.Uri.parse(this.subject?.uri ?? "");
    const document = await vscode.workspace.openTextDocument(own.scheme === "file" ? vscode.Uri.file(file) : own);
    const editors = vscode.window.visibleTextEditors;
    const beside = editors.find((editor) => editor.document === document) ?? editors[0];
    const position = document.validatePosition(new vscode.Position(line - 1, column - 1));
    await vscode.window.showTextDocument(document, {
      viewColumn: beside?.viewColumn ?? vscode.ViewColumn.One,
      selection: new vscode.Range(position, position),
    });
  }

  dispose(): void {
    this.panel?.dispose();
  }
}

import { randomUUID } from "node:crypto";
import * as path from "node:path";
import * as vscode from "vscode";
import type { Subject } from "./protocol";

/** What the page sends. Lines and columns start at 1. */
type PageMessage = { kind: "ready" } | { kind: "reveal"; file: string; line: number; column: number };

export interface PictureSource {
  /** From then on the source says when that picture is out of date, whether or not its file is open. */
  draw(subject: Subject): Promise<string>;
  closed(): void;
}

/** One panel beside the editor, which follows the picture that was last asked for. */
export class PicturePanel implements vscode.Disposable {
  private panel?: vscode.WebviewPanel;
  private subject?: Subject;
  /** The subject that is being drawn, and whether it has changed since that began. */
  private drawing?: { subject: Subject; isOutdated: boolean };
  private readonly subscriptions = vscode.Disposable.from(
    vscode.workspace.onDidRenameFiles((event) => {
      this.followRename(event);
    }),
    vscode.workspace.onDidSaveTextDocument((document) => {
      this.followSaveAs(document);
    }),
  );

  constructor(
    private readonly extension: vscode.Uri,
    private readonly source: PictureSource,
  ) {}

  show(subject: Subject): void {
    this.panel ??= this.create();
    this.panel.reveal(this.panel.viewColumn ?? vscode.ViewColumn.Beside, true);
    this.follow(subject);
  }

  /** Redraws the picture, unless another one is meant. */
  refresh(meant = this.subject): void {
    const { subject } = this;
    if (!subject || subject.uri !== meant?.uri || subject.name !== meant.name) return;
    if (this.drawing?.subject === subject) this.drawing.isOutdated = true;
    else void this.redraw(subject);
  }

  private follow(subject: Subject): void {
    this.subject = subject;
    if (this.panel) this.panel.title = `${subject.name} · ${path.posix.basename(vscode.Uri.parse(subject.uri).path)}`;
    this.refresh();
  }

  private followRename({ files }: vscode.FileRenameEvent): void {
    const { subject } = this;
    const move = files.find(({ oldUri }) => `${subject?.uri ?? ""}/`.startsWith(`${oldUri.toString()}/`));
    if (subject && move) this.follow({ ...subject, uri: move.newUri.toString() + subject.uri.slice(move.oldUri.toString().length) });
  }

  /** VS Code has no event for Save As. It shows as a save of the same text under another name. */
  private followSaveAs(saved: vscode.TextDocument): void {
    const { subject } = this;
    const own = vscode.workspace.textDocuments.find(({ uri }) => uri.toString() === subject?.uri);
    const isCopy = own !== saved && saved.languageId === "hybrid" && own?.getText() === saved.getText();
    if (subject && isCopy) this.follow({ ...subject, uri: saved.uri.toString() });
  }

  /** One drawing at a time, since each may simulate. */
  private async redraw(subject: Subject): Promise<void> {
    const drawing = { subject, isOutdated: true };
    this.drawing = drawing;
    await this.post({ isOutdated: true });
    while (drawing.isOutdated && this.subject === subject) {
      drawing.isOutdated = false;
      const content = await this.source.draw(subject).then(
        (html) => ({ html }),
        (error: unknown) => ({ text: error instanceof Error ? error.message : String(error) }),
      );
      if (this.subject === subject) await this.post({ ...content, isOutdated: drawing.isOutdated });
    }
    if (this.drawing === drawing) this.drawing = undefined;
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
      <style>[data-file] { cursor: pointer } .outdated { opacity: 0.3; transition: opacity 0s 0.3s }</style>
      <div id="picture"></div>
      <script nonce="${nonce}" src="${script.toString()}"></script>`;
    panel.webview.onDidReceiveMessage((message: PageMessage) => {
      if (message.kind === "ready") this.refresh();
      else void this.reveal(message);
    });
    panel.onDidDispose(() => {
      this.panel = this.subject = undefined;
      this.source.closed();
    });
    return panel;
  }

  private async reveal({ file, line, column }: PageMessage & { kind: "reveal" }): Promise<void> {
    const own = vscode.Uri.parse(this.subject?.uri ?? "");
    const uri = own.scheme === "file" ? vscode.Uri.file(file) : own;
    const editors = vscode.window.visibleTextEditors;
    const beside = editors.find(({ document }) => document.uri.toString() === uri.toString()) ?? editors[0];
    const position = new vscode.Position(line - 1, column - 1);
    // `showTextDocument` would keep the document open for minutes after its tab has closed.
    await vscode.commands.executeCommand("vscode.open", uri, {
      viewColumn: beside?.viewColumn ?? vscode.ViewColumn.One,
      selection: new vscode.Range(position, position),
    });
  }

  dispose(): void {
    this.subscriptions.dispose();
    this.panel?.dispose();
  }
}

import * as vscode from "vscode";
import { DidChangeConfigurationNotification, type LanguageClient, type Middleware, State } from "vscode-languageclient/node";
import { CheckStore } from "./checks";
import { askForSystem, importSpaceEx, openExample } from "./documents";
import { PicturePanel } from "./panel";
import * as protocol from "./protocol";
import { createClient, serverPath } from "./server";
import { showStatus } from "./status";
import { CheckTests } from "./testing";

/** The server's commands that show something, which here goes to the panel. */
const VIEWS: Partial<Record<string, protocol.Subject["view"]>> = {
  "hybrid.show": "check",
  "hybrid.picture": "check",
  "hybrid.diagram": "diagram",
  "hybrid.simulate": "simulation",
};

let client: LanguageClient | undefined;

function running(): LanguageClient {
  if (!client?.isRunning()) throw new Error("The Hybrid server is not running.");
  return client;
}

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const store = new CheckStore();
  const panel = new PicturePanel(context.extensionUri, {
    draw: async (subject) => running().sendRequest(protocol.picture, subject),
    closed: () => void (client?.isRunning() && client.sendNotification(protocol.pictureClosed)),
  });
  const middleware: Middleware = {
    executeCommand: (command, given: string[], next): unknown => {
      const [view, uri, name] = [VIEWS[command], ...given];
      if (!view || !uri || !name) return next(command, given);
      panel.show({ uri, name, view });
      return undefined;
    },
  };

  const start = async () => {
    await deactivate();
    client = createClient(context, middleware);
    client.onNotification(protocol.checksChanged, (checks) => {
      store.update(checks);
    });
    client.onNotification(protocol.pictureChanged, (subject) => {
      panel.refresh(subject);
    });
    client.onDidChangeState(({ newState }) => {
      if (newState === State.Stopped) store.clear();
      if (newState !== State.Starting) panel.refresh();
    });
    // The client has already shown why it failed, and the commands must stay for another try.
    await client.start().catch(() => undefined);
  };
  const showSystem = (view: protocol.Subject["view"]) => async () => {
    const subject = await askForSystem(view);
    if (subject) panel.show(subject);
  };
  const commands = {
    "hybrid.verifyFile": () =>
      vscode.commands.executeCommand("hybrid.verify", vscode.window.activeTextEditor?.document.uri.toString()),
    "hybrid.cancelAll": () => vscode.commands.executeCommand("hybrid.cancel"),
    "hybrid.showDiagram": showSystem("diagram"),
    "hybrid.showSimulation": showSystem("simulation"),
    "hybrid.importSpaceEx": (model?: vscode.Uri) => importSpaceEx(serverPath(context), model),
    "hybrid.openExample": () => openExample(context),
    "hybrid.restart": start,
  };

  context.subscriptions.push(
    store,
    panel,
    showStatus(store),
    new CheckTests(store, async (subject) => (await running().sendRequest(protocol.outcome, subject))?.reason),
    vscode.workspace.onDidChangeConfiguration(async (change) => {
      if (change.affectsConfiguration("hybrid.server.path")) await start();
      else if (change.affectsConfiguration("hybrid")) {
        await client?.sendNotification(DidChangeConfigurationNotification.type, { settings: null });
      }
    }),
    ...Object.entries(commands).map(([name, run]) => vscode.commands.registerCommand(name, run)),
  );
  await start();
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) await client.dispose();
}

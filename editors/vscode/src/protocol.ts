// The server's own messages. They mirror protocol/src/editor.rs.

import { NotificationType, NotificationType0, RequestType } from "vscode-languageclient/node";

export interface CheckStatus {
  name: string;
  /** From 1. */
  line: number;
  state: "notRun" | "stale" | "running" | "proved" | "refuted" | "unknown" | "mapped";
  title: string;
  unexpected: boolean;
  ready: boolean;
}

export interface Checks {
  uri: string;
  checks: CheckStatus[];
}

export interface Subject {
  uri: string;
  name: string;
  view: "check" | "diagram" | "simulation";
}

export const checksChanged = new NotificationType<Checks>("hybrid/checks");
export const pictureChanged = new NotificationType<Subject>("hybrid/pictureChanged");
export const pictureClosed = new NotificationType0("hybrid/pictureClosed");
export const picture = new RequestType<Subject, string, void>("hybrid/picture");
export const outcome = new RequestType<Subject, { reason?: string } | null, void>("hybrid/outcome");

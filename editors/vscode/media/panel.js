// Runs in the panel. Pictures are swapped in place, so that a map fills in without losing the scroll position.

const editor = acquireVsCodeApi();
const picture = document.getElementById("picture");

window.addEventListener("message", ({ data }) => {
  picture.classList.toggle("outdated", data.isOutdated);
  if (data.html !== undefined) picture.innerHTML = data.html;
  else if (data.text !== undefined) picture.textContent = data.text;
});

document.addEventListener("click", (event) => {
  const link = event.target.closest("[data-file]");
  if (!link) return;
  event.preventDefault();
  const { file, line, column } = link.dataset;
  editor.postMessage({ kind: "reveal", file, line: Number(line), column: Number(column ?? 1) });
});

editor.postMessage({ kind: "ready" });

// Runs first. In the hidden frame of `follow.js`, the page only tells which version it is.
if (window.name === "retrocc-probe") {
  parent.postMessage(document.documentElement.dataset.version, "*");
  window.stop();
}

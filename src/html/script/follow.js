// Loads the page anew when `compare --watch` has written it again.
//
// A page on the disk may not read files, but it may show itself in a frame. There `probe.js` tells
// which version the file has now.

import { element } from "./dom.js";

/** In milliseconds. */
const LOOKING_INTERVAL = 400;

/** @param {string} version That of this page. */
export function follow(version) {
  /** @type {HTMLIFrameElement | null} */
  let frame = null;
  const timer = setInterval(() => {
    // A browser neither takes this address from its cache, nor refuses it as the page's own.
    const src = `${location.pathname}?look=${Date.now()}`;
    frame?.remove();
    frame = element("iframe", { src, name: "retrocc-probe", hidden: "" });
    document.body.append(frame);
  }, LOOKING_INTERVAL);
  window.addEventListener("message", ({ source, data }) => {
    if (source !== frame?.contentWindow || data === version) return;
    clearInterval(timer);
    location.reload();
  });
}

// For every page: downloads that need no other file, and folded parts that open in print.
(() => {
  "use strict";
  // A browser shows a local SVG file in place of the page, whatever the link asks for.
  for (const link of document.querySelectorAll("a[download]")) {
    link.href = link.dataset.content ?? link.closest("figure").querySelector("img").src;
  }

  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details:not([open])")];
    folded.forEach((details) => { details.open = true; });
  });
  addEventListener("afterprint", () => folded.forEach((details) => { details.open = false; }));
})();

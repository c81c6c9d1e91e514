// Sorts a table by a heading, and finds places by name. Cells without a value always come last.
(() => {
  "use strict";
  const byText = new Intl.Collator("en", { numeric: true }).compare;

  function value(cell) {
    const given = cell.dataset.value;
    if (given === undefined) return cell.textContent.trim();
    return given === "" ? null : Number(given);
  }

  function sortBy(heading) {
    const table = heading.closest("table"), body = table.tBodies[0];
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const rows = [...body.rows].map((row) => [value(row.cells[heading.cellIndex]), row]);
    rows.sort(([a], [b]) => {
      if (a === null || b === null) return (a === null) - (b === null);
      return sign * (typeof a === "number" ? a - b : byText(a, b));
    });
    body.append(...rows.map(([, row]) => row));
  }

  for (const button of document.querySelectorAll("th button")) {
    button.addEventListener("click", () => sortBy(button.parentElement));
  }

  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const find = document.querySelector(".find");
  if (!find) return;
  const input = find.querySelector("input");

  function filter() {
    const wanted = input.value.trim();
    for (const row of document.querySelectorAll("tr[data-place]")) {
      const names = `${row.querySelector("a").textContent} ${row.dataset.place}`;
      row.hidden = !plain(names).includes(plain(wanted));
    }
    const isFound = document.querySelector("#places tbody tr:not([hidden])");
    find.querySelector("[role=status]").textContent = isFound ? "" : `No place matches “${wanted}”.`;
  }

  find.hidden = false;
  input.addEventListener("input", filter);
  // After Back, the browser puts the text back without an input event, just after this one.
  addEventListener("pageshow", () => setTimeout(filter));
})();

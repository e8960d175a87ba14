"use strict";

function sortBy(header) {
  const sign = header.ariaSort === "ascending" ? -1 : 1;
  for (const other of header.parentElement.cells) other.ariaSort = null;
  header.ariaSort = sign > 0 ? "ascending" : "descending";
  const compare = header.classList.contains("n") ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
  const body = header.closest("table").tBodies[0];
  const keyed = Array.from(body.rows, (row) => [row.cells[header.cellIndex].textContent.trim(), row]);
  // Empty cells come last in either direction.
  keyed.sort(([a], [b]) => !a - !b || sign * compare(a, b));
  body.append(...keyed.map(([, row]) => row));
}

function zoomOut(section) {
  for (const place of section.querySelectorAll("[data-root-id]")) {
    Bokeh.documents[0].get_model_by_id(place.dataset.rootId).reset.emit();
  }
}

// Bokeh takes every touch on a chart for its tools. On a phone, charts fill the screen, and it could not be scrolled.
function allowScrolling() {
  if (!Bokeh.documents[0]?.is_idle) return setTimeout(allowScrolling, 100);
  for (const place of document.querySelectorAll("[data-root-id]")) {
    Bokeh.index.get_one_by_id(place.dataset.rootId).canvas_view.events_el.style.touchAction = "pan-y";
  }
}

if (window.Bokeh) allowScrolling();
for (const header of document.querySelectorAll("th")) header.addEventListener("click", () => sortBy(header));
for (const button of document.querySelectorAll(".reset")) {
  button.addEventListener("click", () => zoomOut(button.closest("section, details")));
}

// Small comforts. Every page works without them.

// A refused form's reasons are the first thing that a keyboard or a screen reader meets.
document.getElementById("problems")?.focus();

// On a phone a table's row becomes a block, in which each cell needs its column's heading.
for (const table of document.querySelectorAll("table.labelled")) {
  const headings = [...table.tHead.rows[0].cells].map((cell) => cell.textContent);
  for (const cell of table.querySelectorAll("tbody td:not([data-label], [colspan])")) {
    if (headings[cell.cellIndex]) cell.dataset.label = headings[cell.cellIndex];
  }
}

// A table that scrolls sideways must be reachable by keyboard.
for (const frame of document.querySelectorAll(".scroll")) {
  if (frame.scrollWidth > frame.clientWidth) frame.tabIndex = 0;
}

// `data-when="kind=swap loan"` shows an element only while the field `kind` has such a value.
// A hidden fieldset is not sent.
function showWhatApplies() {
  for (const part of document.querySelectorAll("[data-when]")) {
    const [name, values] = part.dataset.when.split("=");
    const chosen = new FormData(part.closest("form")).getAll(name);
    part.hidden = !values.split(" ").some((value) => chosen.includes(value));
    if (part instanceof HTMLFieldSetElement) part.disabled = part.hidden;
  }
}
document.addEventListener("change", showWhatApplies);
addEventListener("pageshow", showWhatApplies);
showWhatApplies();

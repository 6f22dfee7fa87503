// Sorts a table by the column whose heading is clicked. A second click reverses the order.
// It reads cells as text and only moves rows, so nothing in a cell is ever taken for markup.
"use strict";

const NOTHING = "-";
const collator = new Intl.Collator("en", { numeric: true }); // p2 comes before p10.

function compareNumbers(left, right) {
  return Number(left.replaceAll(",", "")) - Number(right.replaceAll(",", ""));
}

function sortBy(heading) {
  const ascending = heading.getAttribute("aria-sort") !== "ascending";
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");

  const compare = heading.classList.contains("number") ? compareNumbers : collator.compare;
  const textOf = (row) => row.cells[heading.cellIndex].textContent;
  const body = heading.closest("table").tBodies[0];
  const rows = Array.from(body.rows);
  const filled = rows.filter((row) => textOf(row) !== NOTHING);
  const empty = rows.filter((row) => textOf(row) === NOTHING);
  const sign = ascending ? 1 : -1;
  filled.sort((left, right) => sign * compare(textOf(left), textOf(right)));
  // Rows without a figure come last in either order.
  body.replaceChildren();
  for (const row of filled.concat(empty)) body.append(row);
}

for (const heading of document.querySelectorAll("thead th")) {
  // A button can also be reached and pressed with the keyboard.
  const button = document.createElement("button");
  button.textContent = heading.textContent;
  heading.replaceChildren(button);
  heading.addEventListener("click", () => sortBy(heading));
}

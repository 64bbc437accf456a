const FEWEST_TO_FILTER = 10;
const collator = new Intl.Collator("en-GB", { numeric: true });

// Figures sort the largest first, and text from A to Z. A second click reverses that. Unknowns always come last.
function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const figures = heading.classList.contains("n");
  const descending = heading.ariaSort ? heading.ariaSort === "ascending" : figures;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  const keyed = [...body.rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, key: figures ? cell.dataset.value : cell.textContent };
  });
  const compare = figures ? (a, b) => a - b : collator.compare;
  keyed.sort((a, b) => (a.key && b.key ? compare(a.key, b.key) * (descending ? -1 : 1) : !a.key - !b.key));
  body.replaceChildren();
  for (const { row } of keyed) body.append(row);
}

function addSorting(table) {
  for (const heading of table.tHead.rows[0].cells) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => sortBy(heading));
  }
}

// A row stays if a word in it starts with each word that is typed. "zone 1" does not find zone 12.
function addFilter(table) {
  const rows = [...table.tBodies[0].rows];
  const wordsOf = (text) => text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, " ");
  const texts = rows.map((row) => ` ${wordsOf([...row.cells].map((cell) => cell.textContent).join(" "))} `);
  const box = Object.assign(document.createElement("input"), { type: "search", placeholder: `Filter ${rows.length} rows` });
  const count = document.createElement("small");
  box.setAttribute("aria-label", box.placeholder);
  count.setAttribute("aria-live", "polite");
  box.addEventListener("input", () => {
    const wanted = `${wordsOf(box.value)} `.match(/zone \d+ |\S+/g) ?? [];
    rows.forEach((row, place) => { row.hidden = !wanted.every((word) => texts[place].includes(` ${word}`)); });
    count.textContent = wanted.length ? `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows` : "";
  });
  table.parentElement.before(box, count);
}

for (const table of document.querySelectorAll("main table")) {
  if (table.tBodies[0].rows.length > 1) addSorting(table);
  if (table.tBodies[0].rows.length >= FEWEST_TO_FILTER) addFilter(table);
}

// The map's descriptions become its tooltips.
for (const shape of document.querySelectorAll("svg path[aria-label]")) {
  const title = document.createElementNS(shape.namespaceURI, "title");
  title.textContent = shape.getAttribute("aria-label");
  shape.append(title);
}

// The address names the payer that is open, so that Back closes it.
const dialog = document.querySelector("dialog");

function openPayer() {
  const payer = document.getElementById(location.hash.slice(1));
  if (!(payer instanceof HTMLTemplateElement)) return dialog.close();
  dialog.querySelector("article").replaceChildren(payer.content.cloneNode(true));
  if (!dialog.open) dialog.showModal();
  dialog.scrollTop = 0;
}

dialog.addEventListener("close", () => {
  if (!dialog.open && location.hash.startsWith("#payer-")) history.replaceState(null, "", "#-");
});
addEventListener("hashchange", openPayer);
openPayer();

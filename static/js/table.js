// The typing table behaves a little like a spreadsheet: Enter and the arrows move, and a pasted block spreads out.

const body = document.querySelector(".typing tbody");
const fieldAt = (row, column) => body.rows[row]?.cells[column]?.querySelector("input:not([type=hidden])");
const placeOf = (field) => [field.closest("tr").sectionRowIndex, field.closest("td, th").cellIndex];

function addRow() {
  const row = body.lastElementChild.cloneNode(true);
  const number = body.rows.length + 1;
  for (const field of row.querySelectorAll("input")) {
    field.name = field.name.replace(/\d+$/, number);
    field.ariaLabel = field.ariaLabel.replace(/\d+$/, number);
    field.value = "";
  }
  body.append(row);
}

document.getElementById("add-row").addEventListener("click", addRow);

body.addEventListener("keydown", (event) => {
  const move = { Enter: 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!move) return;
  event.preventDefault();
  const [row, column] = placeOf(event.target);
  fieldAt(row + move, column)?.select();
});

body.addEventListener("paste", (event) => {
  const lines = event.clipboardData.getData("text").replace(/\r?\n$/, "").split(/\r?\n/).map((line) => line.split("\t"));
  const [row, column] = placeOf(event.target);
  if (lines.length === 1 && lines[0].length === 1) return;
  event.preventDefault();
  if (column + Math.max(...lines.map((cells) => cells.length)) > body.rows[0].cells.length) {
    document.querySelector("main .outcome").textContent = "That is wider than this table. Paste it under Upload values.";
    return;
  }
  while (body.rows.length <= row + lines.length) addRow();
  lines.forEach((cells, down) => cells.forEach((text, across) => (fieldAt(row + down, column + across).value = text)));
});

// A refusal begins with the series and the year, which name the cell.
document.addEventListener("htmx:after:swap", () => {
  const message = document.querySelector("main .outcome .error")?.textContent.trim() ?? "";
  for (const field of body.querySelectorAll("td input")) {
    const year = field.closest("tr").querySelector("[name^='year.']").value.trim();
    const heading = body.parentElement.tHead.rows[0].cells[placeOf(field)[1]];
    const series = heading.querySelector("input")?.value ?? heading.textContent;
    field.ariaInvalid = message.startsWith(`${series.trim()}, ${year}:`) ? "true" : null;
  }
});

// What is typed survives a look at the preview or at another page, until the stock's records change.
const form = body.closest("form");
const draft = `${location.href} ${form.elements.drawn_at.value}`;
const typed = () => [...form.querySelectorAll("input:not([type=hidden])")].filter((f) => f.value !== f.defaultValue);

for (const [name, value] of JSON.parse(sessionStorage.getItem(draft) ?? "[]")) {
  while (!form.elements[name] && body.rows.length < 500) addRow();
  if (form.elements[name]) form.elements[name].value = value;
}
addEventListener("pagehide", () => sessionStorage.setItem(draft, JSON.stringify(typed().map((f) => [f.name, f.value]))));

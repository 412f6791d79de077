// Lists of fields that grow and shrink by a row. A row left blank counts for nothing.

function clear(row) {
  for (const field of row.querySelectorAll("input, textarea")) field.value = "";
  for (const field of row.querySelectorAll("select")) field.selectedIndex = 0;
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-add-row]")) {
    const rows = target.previousElementSibling;
    const row = rows.appendChild(rows.lastElementChild.cloneNode(true));
    clear(row);
    row.querySelector("input, select").focus();
  }
  if (target.matches("[data-remove-row]")) {
    const [row, form] = [target.parentElement, target.form];
    if (row.parentElement.children.length > 1) row.remove();
    else clear(row);
    form.dispatchEvent(new Event("input", { bubbles: true }));
  }
});

// A list marked data-names-of offers the names typed in the fields of that name.
function offerNames() {
  for (const list of document.querySelectorAll("datalist[data-names-of]")) {
    const fields = document.getElementsByName(list.dataset.namesOf);
    list.replaceChildren(...[...fields].filter((field) => field.value).map((field) => new Option(field.value)));
  }
}
document.addEventListener("change", offerNames);
offerNames();

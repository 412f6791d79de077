// Lists of fields that grow by a row. A row left blank counts for nothing.

document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-add-row]")) return;
  const rows = target.previousElementSibling;
  const row = rows.appendChild(rows.lastElementChild.cloneNode(true));
  for (const field of row.querySelectorAll("input")) field.value = "";
  row.querySelector("input").focus();
});

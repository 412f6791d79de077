// Under a trial's choice of rule, this shows the values that the rule asks of the stock.

function show() {
  for (const place of document.querySelectorAll("[data-asked]")) {
    const rule = place.parentElement.querySelector("select[name$='_rule']").value;
    const asked = document.getElementById(`asked-by-${rule}`);
    place.innerHTML = asked?.innerHTML ?? "";
    place.hidden = !asked;
  }
}

// A click may have added or cleared a row.
for (const event of ["change", "click"]) document.addEventListener(event, show);
show();

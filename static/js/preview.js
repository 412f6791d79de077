// The preview of an upload is redrawn in place. Without this, its buttons load the page again.

const preview = document.getElementById("preview");
// Each click builds on the answer to the one before, so they are sent one at a time.
const waiting = [];
let sending = null;
let isBusy = true; // until htmx listens

function sendNext() {
  if (isBusy || !waiting.length) return;
  sending = waiting.shift();
  preview.dispatchEvent(new Event("redraw"));
}

function redraw(point = "") {
  if (point || !waiting.length) waiting.push({ point, tool: preview.querySelector("[name=tool]:checked")?.value });
  sendNext();
}

preview.addEventListener("click", (event) => {
  const button = event.target.closest("button[formaction]");
  if (!button) return;
  event.preventDefault();
  redraw(button.value);
});

const CHOICES = "select, [list=destinations], [name=add_all]";
preview.addEventListener("change", ({ target }) => {
  if (target.matches(CHOICES)) redraw();
});

function isChanged(field) {
  if (field.type === "checkbox") return field.checked !== field.defaultChecked;
  if (!field.options) return field.value !== field.defaultValue;
  const drawn = [...field.options].findLastIndex((option) => option.defaultSelected);
  return field.selectedIndex !== Math.max(drawn, 0);
}

// A choice may have been made before the scripts arrived. htmx starts from a timer, and this one follows it.
document.addEventListener("DOMContentLoaded", () => setTimeout(() => {
  if ([...preview.querySelectorAll(`${CHOICES}, [name=search]`)].some(isChanged)) redraw();
  isBusy = false;
  sendNext();
}));

let typing;
preview.addEventListener("input", ({ target }) => {
  if (target.name !== "search") return;
  clearTimeout(typing);
  typing = setTimeout(redraw, 400);
});

preview.addEventListener("htmx:config:request", ({ detail }) => {
  isBusy = true;
  preview.ariaBusy = "true";
  if (sending?.point) detail.ctx.request.body.set("point", sending.point);
  if (sending?.tool) detail.ctx.request.body.set("tool", sending.tool);
  sending = null;
});

preview.addEventListener("htmx:finally:request", () => {
  isBusy = false;
  preview.ariaBusy = "false";
  setTimeout(sendNext);
});

// The sheet scrolls, within its own frame, to the cell at fault or the row that was asked for.
let shown = "";
function scrollSheet() {
  const sheet = document.getElementById("sheet");
  if (!sheet || sheet.dataset.shows === shown) return;
  shown = sheet.dataset.shows;
  for (const key of shown.split(" ")) {
    const heading = document.getElementById(`point-${key}`)?.parentElement;
    if (heading?.scope === "row") sheet.scrollTop = heading.parentElement.offsetTop - sheet.clientHeight / 2;
    if (heading?.scope === "col") sheet.scrollLeft = heading.offsetLeft - sheet.clientWidth / 2;
  }
}
document.addEventListener("htmx:after:swap", scrollSheet);
scrollSheet();

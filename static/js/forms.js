// What every page needs: forms that keep what was typed, and a word when the server cannot be reached.

const banner = document.getElementById("connection");
const troubles = new Map();

// While there is any trouble, figures on the page are struck out, since they may not match the choices shown.
export function trouble(source, message) {
  if (message) troubles.set(source, message);
  else troubles.delete(source);
  banner.textContent = [...troubles.values()][0] ?? "";
  banner.hidden = troubles.size === 0;
  document.body.classList.toggle("stale", [...troubles.keys()].some((key) => key !== "form"));
}

const sourceOf = (event) => (event.detail.ctx?.sourceElement?.matches("[data-redraws]") ? "redraw" : "form");

document.addEventListener("htmx:error", (event) => {
  if (!event.detail.ctx?.request) return;
  trouble(sourceOf(event), "The server did not answer. What you typed is still here: try again in a moment.");
});

document.addEventListener("htmx:before:swap", (event) => {
  const { response, text } = event.detail.ctx;
  const source = sourceOf(event);
  // A refusal must not replace a region that holds the person's choices.
  if (source === "redraw" && response?.status >= 400) {
    event.preventDefault();
    trouble(source, new DOMParser().parseFromString(text, "text/html").body.textContent.trim());
  } else {
    trouble(source, null);
  }
});

document.addEventListener("htmx:after:swap", (event) => {
  for (const field of document.querySelectorAll(":is(input, select)[data-set]")) {
    if (field !== document.activeElement && !field.validity.customError) field.value = field.dataset.set;
  }
  const target = event.detail.ctx.target;
  if (!target?.matches?.(".outcome")) return;
  target.scrollIntoView({ block: "nearest" });
  // Once a person has been told what changed, sending the form again is their answer to that.
  const told = target.querySelector("[data-seen]");
  const { seen } = target.closest("form").elements;
  if (told && seen) seen.value = told.dataset.seen;
  if (target.querySelector("[data-done]")) {
    for (const field of target.closest("form").querySelectorAll("textarea, input[type=text]")) field.value = "";
  }
});

// The second half of a double click is no answer to a refusal that the first half drew.
document.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.type === "submit" && event.target.form?.elements.seen) event.preventDefault();
});

// Forms turn off the browser's own memory, which could set old figures beside new results. Reasons alone come back.
const reasons = () => document.querySelectorAll("form [name=reason], form [name^='why.']");
const reasonKey = ({ form, name }, at) => [location.pathname, form.getAttribute("action"), name, at].join(" ");
const sent = new WeakSet();
document.addEventListener("htmx:after:request", ({ target, detail }) => detail.ctx.response.status < 400 && sent.add(target));
addEventListener("pagehide", () => reasons().forEach((own, at) => sessionStorage.setItem(reasonKey(own, at), sent.has(own.form) ? "" : own.value)));
if (performance.getEntriesByType("navigation")[0]?.type === "back_forward") {
  reasons().forEach((own, at) => (own.value ||= sessionStorage.getItem(reasonKey(own, at)) ?? ""));
}

// A receipt is for the text that was sent, not the next one typed.
document.addEventListener("input", ({ target }) => target.form?.querySelector(".outcome:has([data-done])")?.replaceChildren());

// A doubt and its tick are about the number that was sent, not the next one typed.
document.addEventListener("input", ({ target }) => {
  if (["confirmed", "assumed"].includes(target.name) || [...reasons()].includes(target)) return;
  for (const tick of document.querySelectorAll(".outcome [name=confirmed]")) tick.closest(".outcome").replaceChildren();
});

// A search for more reviews keeps those that are ticked, and lists none twice.
document.addEventListener("htmx:before:swap", (event) => {
  if (event.detail.ctx.target?.id !== "choosable") return;
  const kept = document.getElementById("kept");
  for (const tick of kept.querySelectorAll("[name=review]:not(:checked)")) tick.closest(".person").remove();
  for (const tick of document.querySelectorAll("#choosable [name=review]:checked")) kept.append(tick.closest(".person"));
});

document.addEventListener("htmx:after:swap", () => {
  const listed = new Set();
  for (const tick of document.querySelectorAll(".picker [name=review]")) {
    if (listed.has(tick.value)) tick.closest(".person").remove();
    listed.add(tick.value);
  }
});

// Enter in that search would open the meeting.
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches(".picker [type=search]")) event.preventDefault();
});

async function copy(text) {
  // The clipboard API is absent over plain HTTP.
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  const field = Object.assign(document.createElement("textarea"), { value: text });
  document.body.append(field);
  field.select();
  document.execCommand("copy");
  field.remove();
}

document.addEventListener("click", async ({ target }) => {
  if (target.matches("[data-return]")) {
    const here = location.pathname + location.search;
    target.search = location.pathname === target.pathname ? location.search : new URLSearchParams({ next: here });
  }
  if (target.matches("[data-back]")) history.back();
  if (target.matches("[data-copy]")) {
    const text = target.dataset.copy;
    await copy(text.startsWith("/") ? location.origin + text : text);
    const label = target.textContent;
    target.textContent = "Copied";
    setTimeout(() => (target.textContent = label), 1500);
  }
});

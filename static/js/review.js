// The review page's controls. The server does all the arithmetic: this only tells it that a choice changed.

import { reviewRedrawn } from "./seen.js";

const CHOICE = /^((gap|agreed|replace|if|set)\.|previous$)/;
let isBusy = true; // until htmx listens
let isWanted = false;
let isUnpublished = false;
let isOwn = false; // whether the person asked for the redraw that is under way
let isSliding = false;
let isPartial = false;

// One request at a time, always with the newest choices, so a slow answer cannot overwrite a newer one.
export function recompute({ publish = true } = {}) {
  isUnpublished ||= publish;
  isOwn ||= publish;
  isWanted = true;
  if (isBusy || !document.querySelector("#review[data-redraws]")) return;
  const leading = document.getElementById("leading");
  if (leading) leading.elements.publish.value = isUnpublished ? "yes" : "";
  [isBusy, isWanted, isPartial, isSliding] = [true, false, isSliding, false];
  htmx.trigger("#review", "recompute");
}

// While a slider moves only the result is asked for. The rest of the page follows as soon as it pauses.
document.addEventListener("htmx:config:request", ({ target, detail }) => {
  if (target.id === "review" && isPartial) detail.ctx.request.headers["Tacroom-Part"] = "result";
});

document.addEventListener("htmx:finally:request", ({ target, detail }) => {
  if (target.id !== "review") return;
  const status = detail.ctx.response?.status;
  const hasFailed = !status || status >= 500;
  if (!hasFailed && !isWanted) isUnpublished = false;
  setTimeout(() => {
    isBusy = false;
    if (isWanted || isPartial || hasFailed) return recompute({ publish: false });
    reviewRedrawn(isOwn);
    isOwn = false;
  }, hasFailed ? 1500 : 0);
});

document.addEventListener("outdated", () => recompute({ publish: false }));

function restSlider(slider) {
  const [range, field] = slider.querySelectorAll("input");
  const value = Number((field.value || field.placeholder).replace(",", ".").replace(/\s/g, ""));
  if (Number.isFinite(value)) range.value = value;
}

// The projector turns to whatever the chair is working on.
function project(section) {
  const show = document.getElementById("choices").elements.show;
  if (show) show.value = section;
}

// Set the controls from a query. `whole` takes in the question and the pins as well as the choices.
export function applyChoices(query, { whole = false, publish = true } = {}) {
  const form = document.getElementById("choices");
  const wanted = new URLSearchParams(query);
  for (const field of form.querySelectorAll("input[name]")) {
    if (!whole && !CHOICE.test(field.name)) continue;
    if (field.type === "radio") field.checked = wanted.get(field.name) === field.value;
    else field.value = wanted.get(field.name) ?? "";
  }
  for (const [name, value] of wanted) {
    if (!form.elements[name]) form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
  }
  document.querySelectorAll(".slider").forEach(restSlider);
  recompute({ publish });
}

document.addEventListener("input", ({ target }) => {
  if (!target.closest("#choices")) return;
  isSliding = target.type === "range";
  if (isSliding) target.nextElementSibling.value = target.value;
  else if (target.closest(".slider")) restSlider(target.closest(".slider"));
  else if (target.name.startsWith("agreed.")) target.closest(".option").querySelector("[type=radio]").checked = true;
  const section = target.closest("#gaps, #questions");
  if (section) project(section.id);
  recompute();
});

function isChanged(field) {
  if (field.type === "radio") return field.checked && !field.defaultChecked;
  return field.value !== Object.assign(field.cloneNode(), { value: field.defaultValue }).value; // a slider rounds
}

// On a slow network the controls are there before this script, and what was entered by then must count.
document.addEventListener("DOMContentLoaded", () => setTimeout(() => {
  for (const field of [...document.querySelectorAll("#choices input")].filter(isChanged)) {
    field.dispatchEvent(new Event("input", { bubbles: true }));
  }
  isBusy = isSliding = false;
  if (isWanted) recompute({ publish: false });
}));

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-apply]")) applyChoices(target.dataset.apply);
  if (target.matches("[data-all]")) {
    for (const radio of document.querySelectorAll(`#gaps [type=radio][value="${target.dataset.all}"]:enabled`)) radio.checked = true;
    recompute();
  }
  if (target.matches("[data-pins]")) {
    target.form.elements.pins.value = target.dataset.pins;
    project(target.dataset.pins ? "scenarios" : "rule");
    recompute();
  }
  if (target.matches("[data-clear]")) {
    for (const slider of document.querySelectorAll(".slider")) {
      slider.querySelector("[name]").value = "";
      restSlider(slider);
    }
    recompute();
  }
});

document.addEventListener("submit", (event) => {
  if (event.target.id === "choices") event.preventDefault();
});

// What is adopted, judged or proposed is what is on the screen, so not while the screen is about to change or failed to.
document.addEventListener("htmx:before:request", (event) => {
  if (!["adopting", "giving-verdict", "proposing"].includes(event.target.id) || !(isBusy || document.body.matches(".stale"))) return;
  event.preventDefault();
  event.target.querySelector(".outcome").textContent = "The page was still updating. Check the figure, and press again.";
});

// The address always reopens this view. Browsers limit how often it may change.
let waiting;
document.addEventListener("htmx:after:swap", () => {
  clearTimeout(waiting);
  const address = document.getElementById("choices")?.dataset.address;
  if (address) waiting = setTimeout(() => history.replaceState(null, "", address), 300);
});

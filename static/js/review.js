// The review page's controls. The server does all the arithmetic: this only tells it that a choice changed.

const recompute = () => htmx.trigger("#review", "recompute");

function restSlider(slider) {
  const [range, field] = slider.querySelectorAll("input");
  const value = Number((field.value || field.placeholder).replace(",", ".").replace(/\s/g, ""));
  if (Number.isFinite(value)) range.value = value;
}

document.addEventListener("input", ({ target }) => {
  if (!target.closest("#choices")) return;
  if (target.type === "range") target.nextElementSibling.value = target.value;
  else if (target.closest(".slider")) restSlider(target.closest(".slider"));
  else if (target.name.startsWith("agreed.")) target.closest(".option").querySelector("[type=radio]").checked = true;
  recompute();
});

document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-clear]")) return;
  for (const slider of document.querySelectorAll(".slider")) {
    slider.querySelector("[name]").value = "";
    restSlider(slider);
  }
  recompute();
});

document.addEventListener("submit", (event) => {
  if (event.target.id === "choices") event.preventDefault();
});

// The chair adopts what is on the screen, so not while the screen is about to change or failed to.
document.addEventListener("htmx:before:request", (event) => {
  const unsettled = document.querySelector("#review.htmx-request") || document.body.matches(".stale");
  if (event.target.id === "adopting" && unsettled) event.preventDefault();
});

// The address always reopens this view. Browsers limit how often it may change.
let waiting;
document.addEventListener("htmx:after:swap", () => {
  clearTimeout(waiting);
  const address = document.getElementById("choices")?.dataset.address;
  if (address) waiting = setTimeout(() => history.replaceState(null, "", address), 300);
});

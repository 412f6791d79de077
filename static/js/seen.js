// What is signed is what was seen. A form keeps the figure that its author saw, whatever the screen does next, and
// the server refuses it if that has changed. It takes a new figure only from the author's own hand.

const lastShown = new WeakMap();
const parse = (token) => JSON.parse(token || "{}");
const essence = (seen) => JSON.stringify({ ...seen, length: 0 });
const element = (name, properties) => Object.assign(document.createElement(name), properties);

function change(seen, current) {
  if (seen.figure && current.figure && seen.figure !== current.figure) {
    return `The figure has changed from ${seen.figure} to ${current.figure}.`;
  }
  if (current.adopted && current.adopted !== seen.adopted) return `${current.figure} has just been adopted.`;
  if (seen.figure && current.further_results && current.further_results !== seen.further_results) {
    return `The further results have changed to ${current.further_results}.`;
  }
  return "The review's data or choices have changed.";
}

export function takeCurrent(form) {
  form.elements.seen.value = form.elements.seen.dataset.current;
  tellIfMoved(form);
}

export function tellIfMoved(form) {
  const field = form.elements.seen;
  const place = form.querySelector(".overtaken");
  const [seen, current] = [parse(field.value), parse(field.dataset.current)];
  // After a refusal the form may know of more than the page has drawn yet.
  if (essence(seen) === essence(current) || seen.length > current.length) return place.replaceChildren();
  // An earlier refusal or receipt speaks of a figure that is gone.
  form.querySelector(".outcome:has([data-seen])")?.replaceChildren();
  const warning = element("div", { className: "warning" });
  const accept = element("button", { type: "button", textContent: "I have seen the change" });
  accept.addEventListener("click", () => takeCurrent(form));
  warning.append(element("p", { textContent: `${change(seen, current)} Say that you have seen this before you go on.` }), accept);
  place.replaceChildren(warning);
  if (form.contains(document.activeElement)) place.scrollIntoView({ block: "nearest" });
}

// After a redraw. `isOwn` says whether the person asked for it, by changing a control.
export function reviewRedrawn(isOwn) {
  for (const field of document.querySelectorAll("#review [name=seen][data-current]")) {
    const before = lastShown.get(field) ?? parse(field.value);
    const now = parse(field.dataset.current);
    lastShown.set(field, now);
    // New data can arrive in the same redraw as a choice, and were not chosen.
    const wasChosen = isOwn && before.choices !== now.choices && before.inputs === now.inputs;
    if (wasChosen) takeCurrent(field.form);
    else tellIfMoved(field.form);
  }
}

document.addEventListener("htmx:after:swap", ({ detail }) => {
  const form = detail.ctx.target?.closest?.(".outcome")?.closest("form");
  if (form?.querySelector(".overtaken")) tellIfMoved(form);
});

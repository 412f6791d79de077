// The dissent form's list of what can be dissented from: each item's decision, and the figure on the screen.

import { takeCurrent, tellIfMoved } from "./seen.js";

const form = document.getElementById("dissenting");
const subjects = { decided: [], discussed: null, position: 0 };
let isPicked = false;

function options() {
  const { decided, discussed } = subjects;
  const listed = [];
  for (const decision of decided) {
    const isDiscussed = discussed?.position === decision.position;
    if (isDiscussed) listed.push({ ...discussed, kind: "discussed" });
    if (!isDiscussed || JSON.parse(decision.seen).adopted) listed.push({ ...decision, kind: "decided" });
  }
  return listed.map(({ label, position, seen, kind }) => {
    const option = new Option(label, position);
    Object.assign(option.dataset, { seen, kind });
    return option;
  });
}

// Until its author has begun, the form follows the screen. From then on it keeps what they saw.
export function listSubjects(news) {
  Object.assign(subjects, news);
  if (!form || !subjects.decided.length || !subjects.position) return;
  const { position, text, seen } = form.elements;
  const hasBegun = Boolean(text.value || isPicked);
  const wanted = hasBegun ? position.value : String(subjects.position);
  const kind = hasBegun ? position.selectedOptions[0]?.dataset.kind : "discussed";
  const listed = options();
  const sameItem = listed.filter((option) => option.value === wanted);
  const chosen = sameItem.find((option) => option.dataset.kind === kind) ?? sameItem[0] ?? listed[0];
  position.replaceChildren(...listed);
  chosen.selected = true;
  seen.dataset.current = chosen.dataset.seen;
  if (text.value && seen.value) tellIfMoved(form);
  else takeCurrent(form);
}

form?.elements.position.addEventListener("change", ({ target }) => {
  isPicked = true;
  form.elements.seen.dataset.current = target.selectedOptions[0].dataset.seen ?? "";
  takeCurrent(form);
});

// Once it is recorded or cleared, the next one starts from the screen again.
form?.elements.text.addEventListener("input", ({ target }) => target.value || listSubjects({}));
document.addEventListener("htmx:after:swap", ({ detail }) => {
  if (!detail.ctx.target?.matches?.("#dissenting .outcome:has([data-done])")) return;
  isPicked = false;
  listSubjects({});
});

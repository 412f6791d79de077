// A page that follows a meeting: a member's, a guest's, the projector's, the chair's, or a private what-if.

import { showRoomProgress } from "./awaited.js";
import { listSubjects } from "./dissent.js";
import { trouble } from "./forms.js";
import { applyChoices, recompute } from "./review.js";
import "./stream.js";

const bar = document.getElementById("meeting");
const leading = document.getElementById("leading");
const tab = Math.random().toString(36).slice(2);
const shown = {};
let version = Number(bar.dataset.version ?? 0);
let records;

function morph(id, html) {
  const target = document.getElementById(id);
  if (!target || shown[id] === html) return;
  shown[id] = html;
  htmx.swap({ text: html || "<span hidden></span>", target, swap: "innerMorph", sourceElement: target });
}

// Moving to another item loads the chair's page afresh, so half-typed text is carried over.
const drafts = () => document.querySelectorAll("#noting textarea, #dissenting :is(textarea, [name=who], [name=seen]), #giving-verdict [name=reason], #adoption-reason");
// The reason for one adoption is no draft of the reason for its correction.
const adoptions = document.getElementById("adopt")?.dataset.adoptions;
const draftKey = (field, position = bar.dataset.position) => [bar.dataset.events, position, field.form.id, field.name, field.id === "adoption-reason" ? adoptions : ""].join(" ");
if (leading) {
  leading.elements.tab.value = tab;
  for (const field of drafts()) field.value ||= sessionStorage.getItem(draftKey(field)) ?? "";
  addEventListener("pagehide", () => drafts().forEach((field) => sessionStorage.setItem(draftKey(field), field.value)));
}

const element = (name, textContent) => Object.assign(document.createElement(name), { textContent });
const unsent = () => [...document.querySelectorAll("#noting textarea, #dissenting textarea, #proposing [name=remark]")].filter((field) => field.value.trim());

// The first other item that holds a note or a dissent which was typed and left.
function itemWithUnsentText() {
  for (const { value: position } of document.querySelectorAll("#moving [name=position]")) {
    const kept = [...document.querySelectorAll("#noting textarea, #dissenting textarea")].map((field) => sessionStorage.getItem(draftKey(field, position)));
    if (position !== bar.dataset.position && kept.some((text) => text?.trim())) return position;
  }
  return null;
}

document.addEventListener("htmx:before:request", (event) => {
  if (event.target.id !== "closing") return;
  const [here] = unsent();
  const otherItem = itemWithUnsentText();
  if (!here && !otherItem) return;
  event.preventDefault();
  here?.closest("details")?.setAttribute("open", "");
  const where = here ? "above" : `on item ${otherItem}`;
  const message = element("p", `A note or dissent ${where} is typed but not recorded. Record it or clear it, then close the meeting.`);
  event.target.querySelector(".outcome").replaceChildren(Object.assign(message, { className: "error" }));
});

function lead(screen) {
  if (screen.version < version || document.querySelector("form.htmx-request")) return;
  if (screen.layout !== bar.dataset.layout) location.reload();
  else if (screen.version > version && screen.tab !== tab) applyChoices(screen.query, { whole: true, publish: false });
  version = screen.version;
}

const HANDLERS = {
  screen(screen) {
    trouble("stream", null);
    morph("screen", screen.html);
    if (leading) lead(screen);
    const stepOut = document.getElementById("step-out");
    if (stepOut) stepOut.href = `${stepOut.dataset.base}${screen.position}?${screen.query}`;
    listSubjects({ discussed: screen.discussed, position: screen.position });
    // A page with controls of its own draws itself again when its stock's records have grown.
    const length = screen.records[bar.dataset.position - 1];
    const drawnAt = parseInt(document.getElementById("choices")?.dataset.basis);
    if (length > drawnAt && length !== records) recompute({ publish: false });
    records = length;
  },
  minutes({ html, proposals, decided }) {
    listSubjects({ decided });
    morph("minutes", html);
    morph("proposals", proposals);
  },
  room({ html, code }) {
    morph("room", html);
    if (code !== bar.dataset.code && document.documentElement.matches(".projector")) location.reload();
  },
  progress: showRoomProgress,
  stale() {
    records = undefined;
    trouble("stream", "The connection is lost, so this page is stale. It will catch up by itself.");
  },
  ended() {
    trouble("stream", null);
    const notice = document.getElementById("ended");
    notice.hidden = false;
    for (const field of notice.matches(":has(blockquote)") ? [] : unsent()) {
      notice.append(element("p", "This was typed but not recorded:"), element("blockquote", field.value));
    }
    document.body.classList.add("ended");
  },
};

const handle = (name, data) => HANDLERS[name]?.(data);

if (window.SharedWorker) {
  const { port } = new SharedWorker(new URL("stream.js", import.meta.url), { name: bar.dataset.events });
  port.onmessage = ({ data }) => handle(...data);
  port.postMessage(true);
  addEventListener("pagehide", () => port.postMessage(false));
  addEventListener("pageshow", (event) => event.persisted && port.postMessage(true));
} else {
  // With no shared worker, only the tab in view holds a connection.
  let close;
  const follow = () => {
    close?.();
    close = document.hidden ? null : openStream(bar.dataset.events, handle);
  };
  document.addEventListener("visibilitychange", follow);
  follow();
}

document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-proposal]")) return;
  const { proposal, position } = target.dataset;
  if (position === bar.dataset.position && document.querySelector("#review[data-redraws]")) return applyChoices(proposal);
  const form = document.getElementById("moving");
  form.elements.query.value = `open=1&${proposal}`;
  form.requestSubmit(form.querySelector(`button[value="${position}"]`));
});

// In a room the link changes with the laptop's network and with the chair's choice of address.
const linkSource = document.getElementById("joining")?.dataset.source;
async function refreshLink() {
  if (document.body.matches(".ended")) return;
  try {
    // The header keeps a notice that waits for the next whole page.
    const response = await fetch(linkSource, { headers: { "HX-Request": "true" }, signal: AbortSignal.timeout(10_000) });
    const html = await response.text();
    if (response.ok && html && !response.redirected) morph("joining", html);
  } catch {
    // The stream says when the server is away.
  }
}
if (linkSource) {
  setInterval(refreshLink, 3000);
  document.addEventListener("htmx:after:request", ({ target }) => target.id === "choosing-address" && refreshLink());
}

// Nobody can scroll the projector, so what does not fit is set smaller.
function fit() {
  const page = document.documentElement;
  for (const scale of [1, 0.92, 0.84, 0.76, 0.68]) {
    page.style.setProperty("--fit", scale);
    if (page.scrollHeight <= innerHeight) break;
  }
}
if (document.documentElement.matches(".projector")) {
  document.addEventListener("htmx:after:swap", fit);
  addEventListener("resize", fit);
}

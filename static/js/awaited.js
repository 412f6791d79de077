// Fills the placeholders of a review's slow parts. The server drops the work when the last request for it is closed.

const RETRY = 2000;
const waits = new Map(); // what closes each request, by its key
const heights = new Map(); // of each region, when it last held an answer
let roomProgress = {};

// Without this cookie, the server holds a page back until it is whole.
// Like the server's own cookies, it keeps to the site's prefix, and to HTTPS where that is used.
const sitePath = new URL("../..", import.meta.url).pathname.replace(/\/$/, "") || "/";
const secure = location.protocol === "https:" ? "; secure" : "";
document.cookie = `tacroom_scripts=1; path=${sitePath}; samesite=lax${secure}`;

const placeholderOf = (key) => document.querySelector(`[data-awaited="${key}"]`);

function showShare(key, share) {
  const bar = placeholderOf(key)?.querySelector("progress");
  if (bar && share > 0) bar.value = share;
}

// A meeting's shared screen gets its progress, and then its answer, from the meeting's stream.
export function showRoomProgress(shares) {
  roomProgress = shares;
  for (const [key, share] of Object.entries(shares)) showShare(key, share);
}

// The key names the records and the choices, so an answer that comes late finds no placeholder.
function fill(key, html) {
  const target = placeholderOf(key)?.parentElement;
  if (target) htmx.swap({ text: html, target, swap: "innerHTML", sourceElement: target });
}

async function* linesOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop();
    yield* lines;
  }
}

// Gives the answer or the refusal, or nothing if the server could not be heard out.
async function ask(key, address, signal) {
  const response = await fetch(address, { signal, headers: { "HX-Request": "true" } });
  if (response.status >= 500) return undefined;
  if (response.status === 409) document.dispatchEvent(new Event("outdated"));
  if (!response.ok) return response.text();
  for await (const line of linesOf(response)) {
    const step = JSON.parse(line);
    if (typeof step === "string") return step;
    showShare(key, step);
  }
}

async function waitFor(key, address) {
  const closing = new AbortController();
  waits.set(key, closing);
  while (!closing.signal.aborted) {
    const html = await ask(key, address, closing.signal).catch(() => undefined);
    if (closing.signal.aborted) return;
    if (html !== undefined) {
      waits.delete(key);
      return fill(key, html);
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY));
  }
}

// A placeholder takes the room of the answer before it, so that the page does not jump under a slider.
function keepRoom() {
  for (const region of document.querySelectorAll(".slow")) {
    const placeholder = region.querySelector("[data-awaited]");
    if (placeholder) placeholder.style.minHeight = `${heights.get(region.id) ?? 0}px`;
    else heights.set(region.id, region.offsetHeight);
  }
}

function update() {
  for (const [key, closing] of waits) {
    if (placeholderOf(key)) continue;
    closing.abort();
    waits.delete(key);
  }
  for (const { dataset } of document.querySelectorAll("#review [data-awaited]")) {
    if (!waits.has(dataset.awaited)) waitFor(dataset.awaited, dataset.address);
  }
  showRoomProgress(roomProgress);
  keepRoom();
}

// While a slider moves only the figure is drawn again, and the answers beside it are those of other choices.
document.addEventListener("htmx:after:swap", ({ detail: { ctx } }) => {
  if (ctx.sourceElement?.id !== "review") return;
  ctx.sourceElement.classList.toggle("sliding", ctx.request.headers["Tacroom-Part"] === "result");
});

document.addEventListener("htmx:after:swap", update);
update();

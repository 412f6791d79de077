// One meeting stream that says when it is stale and connects again by itself. Runs in a worker, or in a page.

const SILENCE = 11_000;

function openStream(address, tell) {
  let source, timer;

  function retry(after) {
    source.close();
    clearTimeout(timer);
    tell("stale", {});
    timer = setTimeout(connect, after);
  }

  function watch() {
    clearTimeout(timer);
    timer = setTimeout(() => retry(0), SILENCE);
  }

  function close() {
    source.close();
    clearTimeout(timer);
  }

  // EventSource hides the status, so a refusal is told from an outage by asking again.
  async function failed() {
    const wasRefused = source.readyState === EventSource.CLOSED;
    retry(800 + Math.random() * 700);
    if (!wasRefused) return;
    const asking = new AbortController();
    const answer = await fetch(address, { signal: asking.signal, headers: { "HX-Request": "true" } }).catch(() => null);
    asking.abort();
    if ([401, 404].includes(answer?.status)) end();
  }

  function end() {
    close();
    tell("ended", {});
  }

  function connect() {
    source = new EventSource(address);
    watch();
    for (const name of ["screen", "minutes", "room", "progress", "beat"]) {
      source.addEventListener(name, (event) => {
        if (name === "beat") watch();
        tell(name, JSON.parse(event.data));
      });
    }
    source.addEventListener("ended", end);
    source.addEventListener("error", failed);
  }

  connect();
  return close;
}

// As a shared worker it serves all of a browser's tabs, which between them may open only six connections.
if (typeof SharedWorkerGlobalScope !== "undefined") {
  const ports = new Set();
  let latest = new Map();
  let close;

  function tell(name, data) {
    if (name === "stale" || name === "ended") latest = new Map();
    else latest.delete("stale");
    latest.set(name, data);
    for (const port of ports) port.postMessage([name, data]);
  }

  self.addEventListener("connect", ({ ports: [port] }) => {
    port.onmessage = ({ data: isFollowing }) => {
      if (isFollowing) ports.add(port);
      else ports.delete(port);
      if (!ports.size || latest.has("ended")) {
        close?.();
        [close, latest] = [null, new Map()];
      }
      if (ports.size) close ??= openStream(self.name, tell);
      if (isFollowing) for (const message of latest) port.postMessage(message);
    };
  });
}
self.openStream = openStream;

// The rule editor. The server checks the text; this highlights it, completes names, and marks the line at fault.

import * as cm from "../vendor/codemirror/codemirror.min.js";

const host = document.getElementById("editor");
const text = document.getElementById("rule-text");
const functions = JSON.parse(host.dataset.functions);
const NAME = /[\p{L}_][\p{L}\p{N}_]*/u;

// Each check is sent the count of edits so far, and gives it back.
const edits = text.form.elements.edits;
let isTypingParameter = false;
let waiting = 0; // changes that the server has yet to write into the text

function markIfAhead() {
  const isChecking = waiting > 0 || document.getElementById("checked").dataset.edits !== edits.value;
  const hasBadParameter = text.form.querySelector("[data-parameter]:invalid") !== null;
  text.form.classList.toggle("ahead", isChecking || isTypingParameter || hasBadParameter);
  // The button still works: the server refuses a save whose result was not shown.
  text.form.querySelector("#saving button").ariaDisabled = isChecking;
}

function countEdit() {
  edits.value = Number(edits.value) + 1;
  markIfAhead();
}

function edited() {
  // A refusal may quote the result from before this edit.
  text.form.querySelector(".outcome").replaceChildren();
  countEdit();
  htmx.trigger(document.body, "edited");
}

// TOML, in which the strings under [steps] are formulas.
const language = cm.StreamLanguage.define({
  startState: () => ({ table: "", key: "", quote: null }),
  token(stream, state) {
    if (state.quote) {
      const isFormula = state.table.startsWith("steps") && !["label", "unit"].includes(state.key);
      if (stream.match(state.quote)) state.quote = null;
      else if (!isFormula) stream.match(/^\\?./);
      else if (stream.match(/^\d+\.?\d*/)) return "number";
      else if (stream.match(/^(and|or|not|year|previous_tac)\b/) || stream.match(/^\w+(?=\()/)) return "keyword";
      else return stream.match(/^[\p{L}\p{N}_]+|^./u) && null;
      if (stream.eol() && state.quote?.length === 1) state.quote = null;
      return "string";
    }
    let found;
    if (stream.sol() && (found = stream.match(/^\s*\[+([\w.]+)\]+/))) return (state.table = found[1]) && "heading";
    if (stream.match(/^#.*/)) return "comment";
    if ((found = stream.match(/^("""|'''|"|')/))) return (state.quote = found[1]) && "string";
    if ((found = stream.match(/^[\p{L}\p{N}_.]+(?=\s*=)/u))) return (state.key = found[0]) && "propertyName";
    return stream.match(/^-?\d[\d_.]*/) ? "number" : stream.next() && null;
  },
});

function complete(context) {
  const word = context.matchBefore(NAME);
  const tables = context.state.sliceDoc(0, context.pos).match(/^\[+[\w.]+/gm) ?? [];
  if ((!word && !context.explicit) || !tables.at(-1)?.startsWith("[steps")) return null;
  const options = [...functions.map((own) => ({ ...own, apply: `${own.label}(` })), { label: "year" }, { label: "previous_tac" }];
  let table;
  for (const line of context.state.doc.iterLines()) {
    table = line.match(/^\[+([\w.]+)/)?.[1] ?? table;
    const detail = { series: "series", parameters: "parameter", steps: "step" }[table];
    const name = line.match(/^\s*([\p{L}\p{N}_]+)\s*=/u)?.[1];
    if (detail && name) options.push({ label: name, detail, boost: 1, apply: detail === "series" ? `${name}[` : name });
  }
  return { from: word?.from ?? context.pos, options, validFor: /^[\p{L}\p{N}_]*$/u };
}

const colours = cm.HighlightStyle.define([
  { tag: [cm.tags.heading, cm.tags.propertyName], fontWeight: "600" },
  { tag: [cm.tags.keyword, cm.tags.heading], color: "var(--accent)" },
  { tag: cm.tags.number, color: "var(--second)" },
  { tag: [cm.tags.comment, cm.tags.string], color: "var(--muted)" },
]);

const theme = cm.EditorView.theme({
  "&": { height: "min(68vh, 44rem)", fontSize: "0.82rem", border: "1px solid var(--edge)" },
  ".cm-content": { caretColor: "var(--ink)" },
  ".cm-gutters, .cm-tooltip": { color: "var(--muted)", background: "var(--panel)", borderColor: "var(--line)" },
  ".cm-activeLine": { background: "var(--historical)" },
});

// In a shadow root CodeMirror needs no <style> element, which the content security policy forbids.
const root = host.attachShadow({ mode: "open" });
const view = new cm.EditorView({
  root,
  parent: root,
  doc: text.value,
  extensions: [
    [cm.lineNumbers(), cm.lintGutter(), cm.highlightActiveLine(), cm.bracketMatching(), cm.EditorView.lineWrapping],
    [language, cm.syntaxHighlighting(colours), theme, cm.autocompletion({ override: [complete], icons: false })],
    [cm.history(), cm.keymap.of([...cm.defaultKeymap, ...cm.historyKeymap])],
    cm.EditorView.contentAttributes.of({ "aria-label": "Rule", tabindex: "0" }),
    // Left to itself, Chromium types over a selection with inline styles, which the policy forbids.
    cm.EditorView.domEventHandlers({
      beforeinput({ inputType, data }, own) {
        if (inputType !== "insertText" || data === null || own.state.selection.main.empty) return false;
        own.dispatch(own.state.replaceSelection(data), { userEvent: "input.type" });
        return true;
      },
    }),
    cm.EditorView.updateListener.of((update) => {
      if (!update.docChanged) return;
      text.value = update.state.doc.toString();
      edited();
    }),
  ],
});

document.addEventListener("htmx:after:swap", () => {
  const fault = document.getElementById("rule-fault");
  const line = fault?.dataset.line && view.state.doc.line(Math.min(fault.dataset.line, view.state.doc.lines));
  const marks = line ? [{ from: line.from, to: line.to, severity: "error", message: fault.textContent }] : [];
  view.dispatch(cm.setDiagnostics(view.state, marks));
  markIfAhead();
});
// A save was refused, so the result on show is not the one that it would have given.
document.body.addEventListener("outdated", countEdit, { capture: true });

// Changes made outside the editor are written into its text by the server, one at a time.
let rewriting = Promise.resolve(true);

async function send(fields, field) {
  const body = new FormData();
  const sent = text.value;
  for (const pair of Object.entries({ csrf: text.form.elements.csrf.value, text: sent, ...fields })) body.append(...pair);
  const response = await fetch(host.dataset.rewriter, { method: "POST", body, headers: { "HX-Request": "true" } });
  const answer = await response.text();
  // The answer would undo what was typed meanwhile.
  if (text.value !== sent && !fields.file) return send(fields, field);
  if (field) {
    // The browser will not send a form while one of its fields is invalid.
    field.setCustomValidity(response.ok ? "" : new DOMParser().parseFromString(answer, "text/html").body.textContent.trim());
    field.reportValidity();
    // Any swap copies data-set into the field, which would bring back the old value.
    if (response.ok) field.dataset.set = fields.value;
  } else {
    text.form.querySelector(".outcome").innerHTML = response.ok ? "" : answer;
  }
  if (response.ok) view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: answer } });
  return response.ok;
}

function rewrite(fields, field) {
  waiting += 1;
  markIfAhead();
  rewriting = rewriting
    .then(() => send(fields, field))
    .catch(() => {
      // Left valid, the field would show a value that the text does not hold.
      field?.setCustomValidity("The server did not answer. Type the value again.");
      field?.reportValidity();
      return false;
    })
    .finally(() => {
      waiting -= 1;
      markIfAhead();
    });
}

text.form.addEventListener("change", ({ target }) => {
  if (target.id === "rule-file" && target.files.length) rewrite({ file: target.files[0] });
  if (target.dataset.schedule) rewrite({ change: "schedule", name: target.dataset.schedule, value: target.value }, target);
  if (target.dataset.parameter) rewrite({ name: target.dataset.parameter, value: target.value }, target);
});
text.form.addEventListener("click", ({ target }) => {
  if (!target.dataset.change) return;
  const matches = [...new FormData(text.form)].filter(([name]) => name.startsWith("series."));
  rewrite({ ...Object.fromEntries(matches), ...target.dataset });
});
text.form.addEventListener("input", ({ target }) => {
  if (target.dataset.parameter) {
    target.setCustomValidity("");
    isTypingParameter = true;
    markIfAhead();
  }
  if (/^(last_|series\.)/.test(target.name)) edited();
});
// It may have been typed before this script arrived.
if (text.form.elements.last_tac?.value) edited();
text.form.addEventListener("focusout", () => {
  isTypingParameter = false;
  markIfAhead();
});
text.form.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.dataset.parameter) return;
  event.preventDefault();
  event.target.blur();
});

// Saving straight after a parameter was typed must not save the text without it.
let isSaving = false;
document.addEventListener("htmx:before:request", (event) => {
  if (event.target !== text.form) return;
  isSaving = !waiting;
  if (!waiting) return;
  event.preventDefault();
  rewriting.then((isWritten) => isWritten && text.form.requestSubmit());
});
for (const failure of ["htmx:response:error", "htmx:error"]) document.addEventListener(failure, () => (isSaving = false));
addEventListener("beforeunload", (event) => text.value !== text.defaultValue && !isSaving && event.preventDefault());

// The rule's text: checked as it is typed, or opened from a file.

const text = document.getElementById("rule-text");
const file = document.getElementById("rule-file");
const edited = () => htmx.trigger(document.body, "edited");

text.addEventListener("input", edited);
file.addEventListener("change", async () => {
  const body = new FormData();
  body.append("csrf", text.form.elements.csrf.value);
  body.append("file", file.files[0]);
  const response = await fetch(file.dataset.decoder, { method: "POST", body, headers: { "HX-Request": "true" } });
  const answer = await response.text();
  text.form.querySelector(".outcome").innerHTML = response.ok ? "" : answer;
  if (response.ok) text.value = answer;
  edited();
});

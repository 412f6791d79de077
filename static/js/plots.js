// Draws each <figure data-figure>, and draws it again when its data, its width or the colour scheme changes.

const drawn = new WeakMap();
let loading;

function plotly() {
  loading ??= new Promise((resolve) => {
    const script = Object.assign(document.createElement("script"), { src: new URL("../vendor/plotly/plotly-basic.min.js", import.meta.url) });
    script.addEventListener("load", () => resolve(window.Plotly));
    document.head.append(script);
  });
  return loading;
}

const CONFIG = {
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  showTips: false,
};

function themed(source) {
  const style = getComputedStyle(document.documentElement);
  const colour = (name) => style.getPropertyValue(`--${name}`).trim();
  const { data, layout } = JSON.parse(source, (key, value) =>
    key.endsWith("color") && typeof value === "string" ? colour(value.slice(1)) : value,
  );
  const size = 0.82 * parseFloat(style.fontSize);
  const axis = { gridcolor: colour("line"), linecolor: colour("edge"), zeroline: false, automargin: true };
  Object.assign(layout, {
    font: { family: '"Source Sans", sans-serif', size, color: colour("muted") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    margin: { l: 8, r: 14, t: 14, b: 8, pad: 3 },
    separators: ".\u00a0",
    hovermode: "closest",
    hoverlabel: { bgcolor: colour("paper"), font: { color: colour("ink") } },
    modebar: { bgcolor: colour("paper"), color: colour("edge"), activecolor: colour("accent") },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    // On a touch screen a drag must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: { ...axis, showgrid: false, showline: true, ticks: "outside", tickcolor: colour("edge"), ...layout.xaxis },
    yaxis: { ...axis, ...layout.yaxis },
  });
  for (const { title } of [layout.xaxis, layout.yaxis]) if (title) Object.assign(title, { font: { size }, standoff: 8 });
  return { data, layout };
}

const dark = matchMedia("(prefers-color-scheme: dark)");

async function draw(plot) {
  const Plotly = await plotly();
  const source = plot.closest("figure")?.dataset.figure;
  const state = `${dark.matches} ${plot.clientWidth} ${plot.clientHeight} ${source}`;
  if (!source || !plot.clientWidth || drawn.get(plot) === state) return;
  drawn.set(plot, state);
  const { data, layout } = themed(source);
  // Names that have no room side by side are slanted, where each must be one line.
  const names = layout.xaxis.ticktext;
  if (names && plot.clientWidth / names.length < 5 * layout.font.size && names.some((name) => name.includes("<br>"))) {
    Object.assign(layout.xaxis, { ticktext: names.map((name) => name.replaceAll("<br>", " ")), tickangle: -55 });
  }
  await Plotly.react(plot, data, { ...layout, width: plot.clientWidth, height: plot.clientHeight }, CONFIG);
}

const sizes = new ResizeObserver((entries) => entries.forEach((entry) => draw(entry.target)));

function drawAll() {
  for (const plot of document.querySelectorAll("figure[data-figure] .plot")) {
    sizes.observe(plot);
    draw(plot);
  }
}

document.addEventListener("htmx:after:swap", drawAll);
dark.addEventListener("change", drawAll);
document.fonts.ready.then(drawAll);

// Draws the charts that charts.py describes.
"use strict";

const report = JSON.parse(document.getElementById("data").textContent);

function element(tag, className = "", text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

// Plotly reads tags and entities in any text, and would turn a name into a link.
function inert(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// Plotly neither wraps a name nor makes room for a long one. This breaks it between words, to fit so many pixels.
const ruler = document.createElement("canvas").getContext("2d");
function wrappedLines(text, pixels, fontSize = 12) {
  ruler.font = `${fontSize}px system-ui, sans-serif`;
  const lines = [];
  for (const piece of text.match(/[^ :]+[ :]?|[ :]/g) ?? [""]) {
    const fits = lines.length && ruler.measureText((lines.at(-1) + piece).trimEnd()).width <= pixels;
    lines.push(fits ? lines.pop() + piece : piece);
  }
  return lines;
}
const wrapped = (...what) => wrappedLines(...what).map(inert).join("<br>");
const LEGEND_KEY = 130; // pixels of a chart's width that its legend cannot use for a name

function curve(chart, series, width) {
  const [x, y, notes] = [series.x, series.y, series.notes].map((number) => report.arrays[number]);
  const named = notes.length > 0;
  return {
    name: wrapped(series.name, width - LEGEND_KEY),
    x,
    y: chart.minus_x ? y.map((value, place) => (value === null ? null : value - x[place])) : y,
    text: named ? notes.map(inert) : undefined,
    mode: { timeline: "lines", lines: "lines+markers", points: "markers" }[chart.kind],
    line: { color: series.colour, width: chart.kind === "timeline" ? 1.3 : 2, dash: series.dashed ? "dot" : "solid" },
    marker: {
      color: series.colour,
      size: chart.guide ? 5 : 8,
      opacity: chart.guide ? 0.6 : 0.9,
      symbol: series.dashed ? "x" : "circle",
    },
    visible: series.hidden ? "legendonly" : true,
    hovertemplate: named ? "%{text}<br>%{x:.3g}, %{y:.4g}<extra></extra>" : undefined,
  };
}

function box(series, place) {
  return {
    type: "box",
    orientation: "h",
    x: report.arrays[series.y],
    y0: place,
    text: report.arrays[series.notes].map(inert),
    boxpoints: "all",
    pointpos: 0,
    jitter: 0.3,
    hoveron: "points",
    hovertemplate: "%{text}: %{x:.4g}<extra></extra>",
    marker: { color: series.colour },
    line: { width: 1.2 },
  };
}

function heat(cells) {
  return {
    type: "heatmap",
    x: cells.columns.map(inert),
    y: cells.rows.map(inert),
    z: cells.values,
    colorscale: cells.better === "zero" ? "RdBu" : "Viridis",
    reversescale: cells.better === "lower",
    zmid: cells.better === "zero" ? 0 : undefined,
    colorbar: { title: { text: inert(cells.name), side: "right" }, thickness: 14, outlinewidth: 0 },
    hoverongaps: false,
    hovertemplate: "%{x}, %{y}: %{z:.4g}<extra></extra>",
  };
}

function guide(chart) {
  const values = report.arrays[chart.series[0].x].filter((value) => value !== null);
  const ends = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const y = chart.guide === "diagonal" ? ends : [0, 0];
  return { x: ends, y, mode: "lines", line: { color: "#8a939f", width: 1 }, showlegend: false, hoverinfo: "skip" };
}

function traces(chart, width) {
  if (chart.cells) return [heat(chart.cells)];
  if (chart.kind === "boxes") return chart.series.map(box);
  return chart.series.map((series) => curve(chart, series, width)).concat(chart.guide ? [guide(chart)] : []);
}

function layout(chart, width) {
  const axis = (label) => ({
    title: { text: inert(label), standoff: 8 },
    automargin: true,
    zeroline: false,
    gridcolor: "#eceff2",
  });
  const xaxis = axis(chart.x_label);
  const yaxis = axis(chart.y_label);
  if (chart.kind === "timeline") xaxis.type = "date";
  if (chart.kind === "lines") xaxis.tickvals = [...new Set(chart.series.flatMap((series) => report.arrays[series.x]))];
  if (chart.log_x) Object.assign(xaxis, { type: "log", minorloglabels: "complete" });
  if (chart.cells) for (const each of [xaxis, yaxis]) Object.assign(each, { type: "category", showgrid: false });
  if (chart.kind === "boxes") {
    yaxis.tickvals = chart.series.map((_, place) => place);
    yaxis.ticktext = chart.series.map((series) => wrapped(series.name, 0.45 * width));
    yaxis.autorange = "reversed";
  }
  return {
    xaxis,
    yaxis,
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
    margin: { l: 56, r: 12, t: 24, b: 40 },
    showlegend: !chart.cells && chart.kind !== "boxes",
    legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom" },
    hovermode: chart.kind === "timeline" ? "x unified" : "closest",
    hoverlabel: { namelength: -1 },
  };
}

function saveButton(chart, format, icon) {
  const options = { format, filename: chart.name, scale: format === "png" ? 3 : 1 };
  const click = (plot) => Plotly.downloadImage(plot, { ...options, width: plot.clientWidth, height: plot.clientHeight });
  return { name: format, title: `Save as ${format.toUpperCase()}`, icon, click };
}

function plainFigure(chart, width) {
  const legendLines = ["lines", "points"].includes(chart.kind) ? chart.series.length : 0;
  const height = legendLines ? 320 + 19 * Math.min(legendLines, 10) : 380;
  return { data: traces(chart, width), layout: { ...layout(chart, width), height } };
}

function figureOf(chart, remark = "") {
  const figure = element("figure", chart.kind);
  figure.append(element("figcaption", "", chart.title), element("div", "plot"));
  if (remark) figure.append(element("p", "note", remark));
  return figure;
}

function drawFigure(plot, chart, { data, layout: { height, ...frame } }) {
  // The buttons are listed outright, since plotly's own set has one that uploads the chart.
  const saves = [saveButton(chart, "png", Plotly.Icons.camera), saveButton(chart, "svg", Plotly.Icons.disk)];
  const modeBarButtons = [saves, ["zoom2d", "pan2d", "resetScale2d"]];
  plot.style.height = `${Math.round(height)}px`;
  Plotly.react(plot, data, { ...frame, autosize: true }, { responsive: true, displaylogo: false, modeBarButtons });
}

function drawCharts(holder, charts) {
  holder.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  holder.replaceChildren(...charts.map((chart) => figureOf(chart)));
  holder.querySelectorAll(".plot").forEach((plot, index) => {
    drawFigure(plot, charts[index], plainFigure(charts[index], plot.clientWidth));
  });
}

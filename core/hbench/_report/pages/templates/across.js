// The charts that overviews.py describes. Each point is a gauge, and its `customdata` is the number of its task.
"use strict";

const { ink: INK, faint: FAINT, gains: GAIN_COLOURS } = report.colours;
const NARROW = 620; // pixels; below that, a row's name goes above it
const LEGEND_BESIDE = 440; // pixels for the names of a legend that stands beside its chart

const digits = (value) => String(Number(value.toPrecision(Math.abs(value) < 100 ? 4 : 6)));
const percent = (value) => `${value > 0 ? "+" : ""}${value.toFixed(Math.abs(value) < 1 ? 2 : 1)}%`;
const isWithin = (value, [low, high]) => value >= low && value <= high;

function gaugePoints(series, overview) {
  const points = report.arrays[series.y].map((value, place) => ({ value, place, task: overview.tasks[place] }));
  return points.filter((point) => point.value !== null);
}

function pointing(points, series, spell) {
  const lines = ({ task, value }) => [report.tasks[task].dataset, report.tasks[task].name, `${series.name}: ${spell(value)}`];
  return {
    text: points.map((point) => lines(point).filter(Boolean).map(inert).join("<br>")),
    customdata: points.map((point) => point.task),
    hovertemplate: "%{text}<extra></extra>",
  };
}

function quantile(sorted, share) {
  const place = share * (sorted.length - 1);
  const below = Math.floor(place);
  return sorted[below] + (place - below) * (sorted[Math.ceil(place)] - sorted[below]);
}

function cumulativeFigure(chart, overview, method, width) {
  const drawn = chart.series.filter((series) => !series.hidden || series.name === method);
  const others = drawn.filter((series) => series.colour === FAINT && series.name !== method);
  const rest = `${others.length} other method${others.length > 1 ? "s" : ""}`;
  const data = drawn.map((series) => {
    const points = gaugePoints(series, overview).sort((a, b) => a.value - b.value);
    const [chosen, faint] = [series.name === method, others.includes(series)];
    const colour = chosen && series.colour === FAINT ? INK : series.colour;
    return {
      ...pointing([points[0], ...points], series, digits),
      x: [points[0], ...points].map((point) => point.value),
      y: [0, ...points.map((_, place) => (place + 1) / points.length)],
      name: faint ? rest : wrapped(series.name, Math.min(width - LEGEND_KEY, LEGEND_BESIDE)),
      mode: "lines",
      line: { shape: "hv", color: colour, width: chosen ? 3.5 : faint ? 1 : 1.7, dash: series.dashed ? "dot" : "solid" },
      zorder: chosen ? 2 : Number(!faint),
      legendgroup: faint ? "others" : series.name,
      legendrank: faint ? 2 : 1,
      showlegend: !faint || series === others[0],
    };
  });
  const frame = layout(chart);
  frame.xaxis.range = [...chart.limits];
  if (width > 2 * LEGEND_BESIDE) frame.legend = { y: 0.5, yanchor: "middle" };
  frame.legend.tracegroupgap = 0;
  Object.assign(frame.yaxis, { range: [0, 1.01], tickformat: ".0%", dtick: 0.25 });
  return { data, layout: { ...frame, height: width > 2 * LEGEND_BESIDE ? 440 : 640 } };
}

function stripsFigure(chart, overview, method, width) {
  const [low, high] = chart.limits;
  const shown = (value) => Math.min(Math.max(value, low), high);
  const narrow = width < NARROW;
  const [dot, opacity] = overview.tasks.length > 30 ? [5, 0.45] : [7, 0.65];
  const summaries = [];
  const data = chart.series.map((series, row) => {
    const points = gaugePoints(series, overview);
    const sorted = points.map((point) => point.value).sort((a, b) => a - b);
    summaries.push([0.25, 0.5, 0.75].map((share) => quantile(sorted, share)));
    const symbol = points.map(({ value }) => (value < low ? "triangle-left" : value > high ? "triangle-right" : "circle"));
    return {
      ...pointing(points, series, percent),
      x: points.map(({ value }) => shown(value)),
      y: points.map(({ place }) => row + (((place * 0.618) % 1) - 0.5) * (narrow ? 0.3 : 0.6)),
      mode: "markers",
      marker: { color: series.colour, opacity, symbol, size: symbol.map((each) => (each === "circle" ? dot : 9)) },
      cliponaxis: false,
    };
  });
  const bars = { x: [], y: [], mode: "lines", line: { color: INK, width: 2 }, hoverinfo: "skip" };
  summaries.forEach(([lower, , upper], row) => {
    bars.x.push(shown(lower), shown(upper), null);
    bars.y.push(row, row, null);
  });
  const rows = summaries.map((_, row) => row);
  const tick = { symbol: "line-ns", size: 11, line: { color: INK, width: 2 } };
  const medians = { x: summaries.map((each) => each[1]), y: rows, yaxis: "y2", mode: "markers", marker: tick };

  const frame = layout(chart);
  const note = (text, place) => ({ text, xref: "paper", showarrow: false, font: { size: 11 }, ...place });
  const names = chart.series.map((series) => wrapped(series.name, narrow ? width - 80 : 0.5 * width, 11));
  const nameHeight = 14 * Math.max(...names.map((name) => name.split("<br>").length));
  Object.assign(frame.xaxis, { range: [low, high], zeroline: true, zerolinecolor: INK });
  Object.assign(frame.yaxis, { range: [rows.length - 0.4, -0.8], tickvals: rows, ticktext: names, showgrid: false });
  Object.assign(frame.yaxis, { showticklabels: !narrow, ticklabelstandoff: 8, tickfont: { size: 11 }, fixedrange: true });
  const ticktext = summaries.map(([, median]) => percent(median));
  frame.yaxis2 = { ...frame.yaxis, ticktext, showticklabels: true, side: "right", overlaying: "y", title: {} };
  frame.annotations = [
    note("median", { x: 1, xanchor: "left", xshift: 6, yref: "paper", y: 1, yanchor: "bottom" }),
    ...(narrow ? rows.map((y) => note(names[y], { x: 0, xanchor: "left", align: "left", y, yanchor: "bottom", yshift: 6 })) : []),
  ];
  const row = chart.series.findIndex((series) => series.name === method);
  const band = { type: "rect", layer: "below", xref: "paper", x0: 0, x1: 1, fillcolor: "#fdf2c4", line: { width: 0 } };
  frame.shapes = row < 0 ? [] : [{ ...band, y0: row - 0.5, y1: row + 0.5 }];
  Object.assign(frame.margin, { l: 8, r: 60, t: 42 });
  const height = 108 + rows.length * (narrow ? 24 + nameHeight : Math.max(5 + nameHeight, Math.min(36, 400 / rows.length)));
  return { data: [...data, bars, { ...medians, hoverinfo: "skip" }], layout: { ...frame, height, showlegend: false } };
}

function colourScale(better) {
  if (better !== "gain") return { colorscale: better === "zero" ? "RdBu" : "Viridis", reversescale: better === "lower" };
  return { colorscale: GAIN_COLOURS.map((colour, place) => [place / (GAIN_COLOURS.length - 1), colour]) };
}

function mapFigure(chart, overview, method, width) {
  const ground = chart.base_map;
  const data = ground.outlines.map((outline) => ({
    x: report.arrays[outline.x],
    y: report.arrays[outline.y],
    mode: "lines",
    line: { color: outline.colour, width: outline.width },
    hoverinfo: "skip",
  }));
  const series = chart.series.find((each) => each.name === method);
  if (series) {
    const points = gaugePoints(series, overview).filter(({ place }) => ground.x[place] !== null);
    data.push({
      ...pointing(points, series, chart.better === "gain" ? percent : digits),
      x: points.map(({ place }) => ground.x[place]),
      y: points.map(({ place }) => ground.y[place]),
      mode: "markers",
      marker: {
        ...colourScale(chart.better),
        color: points.map((point) => point.value),
        cmin: series.limits[0],
        cmax: series.limits[1],
        size: width < 450 ? 8 : 11,
        line: { color: INK, width: 0.6 },
        colorbar: {
          title: { text: inert(chart.x_label), side: "top" },
          ...{ orientation: "h", y: 0, yanchor: "top", len: 0.7, thickness: 10, outlinewidth: 0 },
        },
      },
    });
  }
  const corner = { xref: "paper", yref: "paper", showarrow: false, bgcolor: "#ffffffcc" };
  const caption = wrappedLines(series ? method : `${method} has no plain model`, width - 10);
  const top = 26 + 16 * (caption.length - 1);
  const span = ([low, high]) => high - low;
  const mapHeight = (width * ground.stretch * span(ground.y_limits)) / span(ground.x_limits);
  const frame = {
    ...layout(chart),
    xaxis: { range: [...ground.x_limits], visible: false },
    yaxis: { range: [...ground.y_limits], visible: false, scaleanchor: "x", scaleratio: ground.stretch },
    margin: { l: 0, r: 0, t: top, b: 64 },
    height: top + 64 + Math.min(Math.max(mapHeight, 200), 440),
    showlegend: false,
    annotations: [
      { ...corner, text: caption.map(inert).join("<br>"), align: "left", x: 0, xanchor: "left", y: 1, yanchor: "bottom" },
      { ...corner, text: report.map_credit, x: 1, y: 0, font: { size: 9, color: "#5b6572" } },
    ],
  };
  return { data, layout: frame };
}

const ACROSS = { cumulative: cumulativeFigure, strips: stripsFigure, map: mapFigure };

// What a reader needs in order to trust a chart whose axis leaves values out.
function remark(chart) {
  const values = chart.series.filter((series) => !series.hidden).flatMap((series) => report.arrays[series.y]);
  const known = values.filter((value) => value !== null);
  const beyond = chart.limits ? known.filter((value) => !isWithin(value, chart.limits)).length : 0;
  const outliers = `${beyond.toLocaleString("en")} of ${known.length.toLocaleString("en")} values lie beyond the axis`;
  if (chart.kind === "cumulative") return beyond ? `${outliers}. Double-click to see them.` : "";
  if (chart.kind === "strips") {
    const legend = "A dot per gauge, a bar between the quartiles, and a tick at the median.";
    return beyond ? `${legend} ${outliers}, and are triangles at its edge.` : legend;
  }
  if (!chart.base_map) return "";
  const unplaced = chart.base_map.x.filter((x) => x === null).length;
  const missing = unplaced ? ` The position of ${unplaced} of the ${chart.base_map.x.length} gauges is not known.` : "";
  return `A value beyond the scale has the colour of its end.${missing}`;
}

function drawOverviewChart(plot, chart, overview, method) {
  const isNew = !plot.layout;
  const width = plot.clientWidth;
  const figure = ACROSS[chart.kind]?.(chart, overview, method, width) ?? plainFigure(chart, width);
  drawFigure(plot, chart, { data: figure.data, layout: { ...figure.layout, uirevision: 1 } }); // which keeps the zoom
  if (isNew && chart.kind in ACROSS) {
    plot.on("plotly_click", ({ points }) => (location.hash = `task-${points[0].customdata}`));
    plot.on("plotly_hover", () => plot.classList.add("on-gauge"));
    plot.on("plotly_unhover", () => plot.classList.remove("on-gauge"));
  }
}

// Brings an overview's charts up to date, with a pause before each so that the page answers meanwhile.
async function drawOverview(section) {
  const overview = report.overviews[section.dataset.overview];
  const holder = section.querySelector(".charts");
  if (!holder.childElementCount) holder.append(...overview.charts.map((chart) => figureOf(chart, remark(chart))));
  for (const [index, plot] of holder.querySelectorAll(".plot").entries()) {
    if (report.many) await new Promise(setTimeout);
    const method = overview.methods[section.querySelector("select").value];
    const state = `${plot.clientWidth} ${method}`;
    if (section.hidden || plot.dataset.state === state) continue;
    drawOverviewChart(plot, overview.charts[index], overview, method);
    plot.dataset.state = state;
  }
}

// Turns a chart's figure into what plotly draws for a time range and a followed train or agent.
// Plotly is given only the bars near the range and only the labels that fit, to stay quick.
"use strict";

const MOST_ROWS_NAMED = 200;
const NARROW_PIXELS = 780;
const LABEL_PIXELS = 10;
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `${LABEL_PIXELS}px system-ui, sans-serif`;

// The yard's clock has no time zone, and plotly reads numbers on a date axis as the browser's.
const toMillis = (stamp) => Date.parse(`${stamp.replace(" ", "T")}${stamp.length > 10 ? "Z" : ""}`);
const toStamp = (millis) => new Date(millis).toISOString().slice(0, -1);

function barsNear(trace, [start, end]) {
  const [from, to] = [2 * start - end, 2 * end - start];
  const kept = [...trace.base.keys()].filter((at) => {
    const left = toMillis(trace.base[at]);
    return left < to && left + trace.x[at] > from;
  });
  const pick = (value) => (Array.isArray(value) ? kept.map((at) => value[at]) : value);
  return Object.fromEntries(Object.entries(trace).map(([key, value]) => [key, pick(value)]));
}

// A white edge parts neighbours, but would wash out a thin bar.
function edged(trace, millisPerPixel) {
  const width = trace.x.map((millis) => (millis > 5 * millisPerPixel ? 0.5 : 0));
  return { ...trace, marker: { ...trace.marker, line: { color: "white", width } } };
}

// A followed train's connections keep their colour. So do the stays of an agent's trains.
function isRelated(trace, at, { agent, related }) {
  const agents = trace.agents?.[at] ?? [];
  return agent !== undefined && agents.length ? agents.includes(agent) : related.has(trace.customdata[at]);
}

// The bars of the followed train or agent are outlined, and what is not related fades.
function highlighted(trace, followed) {
  const { rank, train, agent } = followed;
  if (trace.uid === "followed") {
    const links = (train?.links ?? []).filter((link) => link.time);
    const ends = trace.lags.flatMap((lag) =>
      links.map((link) => [train.time, link.time].map((time) => toStamp(toMillis(time) + lag))),
    );
    const x = ends.flatMap((pair) => [...pair, null]);
    const y = ends.flatMap(() => (train.arrival ? [1, 0, null] : [0, 1, null]));
    return { ...trace, x, y };
  }
  const owners = trace.customdata;
  if (!owners) return trace;
  const own = owners.map((owner, at) => (train ? owner === rank : trace.agents?.[at].includes(agent)));
  const line = {
    color: own.map((isOwn) => (isOwn ? "black" : "white")),
    width: own.map((isOwn, at) => (isOwn ? 2 : (trace.marker.line.width[at] ?? 1))),
  };
  const selectedpoints = [...owners.keys()].filter((at) => isRelated(trace, at, followed));
  return { ...trace, marker: { ...trace.marker, line }, selectedpoints };
}

// Two traces of invisible bars carry the labels: one level, one upright.
function labels(traces, [start, end], width, rowHeight, followed) {
  const [level, upright] = [0, -90].map((textangle) => ({
    type: "bar", orientation: "h", base: [], x: [], y: [], text: [], width: 0.5, textangle,
    textposition: "inside", insidetextanchor: "middle", constraintext: "none",
    textfont: { size: LABEL_PIXELS, color: [] }, marker: { color: "rgba(0,0,0,0)" },
    hoverinfo: "skip", showlegend: false,
  }));
  for (const trace of traces) {
    trace.text?.forEach((text, at) => {
      if (!text) return;
      const begins = toMillis(trace.base[at]);
      const [left, right] = [Math.max(begins, start), Math.min(begins + trace.x[at], end)];
      const [across, down] = [((right - left) / (end - start)) * width, trace.width[at] * rowHeight];
      if (Math.min(across, down) < LABEL_PIXELS) return;
      // A train's run is left out only where there is room for no more than its number.
      const length = (label) => ruler.measureText(label).width + 3;
      const label = [text + trace.runs[at], text].find((one) => length(one) <= Math.max(across, down));
      if (!label) return;
      const into = length(label) <= across ? level : upright;
      const faded = followed && !isRelated(trace, at, followed);
      into.base.push(toStamp(left));
      into.x.push(right - left);
      into.y.push(trace.y[at]);
      into.text.push(label);
      into.textfont.color.push(faded ? "#666" : trace.textfont.color);
    });
  }
  return [level, upright];
}

// The shift chart keeps the rows of the shifts in view.
function rowsInView(rows, [start, end], yaxis) {
  const inView = (row) => toMillis(row.range[0]) < end && toMillis(row.range[1]) > start;
  const first = Math.max(0, rows.findIndex(inView));
  const last = Math.max(first, rows.findLastIndex(inView));
  const count = last - first + 1;
  const tickvals = [];
  for (let row = first; row <= last; row += Math.ceil(count / MOST_ROWS_NAMED)) tickvals.push(row);
  const ticktext = tickvals.map((row) => yaxis.ticktext[row]);
  return {
    yaxis: { ...yaxis, range: [last + 0.5, first - 0.5], tickvals, ticktext },
    height: 100 + Math.min(count, MOST_ROWS_NAMED) * (count > 30 ? 17 : 66),
  };
}

// On paper or a telephone, smaller names leave the room to the plot.
function narrowed(layout) {
  layout.font.size = 9;
  Object.assign(layout.margin, { l: Math.min(0.7 * layout.margin.l, 0.4 * layout.width), r: 12 });
  if (layout.xaxis.type === "date") {
    Object.assign(layout.xaxis, { tickangle: 0, nticks: Math.floor((layout.width - layout.margin.l) / 60) });
  }
}

function view(figure, range, followed, pageWidth, tallest) {
  const layout = { ...structuredClone(figure.layout), width: pageWidth };
  // A chart is squeezed onto one sheet for as long as the names of its rows do not touch.
  const least = 100 + LABEL_PIXELS * (layout.yaxis.tickvals?.length ?? 0);
  layout.height = Math.min(layout.height, Math.max(tallest, least));
  if (pageWidth < NARROW_PIXELS) narrowed(layout);
  if (layout.xaxis.type !== "date") return { data: figure.data, layout };
  layout.xaxis.range = range.map(toStamp);
  if (figure.rows?.length) Object.assign(layout, rowsInView(figure.rows, range, layout.yaxis));
  let data = figure.data.map((trace) => (trace.base ? barsNear(trace, range) : { ...trace }));
  const millisPerPixel = (range[1] - range[0]) / pageWidth;
  data = data.map((trace) => (trace.text ? edged(trace, millisPerPixel) : trace));
  if (followed) data = data.map((trace) => highlighted(trace, followed));
  if (figure.rows) {
    const { l, r, t, b } = layout.margin;
    const rowHeight = (layout.height - t - b) / (layout.yaxis.range[0] - layout.yaxis.range[1]);
    const bars = data.map((trace) => ({ ...trace, text: undefined }));
    data = [...bars, ...labels(data, range, pageWidth - l - r, rowHeight, followed)];
  }
  return { data, layout };
}

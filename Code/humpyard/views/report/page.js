// Draws the charts, keeps their time ranges together, and follows a train.
// Users' text reaches the page through textContent only.
"use strict";

const report = JSON.parse(document.getElementById("data").textContent);
const dayPicker = document.getElementById("day");
const trainPicker = document.getElementById("train");
const timed = [];
const MOST_ROW_NAMES = 74;
let shownRange = report.range;

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

function table(names, rows) {
  const line = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
  return element("table", line("th", names), ...rows.map((cells) => line("td", cells)));
}

// The shift chart keeps the rows of the shifts in view. Plotly's dates sort as text.
function rowsInView(rows, [start, end]) {
  const inView = (row) => row.range[0] < end && row.range[1] > start;
  const first = Math.max(0, rows.findIndex(inView));
  const last = Math.max(first, rows.findLastIndex(inView));
  const count = last - first + 1;
  const named = [];
  for (let rank = first; rank <= last; rank += Math.ceil(count / MOST_ROW_NAMES)) named.push(rank);
  return {
    "yaxis.range": [last + 0.5, first - 0.5],
    "yaxis.tickvals": named,
    "yaxis.ticktext": named.map((rank) => rows[rank].name),
    height: 110 + Math.min(1400, count * (count > 30 ? 19 : 44)),
  };
}

function showRange(range) {
  shownRange = [...range];
  const same = (other) => other.join() === range.join();
  const day = report.days.findIndex((one) => same(one.range));
  dayPicker.value = same(report.range) ? "all" : day < 0 ? "" : day;
  const updates = timed.map((chart) => {
    const { rows } = report.charts[chart.id];
    const more = rows?.length ? rowsInView(rows, range) : {};
    if (more.height) chart.style.height = `${more.height}px`;
    return Plotly.relayout(chart, { "xaxis.range": [...range], ...more });
  });
  return Promise.all(updates);
}

function describe(train) {
  const links = train.links.map((link) => {
    const other = report.trains[link.train];
    const button = element("button", other.name);
    button.addEventListener("click", () => follow(link.train, true));
    const wagons = element("span", `${link.wagons}${link.missed ? " missed" : ""}`);
    wagons.classList.toggle("missed", link.missed);
    return [button, other.event, wagons, link.wait];
  });
  const side = train.arrival ? "Wagons go to" : "Wagons come from";
  return [
    element("h2", `${train.name} ${train.event}`),
    element(
      "div",
      table(["Task", "Site", "When", report.charts.shift ? "Shift" : ""], train.tasks),
      table(["Track", "When"], train.stays),
      links.length ? table([side, "", "Wagons", "In the yard"], links) : "No connections.",
    ),
  ];
}

// The followed train is outlined, its connections keep their colour, and the rest fades.
function highlight(chart, rank) {
  const train = report.trains[rank];
  const links = train?.links ?? [];
  const related = new Set([rank, ...links.map((link) => link.train)]);
  for (const trace of chart.data) {
    if (trace.customdata) {
      const owners = trace.customdata;
      trace.selectedpoints = train ? [...owners.keys()].filter((at) => related.has(owners[at])) : null;
      trace.marker.line = {
        color: owners.map((owner) => (train && owner === rank ? "black" : "white")),
        width: owners.map((owner) => (train && owner === rank ? 2 : trace.text ? 0.5 : 0)),
      };
    } else if (trace.uid === "followed") {
      trace.x = links.flatMap((link) => [train.time, report.trains[link.train].time, null]);
      trace.y = links.flatMap(() => (train.arrival ? [1, 0, null] : [0, 1, null]));
    }
  }
  return Plotly.redraw(chart);
}

async function follow(rank, zoom) {
  const train = report.trains[rank];
  trainPicker.value = train ? rank : "";
  document.getElementById("journey").replaceChildren(...(train ? describe(train) : []));
  await Promise.all(timed.map((chart) => highlight(chart, rank)));
  if (zoom) await showRange(train ? train.range : report.range);
}

function listen(chart) {
  chart.on("plotly_relayout", (change) => {
    const { range } = chart.layout.xaxis;
    const moved = Object.keys(change).some((key) => key.startsWith("xaxis.range"));
    if (moved && range.join() !== shownRange.join()) showRange(range);
  });
  chart.on("plotly_click", ({ points: [point] }) => {
    if (Number.isInteger(point.customdata)) follow(point.customdata, false);
  });
}

async function start() {
  report.days.forEach((day, rank) => dayPicker.add(new Option(day.name, rank)));
  report.trains.forEach((one, rank) => trainPicker.add(new Option(`${one.name} ${one.event}`, rank)));
  const config = {
    responsive: true,
    displaylogo: false,
    showTips: false,
    doubleClick: "reset",
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
  };
  for (const [id, { data, layout }] of Object.entries(report.charts)) {
    const chart = document.getElementById(id);
    chart.style.height = `${layout.height}px`;
    await Plotly.newPlot(chart, data, layout, config);
    if (layout.xaxis.type === "date") {
      timed.push(chart);
      listen(chart);
    }
  }
  if (report.charts.shift?.rows.length > MOST_ROW_NAMES) await showRange(report.range);
  dayPicker.addEventListener("change", () => showRange((report.days[dayPicker.value] ?? report).range));
  trainPicker.addEventListener("change", () => {
    follow(trainPicker.value === "" ? null : Number(trainPicker.value), true);
  });
  document.body.dataset.ready = "true";
}

start();

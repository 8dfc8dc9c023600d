// The page's state, a time range and a followed train, and the controls that change it.
// Users' text reaches the page as text nodes only.
"use strict";

const report = JSON.parse(document.getElementById("data").textContent);
const dayPicker = document.getElementById("day");
const trainPicker = document.getElementById("train");
const state = { range: report.opening.map(toMillis), followed: null };
const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  showTips: false,
  doubleClick: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "toImage"]],
};

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

function table(names, rows) {
  const line = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
  return element("table", line("th", names), ...rows.map((cells) => line("td", cells)));
}

function describe(train) {
  const links = train.links.map((link) => {
    const wagons = element("span", `${link.wagons}${link.missed ? " missed" : ""}`);
    wagons.classList.toggle("missed", link.missed);
    const other = report.trains[link.train];
    if (!other) return [link.name, "", wagons, link.wait];
    const button = element("button", other.name);
    button.addEventListener("click", () => follow(link.train, other.range));
    return [button, other.event, wagons, link.wait];
  });
  const side = train.arrival ? "Wagons go to" : "Wagons come from";
  return [
    element("h2", `${train.name} ${train.event}`),
    ...train.notes.map((note) => element("p", note)),
    element(
      "div",
      table(["Task", "Site", "When", report.charts.shift ? "Shift" : ""], train.tasks),
      table(["Track", "When"], train.stays),
      links.length ? table([side, "", "Wagons", "In the yard"], links) : "No connections.",
    ),
  ];
}

async function draw() {
  document.body.setAttribute("aria-busy", "true");
  const shown = (one) => one.range.map(toMillis).join() === state.range.join();
  const day = report.days.findIndex(shown);
  dayPicker.value = shown(report) ? "all" : day < 0 ? "" : day;
  const drawn = Object.entries(report.charts).map(([id, figure]) => {
    const chart = document.getElementById(id);
    const { data, layout } = view(figure, state.range, state.followed, chart.clientWidth);
    chart.style.height = `${layout.height}px`;
    return Plotly.react(chart, data, layout, CONFIG);
  });
  await Promise.all(drawn);
  document.body.setAttribute("aria-busy", "false");
}

function show(range) {
  state.range = range.map(toMillis);
  return draw();
}

function follow(rank, range) {
  const train = report.trains[rank];
  const related = new Set([rank, ...(train?.links ?? []).map((link) => link.train)]);
  state.followed = train ? { rank, train, related } : null;
  trainPicker.value = train ? rank : "";
  document.getElementById("journey").replaceChildren(...(train ? describe(train) : []));
  return range ? show(range) : draw();
}

function listen(chart) {
  // Deferred, so that plotly ends its handling of the mouse before the chart is redrawn.
  const on = (event, react) => chart.on(event, (what) => setTimeout(react, 0, what));
  on("plotly_relayout", (change) => {
    if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) {
      show(chart.layout.xaxis.range);
    }
  });
  on("plotly_doubleclick", () => show(report.opening));
  on("plotly_click", ({ points: [point] }) => {
    if (Number.isInteger(point.customdata)) follow(point.customdata);
  });
}

async function start() {
  report.days.forEach((day, rank) => dayPicker.add(new Option(day.name, rank)));
  report.trains.forEach((one, rank) => trainPicker.add(new Option(`${one.name} ${one.event}`, rank)));
  await draw();
  for (const [id, figure] of Object.entries(report.charts)) {
    if (figure.layout.xaxis.type === "date") listen(document.getElementById(id));
  }
  dayPicker.addEventListener("change", () => show((report.days[dayPicker.value] ?? report).range));
  trainPicker.addEventListener("change", () => {
    const rank = Number.parseInt(trainPicker.value, 10);
    follow(rank, report.trains[rank]?.range ?? report.opening);
  });
  let resizing;
  window.addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(draw, 300);
  });
}

start();

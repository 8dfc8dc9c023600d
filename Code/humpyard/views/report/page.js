// The page's state, a time range and a followed train or agent, and the controls that change it.
// Users' text reaches the page as text nodes only.
"use strict";

// Plotly needs dates, so a standard week is put on the first Monday of the computer's clock.
const A_MONDAY = 4 * 24 * 60;
const dated = (_, value) => (value?.sinceMonday === undefined ? value : toStamp((A_MONDAY + value.sinceMonday) * 60_000));
const report = JSON.parse(document.getElementById("data").textContent, dated);
const { words } = report;
const dayPicker = document.getElementById("day");
const trainPicker = document.getElementById("train");
const agentPicker = document.getElementById("agent");
const strips = [...document.querySelectorAll("#strips .shift")];
// A4 less the margins of the style sheet's @page rule.
const PAPER_PIXELS = 700;
const PAPER_HEIGHT = 960;
const state = { range: report.opening.map(toMillis), followed: null, printing: false };
const CONFIG = {
  locale: report.locale.name,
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

function button(text, react) {
  const node = element("button", text);
  node.addEventListener("click", react);
  return node;
}

// A task's agents are places in the list of shifts or, where it has none, words.
function crew(agents) {
  if (!Array.isArray(agents)) return agents;
  const buttons = agents.map((rank) => button(report.agents[rank].label, () => followAgent(rank)));
  return element("span", ...buttons.flatMap((node) => [element("br"), node]).slice(1));
}

// The shift's own strip and table, in which each train can be followed in turn.
function describeAgent(rank) {
  const section = strips[rank].cloneNode(true);
  section.hidden = false;
  section.querySelectorAll("tbody td:nth-child(3)").forEach((cell, step) => {
    const train = report.agents[rank].trains[step];
    if (train === null) return;
    cell.replaceChildren(button(cell.textContent, () => follow(train, report.trains[train].range)));
  });
  return section;
}

function describe(train) {
  const tasks = train.tasks.map(([name, site, when, agents]) => [name, site, when, crew(agents)]);
  const links = train.links.map((link) => {
    const wagons = element("span", link.wagons);
    wagons.classList.toggle("missed", link.missed);
    const other = report.trains[link.train];
    if (!other) return [link.name, "", wagons, link.wait];
    return [button(other.name, () => follow(link.train, other.range)), other.event, wagons, link.wait];
  });
  const side = train.arrival ? words.goTo : words.comeFrom;
  const wait = train.links.some((link) => link.wait) ? words.wait : "";
  return [
    element("h2", `${train.name} ${train.event}`),
    ...train.notes.map((note) => element("p", note)),
    element(
      "div",
      table([words.task, words.site, words.when, report.charts.shift ? words.shift : ""], tasks),
      train.stays.length ? table([words.track, words.when], train.stays) : "",
      links.length ? table([side, "", words.wagons, wait], links) : words.noConnections,
    ),
  ];
}

const isShown = (range) => range.map(toMillis).join() === state.range.join();

// A long plan opens on its first days, but is printed whole unless the reader has chosen a range.
function rangeToDraw() {
  return state.printing && isShown(report.opening) ? report.range.map(toMillis) : state.range;
}

function inWords(millis) {
  const weekday = report.locale.format.shortDays[new Date(millis).getUTCDay()];
  return toStamp(millis).replace(/(....)-(..)-(..)T(.....).*/, report.repeats ? `${weekday} $4` : "$3/$2/$1 $4");
}

function showStrips(range) {
  report.agents.forEach(({ hours }, rank) => {
    strips[rank].hidden = !hours.some(([start, end]) => toMillis(start) < range[1] && toMillis(end) > range[0]);
  });
  const [start, end] = range.map(inWords);
  document.getElementById("printed").textContent = words.printed.replace("{start}", start).replace("{end}", end);
}

async function draw() {
  document.body.setAttribute("aria-busy", "true");
  const day = report.days.findIndex(({ range }) => isShown(range));
  dayPicker.value = isShown(report.range) ? "all" : day < 0 ? "" : day;
  showStrips(rangeToDraw());
  const width = state.printing ? PAPER_PIXELS : document.querySelector("main").clientWidth;
  const tallest = state.printing ? PAPER_HEIGHT : Infinity;
  const drawn = Object.entries(report.charts).map(async ([id, figure]) => {
    const chart = document.getElementById(id);
    // On paper and on narrow screens, the strips take the place of the shift chart.
    if (!chart.offsetParent || (state.printing && id === "shift")) return;
    const hasTime = figure.layout.xaxis.type === "date";
    const room = hasTime ? width : Math.max(width, PAPER_PIXELS);
    const { data, layout } = view(figure, rangeToDraw(), state.followed, room, tallest);
    const isNew = !chart.layout;
    chart.style.height = `${layout.height}px`;
    await Plotly.react(chart, data, layout, CONFIG);
    if (isNew && hasTime) listen(chart);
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
  const related = new Set([rank, ...(train?.related ?? []), ...(train?.links ?? []).map((link) => link.train)]);
  state.followed = train ? { rank, train, related } : null;
  trainPicker.value = train ? rank : "";
  agentPicker.value = "";
  document.getElementById("journey").replaceChildren(...(train ? describe(train) : []));
  return range ? show(range) : draw();
}

function followAgent(rank) {
  const agent = report.agents[rank];
  if (!agent) return follow(null, report.opening);
  state.followed = { agent: rank, related: new Set(agent.trains) };
  trainPicker.value = "";
  agentPicker.value = rank;
  document.getElementById("journey").replaceChildren(describeAgent(rank));
  return show(agent.range);
}

// Plotly draws at once, so the charts have their new width before the browser lays out the paper.
function setPrinting(printing) {
  state.printing = printing;
  draw();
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
    else if (point.data.agents?.[point.pointNumber].length) followAgent(point.data.agents[point.pointNumber][0]);
  });
}

async function start() {
  Plotly.register(report.locale);
  report.days.forEach((day, rank) => dayPicker.add(new Option(day.name, rank)));
  report.trains.forEach((one, rank) => trainPicker.add(new Option(`${one.name} ${one.event}`, rank)));
  report.agents.forEach((agent, rank) => agentPicker.add(new Option(agent.name, rank)));
  agentPicker.parentElement.hidden = !report.agents.length;
  window.addEventListener("beforeprint", () => setPrinting(true));
  window.addEventListener("afterprint", () => setPrinting(false));
  await draw();
  dayPicker.addEventListener("change", () => show((report.days[dayPicker.value] ?? report).range));
  trainPicker.addEventListener("change", () => {
    const rank = Number.parseInt(trainPicker.value, 10);
    follow(rank, report.trains[rank]?.range ?? report.opening);
  });
  agentPicker.addEventListener("change", () => followAgent(Number.parseInt(agentPicker.value, 10)));
  strips.forEach((strip, rank) =>
    strip.addEventListener("click", async () => {
      await followAgent(rank);
      document.querySelector("nav").scrollIntoView();
    }),
  );
  let resizing;
  window.addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(draw, 300);
  });
}

start();

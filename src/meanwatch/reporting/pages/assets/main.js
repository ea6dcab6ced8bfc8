// Joins the timeline, the table and the details of the picked series.

const packs = [...document.querySelectorAll("script[data-first]")];
let opened = {};

/** One series' details. Only the pack last asked for is kept unpacked. */
async function detailsOf(place) {
  const holder = packs.findLast((pack) => Number(pack.dataset.first) <= place);
  if (opened.holder !== holder) opened = { holder, content: unpack(holder) };
  const { x, labels, series } = await opened.content;
  const details = series[place - Number(holder.dataset.first)];
  let at = 0;
  const rows = details.steps.map((step) => (at += step));
  return { ...details, x: rows.map((row) => x[row]), labels: rows.map((row) => labels[row]) };
}

function fillFacts(id, rows) {
  const table = byId(id).querySelector("table");
  const headers = table.tHead.rows[0].cells;
  const cells = (row) => row.map((text, at) => element("td", headers[at].className, text));
  table.tBodies[0].replaceChildren(...rows.map((row) => element("tr", "", ...cells(row))));
  table.caption.lastChild.textContent = rows.length > 2 ? `(${rows.length})` : "";
  byId(id).hidden = !rows.length;
}

function fail(error) {
  byId("failure").textContent = `This browser could not show the report (${error.message}). Try a newer one.`;
  byId("failure").hidden = false;
  throw error;
}

/** An incident's button lists the series in its place. Its key has null for a column that may hold anything. */
function linkIncidents(table) {
  const list = (places) => {
    byId("every-series").hidden = !places;
    table.narrow(places);
    byId("list").scrollIntoView();
  };
  for (const button of document.querySelectorAll("[data-key]")) {
    const key = JSON.parse(button.dataset.key);
    const isInside = (series) => key.every((text, at) => text === null || text === series.key[at]);
    button.addEventListener("click", () => list(new Set(table.all.filter(isInside).map((series) => series.place))));
  }
  byId("every-series").addEventListener("click", () => list(null));
  byId("more-incidents")?.addEventListener("click", (event) => {
    byId("incidents").classList.add("all");
    event.target.hidden = true;
  });
}

async function start() {
  const index = await unpack(byId("index"));
  const chart = new Chart(index);
  const table = new Table(index.series, (series, reveal) => show(series, reveal).catch(fail));
  if (index.timeline) new Timeline(index.timeline, (places) => table.narrow(places));
  linkIncidents(table);

  async function show(series, reveal) {
    byId("detail").setAttribute("aria-busy", "true");
    const details = await detailsOf(series.place);
    if (series !== table.picked) return;
    byId("name").textContent = series.name;
    byId("badge").replaceChildren(statusOf(series));
    byId("state").textContent = details.state;
    byId("notes").replaceChildren(...details.notes.map((note) => element("li", "", note)));
    for (const id of ["alarms", "model", "baselines", "tests"]) fillFacts(id, details[id]);
    await chart.show(details);
    if (series !== table.picked) return;
    byId("detail").setAttribute("aria-busy", "false");
    const { top, bottom } = byId(details.parts ? "plot" : "state").getBoundingClientRect();
    if (reveal && (top < 0 || bottom > innerHeight)) byId("detail").scrollIntoView();
  }

  await table.pick(index.series[0], false);
}

start().catch(fail);

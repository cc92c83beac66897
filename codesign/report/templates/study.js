const study = payload.data;
const byId = (id) => document.getElementById(id);
let chosen = study.front[0].trial;

function points(rows, name, marker) {
  const [x, y] = [byId("across").value, byId("up").value];
  return {
    name, marker, type: "scatter", mode: "markers",
    x: rows.map((row) => row[x]), y: rows.map((row) => row[y]),
    customdata: rows.map((row) => row.trial), text: rows.map((row) => row.hover),
    hovertemplate: "%{text}<br>%{x:.4g}, %{y:.4g}<extra></extra>",
  };
}

function drawFront() {
  const groups = [...new Set(study.front.map((row) => row.group))];
  const data = [
    { ...points(study.others, "other feasible designs", { color: "#ccd3da", size: 5 }), hoverinfo: "skip", hovertemplate: null },
    ...groups.map((group, i) => points(study.front.filter((row) => row.group === group), group, { size: 11, color: payload.colours[i % 10] })),
    { ...points(study.front.filter((row) => row.trial === chosen), "chosen", { size: 20, symbol: "circle-open", color: "#1c2530" }), showlegend: false },
  ];
  if (study.baseline) data.push(points([study.baseline], "engine-only", { size: 14, symbol: "star", color: "#1c2530" }));
  const title = (id) => ({ title: { text: study.labels[byId(id).value] } });
  return draw(byId("front"), { data, layout: { height: 480, xaxis: title("across"), yaxis: title("up") } });
}

function choose(trial) {
  const row = study.front.find((design) => design.trial === trial);
  if (!row) return;
  chosen = trial;
  byId("chosen").textContent = `Design ${trial}`;
  byId("settings").textContent = row.settings;
  byId("cautions").replaceChildren(...row.warnings.map((text) => Object.assign(document.createElement("li"), { textContent: text })));
  for (const name of ["costs", "fade", "trip", "week", "rainflow"]) {
    const figure = study.details[trial][name];
    byId(name).hidden = !figure;
    byId(`no-${name}`).textContent = figure ? "" : study.absent[name];
    if (figure) draw(byId(name), figure);
  }
  for (const line of document.querySelectorAll("tr[data-trial]")) line.classList.toggle("chosen", +line.dataset.trial === trial);
  drawFront();
}

["across", "up"].forEach((id, i) => {
  for (const name of study.axes) byId(id).add(new Option(study.labels[name], name));
  byId(id).value = study.axes[i];
  byId(id).addEventListener("change", drawFront);
});
for (const node of document.querySelectorAll("[data-trial]")) {
  node.addEventListener("click", () => {
    choose(+node.dataset.trial);
    byId("chosen").scrollIntoView({ behavior: "smooth" });
  });
}
drawFront().then((plot) => plot.on("plotly_click", (event) => setTimeout(choose, 0, event.points[0].customdata)));
choose(chosen);

// The study's front, and the plots of the design that is chosen on it. `study_page.py` supplies the data.
const study = payload.data;
const byId = (id) => document.getElementById(id);
let chosen = study.front[0];

function scatter(designs, name, marker) {
  return {
    name,
    marker,
    type: "scatter",
    mode: "markers",
    x: designs.map((design) => design.metrics[byId("across").value]),
    y: designs.map((design) => design.metrics[byId("up").value]),
    customdata: designs.map((design) => design.trial),
    text: designs.map((design) => design.hover),
    hovertemplate: "%{text}<br>%{x:.4g}, %{y:.4g}<extra></extra>",
  };
}

function groupTraces() {
  const groups = [...new Set(study.front.map((design) => design.group))];
  return groups.map((group, place) => {
    const members = study.front.filter((design) => design.group === group);
    const color = members[0].colour ?? payload.colours[place % payload.colours.length];
    return scatter(members, group, { ...study.markers.front, color });
  });
}

function drawFront() {
  const others = scatter(study.others, "other feasible designs", study.markers.other);
  const ring = scatter([chosen], "chosen", study.markers.chosen);
  const data = [{ ...others, hoverinfo: "skip", hovertemplate: null }, ...groupTraces(), { ...ring, showlegend: false }];
  if (study.engineOnly) data.push(scatter([study.engineOnly], "engine-only", study.markers.engine_only));
  const axis = (menu) => ({ title: { text: study.axisTitles[byId(menu).value] } });
  return draw(byId("front"), { data, layout: { height: 480, xaxis: axis("across"), yaxis: axis("up") } });
}

function listItem(text) {
  const item = document.createElement("li");
  item.textContent = text;
  return item;
}

function choose(trial) {
  const design = study.front.find((candidate) => candidate.trial === trial);
  if (!design) return;
  chosen = design;
  byId("chosen").textContent = `Design ${trial}`;
  byId("settings").textContent = design.settings;
  byId("cautions").replaceChildren(...design.warnings.map(listItem));
  for (const plot of document.querySelectorAll("#details .plot")) {
    const figure = design.figures[plot.id];
    plot.hidden = !figure;
    byId(`no-${plot.id}`).textContent = figure ? "" : study.inPlaceOfPlot[plot.id];
    if (figure) draw(plot, figure);
  }
  for (const row of document.querySelectorAll("tr[data-trial]")) {
    row.classList.toggle("chosen", Number(row.dataset.trial) === trial);
  }
  drawFront();
}

["across", "up"].forEach((id, place) => {
  const menu = byId(id);
  for (const name of study.axes) menu.add(new Option(study.labels[name], name));
  menu.value = study.axes[place];
  menu.addEventListener("change", drawFront);
});

for (const cardOrRow of document.querySelectorAll("[data-trial]")) {
  cardOrRow.addEventListener("click", () => {
    choose(Number(cardOrRow.dataset.trial));
    byId("chosen").scrollIntoView({ behavior: "smooth" });
  });
}

// Choosing redraws the plot, which must wait until Plotly has finished with the click.
drawFront().then((plot) => plot.on("plotly_click", (event) => setTimeout(choose, 0, event.points[0].customdata)));
choose(chosen.trial);

// What every page does: draw its figures, and let its tables be sorted. `page.py` supplies the payload.
const payload = JSON.parse(document.getElementById("payload").textContent);

function draw(node, figure) {
  const layout = {
    colorway: payload.colours,
    font: { family: "system-ui, sans-serif", size: 12 },
    margin: { l: 56, r: 12, t: 12, b: 48 },
    legend: { orientation: "h", y: 1.02, yanchor: "bottom" },
    hovermode: "closest",
    ...structuredClone(figure.layout),
  };
  for (const name in layout) if (/^[xy]axis/.test(name)) layout[name].automargin = true;
  return Plotly.react(node, figure.data, layout, { responsive: true, displaylogo: false, displayModeBar: false });
}

// By number where both cells hold one, and otherwise by text.
function compareCells(first, second) {
  return first.dataset.value - second.dataset.value || first.textContent.localeCompare(second.textContent);
}

function sortBy(heading) {
  const ascending = heading.getAttribute("aria-sort") !== "ascending";
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  const body = heading.closest("table").tBodies[0];
  const column = heading.cellIndex;
  const sign = ascending ? 1 : -1;
  const rows = [...body.rows].sort((first, second) => sign * compareCells(first.cells[column], second.cells[column]));
  body.append(...rows);
}

for (const node of document.querySelectorAll("[data-figure]")) draw(node, payload.figures[node.dataset.figure]);

for (const heading of document.querySelectorAll("table.sortable th")) {
  heading.addEventListener("click", () => sortBy(heading));
  heading.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(heading));
}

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

for (const node of document.querySelectorAll("[data-figure]")) draw(node, payload.figures[node.dataset.figure]);

for (const head of document.querySelectorAll("table.sortable th")) {
  const sort = () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of head.parentNode.children) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = head.closest("table").tBodies[0];
    const rows = [...body.rows].sort((a, b) => {
      const [x, y] = [a.cells[head.cellIndex], b.cells[head.cellIndex]];
      return sign * (x.dataset.value - y.dataset.value || x.textContent.localeCompare(y.textContent));
    });
    body.append(...rows);
  };
  head.addEventListener("click", sort);
  head.addEventListener("keydown", (event) => event.key === "Enter" && sort());
}

// The leaderboard. Sorting stays within a task and a kind of run, so a leaky run never rises among causal ones.
"use strict";

const KINDS = { causal: "", leaky: "Leaky runs, which saw the future and are not ranked", failed: "Failed runs" };
const FIRST_ROWS = { causal: 15, leaky: 5, failed: 5 };
const OWN_ROWS = 3; // of the user's runs, however many published results are ahead of them
const MORE_ROWS = 200;

const byId = (id) => document.getElementById(id);
const headers = [...document.querySelectorAll("#board th")];
const axes = [...document.querySelectorAll("select.axis")];
const collator = new Intl.Collator("en", { numeric: true });
const order = { column: null, descending: false };
const extraRows = new Map();

function sortValue(row) {
  return [row.rank, row.label, row.verdict, ...row.cells.map((cell) => cell[1]), row.id][order.column];
}

function compare(first, second) {
  const [a, b] = [sortValue(first), sortValue(second)];
  if (a === null || b === null) return (a === null) - (b === null);
  return (typeof a === "string" ? collator.compare(a, b) : a - b) * (order.descending ? -1 : 1);
}

function matcher(task) {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  return (row) => {
    const text = [task.title, row.label, row.verdict, row.role, row.id].join(" ").toLowerCase();
    const chosen = axes.every((axis, index) => !axis.value || axis.value === row.axes[index]);
    return chosen && words.every((word) => text.includes(word));
  };
}

function wideLine(className, content, indent = 0) {
  const line = element("tr", className);
  if (indent) line.append(element("td"));
  const cell = line.appendChild(element("td"));
  cell.colSpan = headers.length - indent;
  cell.append(content);
  return line;
}

function runLines(row) {
  const line = element("tr", `row ${row.kind} ${row.role}${row.note ? " explained" : ""}`);
  const name = element("td", "text run", row.label);
  const { older, recommended } = report.marks;
  name.append(...row.marks.filter((mark) => mark !== older && mark !== recommended).map((mark) => ` (${mark})`));
  if (row.marks.includes(recommended)) name.append(element("span", "badge choice", recommended));
  if (row.dev_choice) name.append(element("span", "badge choice", "dev choice"));
  const verdict = element("td", "text");
  verdict.append(element("span", `badge ${row.kind}`, row.verdict));
  if (row.marks.includes(older)) verdict.append(element("span", "badge older", older));
  const cells = [...row.cells, [row.id.slice(0, 8), row.id, row.id]].map(([text, , title = ""]) =>
    Object.assign(element("td", "", text), { title }),
  );
  line.append(element("td", "", row.rank ?? ""), name, verdict, ...cells);
  return row.note ? [line, wideLine("reason note", row.note, 1)] : [line];
}

function groupLines(rows, key, first) {
  if (order.column !== null) rows.sort(compare);
  const limit = first + (extraRows.get(key) ?? 0);
  const own = rows.filter((row) => !row.reference).slice(0, OWN_ROWS);
  const isKept = (row) =>
    row.dev_choice || row.marks.includes(report.marks.recommended) || row.role === "baseline" || own.includes(row);
  const shown = rows.filter((row, place) => place < limit || isKept(row));
  const lines = shown.flatMap(runLines);
  const hidden = rows.length - shown.length;
  if (hidden) {
    const button = element("button", "", hidden > MORE_ROWS ? `Show more of ${hidden} others` : `Show ${hidden} more`);
    button.onclick = () => {
      extraRows.set(key, limit - first + MORE_ROWS);
      drawTable();
    };
    lines.push(wideLine("more", button));
  }
  return lines;
}

function drawTable() {
  const [chosen, wantedKind] = [byId("task").value, byId("kind").value];
  const lines = document.createDocumentFragment();
  report.tasks.forEach((task, index) => {
    if (chosen !== "all" && Number(chosen) !== index) return;
    const matching = task.rows.filter(matcher(task));
    for (const [kind, note] of Object.entries(KINDS)) {
      const rows = matching.filter((row) => row.kind === kind);
      if (!rows.length || (wantedKind && wantedKind !== kind)) continue;
      const heading = [chosen === "all" ? task.title : "", note].filter(Boolean).join(". ");
      if (heading) lines.append(wideLine("group", heading));
      lines.append(...groupLines(rows, `${index} ${kind}`, FIRST_ROWS[kind]));
    }
  });
  if (!lines.childElementCount) lines.append(wideLine("group", "No run matches."));
  document.querySelector("#board tbody").replaceChildren(lines);
}

function showTask() {
  const task = report.tasks[byId("task").value];
  byId("scope").textContent = task?.scope ?? "Choose one task to see its charts.";
  byId("gauge").textContent = task?.gauge ?? "";
  byId("verdict").textContent = task?.verdict ?? "";
  byId("bare").hidden = !task?.bare;
  byId("bare-dataset").textContent = task?.dataset ?? "";
  drawTable();
  drawCharts(byId("task-charts"), task?.charts ?? []);
}

headers.forEach((header, column) => {
  header.onclick = () => {
    Object.assign(order, { column, descending: order.column === column && !order.descending });
    headers.forEach((each) => each.removeAttribute("aria-sort"));
    header.setAttribute("aria-sort", order.descending ? "descending" : "ascending");
    drawTable();
  };
});
byId("filters").oninput = drawTable;

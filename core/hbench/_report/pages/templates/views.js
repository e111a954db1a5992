// Moving about. With many tasks, one view shows at a time and is drawn when it opens; with few, all are on one page.
// The address names the view, so that the browser's Back works and a gauge can be linked to.
"use strict";

const views = [...document.querySelectorAll(".view")];
const overviewSections = [...document.querySelectorAll("[data-overview]")];
const scrolls = new Map();
let currentView = null;

function openView(view) {
  if (currentView) scrolls.set(currentView, window.scrollY);
  currentView = view;
  for (const each of views) each.hidden = each !== view;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.dataset.view === view.id ? "page" : null;
  }
  window.scrollTo(0, view.id === "task-view" ? 0 : (scrolls.get(view) ?? 0));
}

const drawShownOverviews = () => overviewSections.filter((section) => !section.hidden).forEach(drawOverview);

function followAddress() {
  const task = /^#task-(\d+|all)$/.exec(location.hash)?.[1];
  const isTask = task === "all" || task in report.tasks;
  if (isTask) byId("task").value = task;
  if (report.many) {
    const named = views.find((view) => `#${view.id}` === `${location.hash}-view`);
    openView(isTask ? byId("task-view") : (named ?? overviewSections[report.first_overview]));
  } else if (isTask) {
    byId("task-view").scrollIntoView();
  }
  if (!byId("task-view").hidden) showTask();
  drawShownOverviews();
}

function findGauges() {
  const words = byId("find").value.toLowerCase().split(/\s+/);
  const lines = [...document.querySelectorAll("#gauges-view tbody tr")];
  for (const line of lines) {
    const text = `${line.cells[0].textContent} ${line.cells[1].textContent}`.toLowerCase();
    line.hidden = !words.every((word) => text.includes(word));
  }
  const found = lines.filter((line) => !line.hidden);
  byId("no-gauge").hidden = found.length > 0;
  return found;
}

if (report.many) {
  byId("find").oninput = () => {
    findGauges();
    location.hash = "gauges";
  };
  byId("find").onkeydown = (event) => {
    if (event.key === "Enter") findGauges()[0]?.querySelector("a").click();
  };
}
for (const section of overviewSections) {
  section.querySelector("select")?.addEventListener("change", () => drawOverview(section));
}
for (const button of document.querySelectorAll("button.unfold")) {
  button.onclick = () => {
    for (const line of button.closest("table").rows) line.hidden = line.contains(button);
  };
}
byId("task").onchange = () => {
  history.replaceState(null, "", `#task-${byId("task").value}`);
  showTask();
};
let resizing;
window.addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(drawShownOverviews, 200);
});
window.addEventListener("hashchange", followAddress);
history.scrollRestoration = report.many ? "manual" : "auto";
followAddress();

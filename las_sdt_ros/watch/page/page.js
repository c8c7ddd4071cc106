// Asks for each next view, and shows it. All that comes from the input is set as text.

import { drawPlan } from "./plan.js";

const PATIENCE = 4000; // ms after which a request counts as lost; the server answers within half
const RETRY = 500; // ms
const CALM = 3000; // ms with no error, after which the header may shrink

const byId = (id) => document.getElementById(id);
const natural = new Intl.Collator("en", { numeric: true }).compare;
const fixed = (value, digits) => value?.toFixed(digits) ?? "–";
let view = null;
let lastError = -Infinity;
let isZoomed = false;

function make(name, ...children) {
  const element = document.createElement(name);
  element.append(...children);
  return element;
}

// What has not changed is left alone, so that it can be selected and copied.
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function fill(list, items) {
  for (const [i, item] of items.entries()) {
    const old = list.children[i];
    if (!old) list.append(item);
    else if (!old.isEqualNode(item)) old.replaceWith(item);
  }
  while (list.children.length > items.length) list.lastElementChild.remove();
}

function showStatus(level, status, remedy) {
  document.body.dataset.level = level;
  write(byId("status"), status);
  write(byId("remedy"), remedy);
  // Where fixes come and go, the header keeps its height, so that the plan does not jump about.
  const header = document.querySelector("header");
  if (level === "error") lastError = performance.now();
  header.style.minHeight = performance.now() < lastError + CALM ? `${header.offsetHeight}px` : "";
}

function showFix(fix) {
  const within = (sigma, digits) => `± ${fixed(1.96 * sigma, digits)}`;
  const figures = fix && {
    position: [`${fixed(fix.x, 2)}, ${fixed(fix.y, 2)}`, `± ${fixed(fix.major, 2)}`],
    height: [fixed(fix.z, 2), fix.sigma_z === null ? "given" : within(fix.sigma_z, 2)],
    heading: fix.yaw === null ? ["–", "not known"] : [`${fixed(fix.yaw, 0)}°`, `${within(fix.sigma_yaw, 0)}°`],
  };
  for (const name of ["position", "height", "heading"]) {
    const [value, error] = figures?.[name] ?? ["–", ""];
    write(byId(name), value);
    write(byId(`${name}-error`), error);
  }
  byId("site").classList.toggle("stale", !fix?.is_current);
}

function showAnchors({ anchors, unlisted }) {
  const isLast = (each) => each.state === "far";
  anchors.sort((a, b) => isLast(a) - isLast(b) || natural(a.id, b.id));
  const rows = anchors.map(({ id, range, rate, state, detail }) => {
    const figures = [id, fixed(range, Math.abs(range) < 1e4 ? 2 : 0), fixed(rate, 1)].map((text) => make("td", text));
    const row = make("tr", ...figures, make("td", make("b", state), make("small", detail)));
    row.dataset.state = state;
    return row;
  });
  fill(byId("rows"), rows);
  write(byId("more"), unlisted ? `${unlisted} more, farther away, are not heard.` : "");
  byId("anchors").hidden = !anchors.length;
}

function show() {
  if (!view) return;
  showStatus(view.level, view.status, view.remedy);
  const rate = view.rate === null || view.level === "ended" ? "" : `, ${fixed(view.rate, 1)} a second`;
  write(byId("source"), `${view.input}: ${view.rounds} rounds${rate}`);
  showFix(view.fix);
  showAnchors(view);
  fill(byId("warning-list"), view.warnings.map((text) => make("li", text)));
  byId("warnings").hidden = !view.warnings.length;
  fill(byId("step-list"), view.steps.map(([text, command]) => make("li", text, make("code", command))));
  byId("steps").hidden = !view.needs_places;
  byId("site").hidden = !view.anchors.some((each) => each.place);
  drawPlan(view, isZoomed);
}

async function follow() {
  for (let seen = 0; ; ) {
    try {
      const response = await fetch(`view?after=${seen}`, { signal: AbortSignal.timeout(PATIENCE) });
      view = await response.json();
      seen = view?.version ?? 0;
    } catch {
      seen = 0;
      if (view?.level !== "ended") {
        const status = "no connection to las-sdt watch";
        view &&= { ...view, level: "error", status, remedy: "Trying again.", rate: null };
      }
      if (view?.fix) view.fix.is_current = false;
      await new Promise((resolve) => setTimeout(resolve, RETRY));
    }
    document.body.classList.toggle("lost", !seen);
    show();
  }
}

byId("zoom").onclick = ({ target }) => {
  isZoomed = !isZoomed;
  target.textContent = isZoomed ? "Show the anchors" : "Zoom to the trail";
  show();
};
new ResizeObserver(show).observe(byId("frame"));
follow();

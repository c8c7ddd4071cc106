// The plan: anchors, trail and tag, to one scale on both axes.

const MARGIN = 44; // pixels around what is fitted, for the labels
const GRID = 60; // the least pixels between grid lines
const LINE = 14; // pixels between lines of text
const SMALLEST = 1; // metres that a plan spans at least

const byId = (id) => document.getElementById(id);
let box = null; // [left, right, bottom, top] in metres

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function shape(name, attributes, ...children) {
  const element = set(document.createElementNS("http://www.w3.org/2000/svg", name), attributes);
  element.append(...children);
  return element;
}

// The box stays while it holds the points and is not far too large, so that the plan keeps still.
function fit(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const tight = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const size = ([left, right, bottom, top]) => Math.max(right - left, top - bottom, SMALLEST);
  const holds = box && tight.every((edge, i) => (i % 2 ? edge <= box[i] : edge >= box[i]));
  if (!holds || size(box) > 1.8 * size(tight)) {
    box = tight.map((edge, i) => edge + (i % 2 ? 0.06 : -0.06) * size(tight));
  }
}

function projection(width, height) {
  const [left, right, bottom, top] = box;
  const scale = Math.min(
    (width - 2 * MARGIN) / Math.max(right - left, SMALLEST),
    (height - 2 * MARGIN) / Math.max(top - bottom, SMALLEST),
  );
  const middle = [(left + right) / 2, (bottom + top) / 2];
  const at = ([x, y]) => [width / 2 + (x - middle[0]) * scale, height / 2 - (y - middle[1]) * scale];
  return { width, height, scale, middle, at };
}

function* grid({ width, height, scale, middle, at }) {
  const power = 10 ** Math.floor(Math.log10(GRID / scale));
  const step = power * [1, 2, 5, 10].find((each) => each * power * scale >= GRID);
  for (const [axis, pixels] of [width, height].entries()) {
    const first = Math.ceil((middle[axis] - pixels / 2 / scale) / step);
    for (let i = 0; i < pixels / scale / step; i++) {
      const value = (first + i) * step;
      const [x, y] = at([value, value]);
      const exact = Number(value.toPrecision(12));
      const label = Math.abs(exact) >= 1e6 && exact % 1e5 === 0 ? exact.toExponential() : String(exact);
      const ends = axis ? { x1: 0, x2: width, y1: y, y2: y } : { x1: x, x2: x, y1: 0, y2: height };
      yield shape("line", ends);
      if (axis ? y > 30 && y < height - 20 : x > 20 && x < width - 45) {
        yield shape("text", axis ? { x: 3, y: y - 3 } : { x: x + 3, y: height - 6 }, label);
      }
    }
  }
  yield shape("text", { x: width - 14, y: height - 6 }, "x");
  yield shape("text", { x: 3, y: 12 }, "y");
}

function* marks(anchors, { width, height, at }) {
  const drawn = [];
  for (const { id, place, state } of anchors) {
    const [x, y] = at(place);
    if (x < 0 || x > width || y < 0 || y > height) continue;
    const name = id.length > 12 ? `${id.slice(0, 11)}…` : id;
    // Anchors are often mounted one above another, so their names are stacked.
    const beneath = drawn.filter(([u, v]) => Math.hypot(u - x, v - y) < LINE).length;
    drawn.push([x, y]);
    yield shape(
      "g",
      { "data-state": state, transform: `translate(${x} ${y})` },
      shape("path", { d: "M0 -7 L6 4 L-6 4 Z" }),
      shape("text", { y: -12 - LINE * beneath }, name),
      shape("text", { y: 19 }, ["ok", "far"].includes(state) ? "" : state),
    );
  }
}

function placeTag(fix, { scale, at }) {
  set(byId("tag"), { transform: `translate(${at([fix.x, fix.y])})` });
  const [rx, ry] = [fix.major * scale, fix.minor * scale];
  set(byId("ellipse"), { rx, ry, transform: `rotate(${-fix.tilt})` });
  const display = fix.yaw === null ? "none" : "inline";
  set(byId("arrow"), { display, transform: `rotate(${-fix.yaw})` });
}

export function drawPlan({ anchors, unlisted, trail, fix }, isZoomed) {
  const placed = anchors.filter((each) => each.place?.every(Number.isFinite));
  const heard = placed.filter((each) => !["silent", "far"].includes(each.state));
  const walked = [...trail.filter(Boolean), ...(fix ? [[fix.x, fix.y]] : [])];
  const framed = unlisted && (heard.length || fix) ? heard : placed;
  const points = [...(isZoomed && fix ? [] : framed.map((each) => each.place)), ...walked];
  const { width, height } = byId("plan").getBoundingClientRect();
  if (!points.length || Math.min(width, height) <= 2 * MARGIN) return;
  fit(points);
  const view = projection(width, height);
  byId("grid").replaceChildren(...grid(view));
  byId("marks").replaceChildren(...marks(placed, view));
  const legs = trail.map((point, i) => (point ? (trail[i - 1] ? "L" : "M") + view.at(point) : ""));
  set(byId("trail"), { d: legs.join("") });
  set(byId("tag"), { visibility: fix ? "visible" : "hidden" });
  if (fix) placeTag(fix, view);
}

// Lets the reader explore a page that is complete without it. Names are only ever read from the
// page and written to it as text.
"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const members = document.getElementById("members");
const rows = new Map(all("#members tbody tr").map((row) => [row.dataset.subject, row]));
const headings = all("#members th").map((cell) => cell.textContent);
const marks = new Map();
for (const mark of all("path[data-subject]")) {
  if (!marks.has(mark.dataset.subject)) marks.set(mark.dataset.subject, []);
  marks.get(mark.dataset.subject).push(mark);
}
document.body.classList.add("scripted");

// Geometry. A path is a first point and the steps from it, in whole numbers.

function totals(steps, stride) {
  const values = steps.match(/-?\d+/g).map(Number);
  for (let i = stride; i < values.length; i++) values[i] += values[i - stride];
  return values;
}

const shapes = new Map();
function shape(mark) {
  if (!shapes.has(mark)) {
    const aligned = totals(mark.getAttribute("d"), 2);
    const from = mark.dataset.from && totals(mark.dataset.from, 1);
    shapes.set(mark, { aligned, from, points: aligned });
  }
  return shapes.get(mark);
}

function distance(points, x, y) {
  let least = Infinity;
  for (let i = 2; i < points.length; i += 2) {
    const [dx, dy] = [points[i] - points[i - 2], points[i + 1] - points[i - 1]];
    const [px, py] = [x - points[i - 2], y - points[i - 1]];
    const along = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy || 1)));
    least = Math.min(least, (px - along * dx) ** 2 + (py - along * dy) ** 2);
  }
  return Math.sqrt(least);
}

// A line is too thin to hit, so the nearest within a few pixels counts.
const REACH = 10;
function subjectAt(event) {
  const picture = event.target.closest(".panel svg");
  if (!picture) return event.target.closest("[data-subject]")?.dataset.subject;
  const toPicture = picture.getScreenCTM().inverse();
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(toPicture);
  let [nearest, least] = [undefined, REACH * toPicture.a];
  for (const mark of all("path[data-subject]", picture)) {
    const away = distance(shape(mark).points, x, y);
    if (away < least) [nearest, least] = [mark.dataset.subject, away];
  }
  return nearest;
}

// Lighting. A copy of each mark goes on top of its panel.

const MOST_LIT = 30;
const pinned = new Set();
let pointed;
let found = [];

function light() {
  for (const copy of all(".lit")) copy.remove();
  for (const row of all("tr.chosen")) row.classList.remove("chosen");
  for (const subject of new Set([...found, ...pinned, pointed])) {
    if (pinned.has(subject) || subject === pointed) rows.get(subject)?.classList.add("chosen");
    for (const mark of marks.get(subject) ?? []) {
      for (const kind of ["halo", "core"]) {
        const copy = mark.cloneNode();
        for (const name of ["data-subject", "data-from"]) copy.removeAttribute(name);
        copy.classList.add("lit", kind);
        mark.ownerSVGElement.append(copy);
      }
    }
  }
}

const tip = document.body.appendChild(document.createElement("div"));
tip.id = "tip";
tip.hidden = true;

function describe(subject, withPicture) {
  const cells = [...(rows.get(subject)?.cells ?? [])].map((cell) => cell.textContent);
  const name = document.createElement("strong");
  name.textContent = cells[0] ?? "";
  const facts = cells.map((text, i) => `${headings[i]}: ${text}`);
  const known = facts.filter((_, i) => i > 0 && !["", "–"].includes(cells[i]));
  if (!marks.has(subject)) known.push("Not among the curves that are drawn");
  tip.replaceChildren(name, known.join("\n"));
  // The panels are seldom in sight of a name, so one comes along.
  if (withPicture && marks.has(subject)) {
    const picture = marks.get(subject)[0].ownerSVGElement.cloneNode(true);
    for (const mark of all("[data-subject]", picture)) mark.removeAttribute("data-subject");
    tip.append(picture);
  }
}

function point(event) {
  const subject = subjectAt(event);
  if (subject !== pointed) {
    pointed = subject;
    light();
    if (subject !== undefined) describe(subject, !event.target.closest("svg"));
  }
  tip.hidden = subject === undefined;
  const beside = (at, size, room) => (at + size + 24 < room ? at + 16 : Math.max(at - size - 16, 0));
  tip.style.left = `${beside(event.clientX, tip.offsetWidth, innerWidth)}px`;
  tip.style.top = `${beside(event.clientY, tip.offsetHeight, innerHeight)}px`;
}

function release() {
  pointed = undefined;
  tip.hidden = true;
  light();
}

document.addEventListener("pointermove", point);
document.documentElement.addEventListener("mouseleave", release);
document.addEventListener("scroll", () => (tip.hidden = true), true);
document.addEventListener("click", (event) => {
  point(event);
  if (pointed !== undefined && !pinned.delete(pointed)) pinned.add(pointed);
});
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  pinned.clear();
  release();
});

// The slider.

const slider = document.getElementById("alignment");
function slide() {
  const part = slider.value / 100;
  for (const mark of all("path[data-from]")) {
    const own = shape(mark);
    const origin = (i) => own.from[Math.min(i / 2, own.from.length - 1)];
    own.points = own.aligned.map((v, i) => (i % 2 ? v : origin(i) + part * (v - origin(i))));
    mark.setAttribute("d", `M${own.points.map(Math.round).join(" ")}`);
  }
  for (const panel of all(".moves")) {
    panel.style.setProperty("--aligned", part);
    panel.classList.toggle("moved", part < 1);
    panel.firstChild.dataset.part = ` ${slider.value}%`;
  }
  light();
}
slider?.addEventListener("input", slide);

// The table of members.

const search = document.getElementById("search");
search?.addEventListener("input", () => {
  const wanted = search.value.trim().toLowerCase();
  const cluster = wanted.match(/^cluster (\d+)$/)?.[1];
  const texts = ["Subject", "Class", "Known group", "Note"].map((name) => headings.indexOf(name));
  const has = (row, i) => row.cells[i]?.textContent.toLowerCase().includes(wanted);
  found = [];
  for (const [subject, row] of rows) {
    row.hidden = cluster ? row.cells[1].textContent !== cluster : !texts.some((i) => has(row, i));
    if (!row.hidden) found.push(subject);
  }
  document.getElementById("matches").textContent = wanted && `${found.length} of ${rows.size}`;
  members.classList.toggle("searched", wanted !== "");
  if (!wanted || found.length > MOST_LIT) found = [];
  light();
});

const collator = new Intl.Collator("en", { numeric: true });
all("#members th").forEach((heading, column) => {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  heading.append(button);
  button.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of all("#members th")) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = members.tBodies[0];
    const keyed = [...body.rows].map((row) => [row.cells[column].textContent, row]);
    const isBlank = (text) => text === "" || text === "–";
    const order = (a, b) => Number(a) - Number(b) || collator.compare(a, b);
    keyed.sort(([a], [b]) => isBlank(a) - isBlank(b) || sign * order(a, b));
    // Emptied first, as moving rows one by one within a long table is slow.
    body.replaceChildren();
    for (const [, row] of keyed) body.append(row);
  });
});

// Paper cannot be unfolded.
addEventListener("beforeprint", () => all("details").forEach((fold) => (fold.open = true)));

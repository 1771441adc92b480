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
const names = all(".name");
const pinned = new Set();
let pointed;
let found = [];

function light() {
  for (const copy of all(".lit")) copy.remove();
  for (const row of all("tr.chosen")) row.classList.remove("chosen");
  for (const name of names) name.setAttribute("aria-pressed", pinned.has(name.dataset.subject));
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

function point(subject, target, x, y) {
  if (subject !== pointed) {
    pointed = subject;
    light();
    if (subject !== undefined) describe(subject, !target.closest("svg"));
  }
  tip.hidden = subject === undefined;
  const beside = (at, size, room) => (at + size + 24 < room ? at + 16 : Math.max(at - size - 16, 0));
  tip.style.left = `${beside(x, tip.offsetWidth, innerWidth)}px`;
  tip.style.top = `${beside(y, tip.offsetHeight, innerHeight)}px`;
}

function release() {
  pointed = undefined;
  tip.hidden = true;
  light();
}

function follow(event) {
  point(subjectAt(event), event.target, event.clientX, event.clientY);
}

// A finger does not move away as a mouse does, so a released subject is no longer pointed at.
function togglePin() {
  if (pointed === undefined) return;
  if (pinned.delete(pointed)) return release();
  pinned.add(pointed);
  light();
}

document.addEventListener("pointermove", follow);
document.documentElement.addEventListener("mouseleave", release);
document.addEventListener("scroll", () => (tip.hidden = true), true);
document.addEventListener("click", (event) => {
  follow(event);
  togglePin();
});

// The keyboard. Each name is a stop for Tab. The table is one stop, and arrows move within it.

for (const name of names) Object.assign(name, { tabIndex: 0, role: "button" });

let tableStop;
function makeTableStop(row) {
  tableStop?.removeAttribute("tabindex");
  tableStop = row;
  if (row) row.tabIndex = 0;
}

function pointAtFocus(target) {
  const { left, bottom } = target.getBoundingClientRect();
  point(target.dataset.subject, target, Math.max(left, 0), bottom);
}

const ARROWS = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" };
function moveInTable(direction) {
  let row = tableStop[direction];
  while (row?.hidden) row = row[direction];
  if (!row) return;
  row.tabIndex = 0;
  row.focus();
  makeTableStop(row);
}

document.addEventListener("focusin", ({ target }) => {
  if (target.matches("[data-subject]:focus-visible")) pointAtFocus(target);
});
document.addEventListener("focusout", ({ target }) => {
  if (target.matches("[data-subject]")) release();
});
document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (key === "Escape") {
    pinned.clear();
    release();
  } else if ((key === "Enter" || key === " ") && target.matches("[data-subject]")) {
    event.preventDefault();
    pointAtFocus(target);
    togglePin();
  } else if (key in ARROWS && target === tableStop) {
    event.preventDefault();
    moveInTable(ARROWS[key]);
  }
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

function showFirstRows() {
  members.parentElement.scrollTop = 0;
  makeTableStop(members.querySelector("tbody tr:not([hidden])"));
}

// Unicode does not take these letters apart into a plain one and an accent.
const PLAIN = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", ħ: "h", ı: "i", ς: "σ" };
function folded(text) {
  const letters = text.normalize("NFKD").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
  return letters.replace(/[^a-z\d]/gu, (letter) => PLAIN[letter] ?? letter);
}

const search = document.getElementById("search");
function filter() {
  const wanted = search.value.trim().toLowerCase();
  const cluster = wanted.match(/^cluster (\d+)$/)?.[1];
  const texts = ["Subject", "Class", "Known group", "Note"].map((name) => headings.indexOf(name));
  // A search for punctuation alone is taken literally.
  const simplify = folded(wanted) ? folded : (text) => text.toLowerCase();
  const sought = simplify(wanted);
  const has = (row, i) => i >= 0 && simplify(row.cells[i].textContent).includes(sought);
  found = [];
  for (const [subject, row] of rows) {
    row.hidden = cluster ? row.cells[1].textContent !== cluster : !texts.some((i) => has(row, i));
    if (!row.hidden) found.push(subject);
  }
  const areTooMany = found.length > MOST_LIT;
  const note = areTooMany ? `. Curves are lit only for ${MOST_LIT} matches or fewer.` : "";
  const tally = `${found.length} of ${rows.size}${note}`;
  document.getElementById("matches").textContent = wanted && tally;
  members.classList.toggle("searched", wanted !== "");
  if (!wanted || areTooMany) found = [];
  showFirstRows();
  light();
}
search?.addEventListener("input", filter);
if (members) showFirstRows();
// After Back, a browser puts the text into the box again without an event, some only after this one.
addEventListener("pageshow", () => setTimeout(() => search?.value && filter()));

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
    showFirstRows();
  });
});

// Paper cannot be unfolded.
addEventListener("beforeprint", () => all("details").forEach((fold) => (fold.open = true)));

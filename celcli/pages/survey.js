
// The table, its filters and the keys. Only the rows in view are in the page, so its speed does not depend on their number.
// Names and reasons go in as text nodes, and never as markup.

const ROW = 44; // pixels, as in survey.css
const TITLES = 30;
const VERDICTS = ["good", "doubtful", "none", "not judged", "unconverged", "pending", "failed"];
const MOST_OFFERED = 600; // columns in a menu, as each star may bring series of its own

const byId = (id) => document.getElementById(id);
const content = JSON.parse(byId("content").textContent);
const tell = (text) => (byId("message").textContent = text);
const marks = new Marks(content.identity, tell);
const plot = new Plot(byId("points"), byId("ring"));
const collator = new Intl.Collator("en", { numeric: true });

const layouts = content.layouts.map((names) => new Map(names.map((name, place) => [name, place])));
const stars = content.stars.map(([key, layout, cells, answers, pictures, warnings, codes]) => {
  const value = (column) => cells[layouts[layout].get(column)];
  const verdict = value("verdict") ?? (value("status") === "done" ? "not judged" : value("status"));
  const reasons = [value("cause"), ...warnings].filter(Boolean);
  const labels = value("cause") ?? codes.join(", ");
  return { key, layout, name: value("target"), verdict, reasons, labels, answers, pictures, value };
});
// Comparing names is slow, so it is done once.
stars.sort((a, b) => collator.compare(a.name, b.name)).forEach((star, rank) => (star.rank = rank));
const state = { columns: [...content.shown], sort: "target", sign: 1, ranges: [], view: [], place: 0 };
const current = () => state.view[state.place];

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function tag(word) {
  return word ? element("span", { className: "tag", style: `background: ${colourOf(word)}` }, word) : "";
}

function withUnit(column) {
  return Object.hasOwn(content.units, column) && content.units[column] ? `${column} (${content.units[column]})` : column;
}

function brief(value) {
  if (typeof value !== "number" || Number.isInteger(value)) return `${value ?? ""}`;
  return `${+value.toPrecision(Math.abs(value) > 1000 ? 10 : 5)}`;
}

// What a title sorts by.
function valueOf(star, column) {
  if (column === "target") return star.rank;
  if (column === "mark") return marks.of(star).mark || undefined;
  if (column === "verdict") return VERDICTS.indexOf(star.verdict);
  return column === "reasons" ? star.labels || undefined : star.value(column);
}

// The view changes only here, so a star that has just been marked stays where it is.
function refilter() {
  const before = current();
  const wanted = new Set([...byId("verdicts").querySelectorAll(":checked")].map((box) => box.value));
  const [mark, words] = [byId("marked").value, byId("search").value.trim().toLowerCase()];
  const isWithin = (star, { column, low, high }) => star.value(column) >= low && star.value(column) <= high;
  const isFound = (star) => [star.name, marks.of(star).note, ...star.reasons].some((text) => text.toLowerCase().includes(words));
  const ranges = state.ranges.filter(({ low, high }) => low > -Infinity || high < Infinity);
  const kept = stars.filter(
    (star) =>
      wanted.has(star.verdict) &&
      (mark === "any" || marks.of(star).mark === mark) &&
      ranges.every((range) => isWithin(star, range)) &&
      (!words || isFound(star)),
  );
  const order = ([a], [b]) => {
    if (a === undefined || b === undefined) return (a === undefined) - (b === undefined);
    return state.sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
  };
  state.view = kept.map((star) => [valueOf(star, state.sort), star]).sort(order).map(([, star]) => star);
  byId("extent").style.height = `${TITLES + ROW * state.view.length}px`;
  showTitles();
  showPlot();
  select(Math.max(state.view.indexOf(before), 0));
}

function sortBy(column) {
  Object.assign(state, { sign: state.sort === column ? -state.sign : 1, sort: column, view: [] });
  refilter();
}

function select(place) {
  state.place = Math.max(Math.min(place, state.view.length - 1), 0);
  const scroller = byId("scroller");
  const lowest = TITLES + ROW * (state.place + 2) - scroller.clientHeight;
  scroller.scrollTop = Math.min(Math.max(scroller.scrollTop, lowest), ROW * state.place);
  showRows();
  showStar();
  plot.ring(state.place);
  const marked = stars.filter((star) => marks.of(star).mark).length;
  byId("count").textContent = `${state.view.length} of ${stars.length} stars shown, ${marked} marked`;
}

function showTitles() {
  const titles = ["mark", "target", "verdict", "", ...state.columns, "reasons"].map((column) => {
    const title = element("th", {}, column && element("button", { onclick: () => sortBy(column) }, withUnit(column)));
    if (column === state.sort) title.ariaSort = state.sign > 0 ? "ascending" : "descending";
    return title;
  });
  byId("titles").replaceChildren(...titles);
}

function showRows() {
  const scroller = byId("scroller");
  const first = Math.floor(scroller.scrollTop / ROW);
  const rows = state.view.slice(first, first + Math.ceil(scroller.clientHeight / ROW) + 1).map((star, index) => {
    const canvas = element("canvas");
    if (star.pictures.length) drawThumbnail(star.pictures[0], penFor(canvas, 120, 38));
    const values = state.columns.map((column) => brief(star.value(column)));
    const cells = [tag(marks.of(star).mark), star.name, tag(star.verdict), canvas, ...values, star.labels];
    const properties = { ariaSelected: `${star === current()}`, onclick: () => select(first + index) };
    return element("tr", properties, ...cells.map((cell) => element("td", {}, cell)));
  });
  byId("before").replaceChildren(element("tr", { style: `height: ${first * ROW}px` }));
  byId("rows").replaceChildren(...rows);
}

function showStar() {
  const star = current();
  const { mark, note } = star ? marks.of(star) : {};
  byId("name").textContent = byId("name").title = star?.name ?? "No star passes the filters";
  byId("tags").replaceChildren(tag(star?.verdict), " ", tag(mark));
  Object.assign(byId("note"), { value: note ?? "", disabled: !star });
  byId("answer").textContent = star?.answers.join(";  ") ?? "";
  byId("reasons").replaceChildren(...(star?.reasons ?? []).map((reason) => element("li", {}, reason)));
  const pictures = star?.pictures ?? [];
  const figures = pictures.map(([title]) => element("figure", {}, element("canvas"), element("figcaption", {}, title)));
  byId("pictures").replaceChildren(...figures);
  figures.forEach((figure, index) => drawThumbnail(pictures[index], penFor(figure.firstChild)));
  const columns = star && byId("all").open ? content.layouts[star.layout] : [];
  const row = (column) => element("tr", {}, element("td", {}, withUnit(column)), element("td", {}, `${star.value(column)}`));
  byId("values").replaceChildren(...columns.map(row));
}

function showPlot() {
  const [xs, ys] = ["x", "y"].map((axis) => state.view.map((star) => star.value(byId(axis).value)));
  const colours = state.view.map((star) => colourOf(star.verdict));
  const lacking = xs.length - plot.draw(xs, ys, colours, byId("log-x").checked, byId("log-y").checked);
  byId("plotted").textContent = lacking ? `${lacking} not shown` : "";
  plot.ring(state.place);
}

function chooseScale(axis) {
  const values = stars.map((star) => star.value(byId(axis).value)).filter((value) => typeof value === "number");
  const least = values.reduce((a, b) => Math.min(a, b), Infinity);
  byId(`log-${axis}`).checked = least > 0 && values.some((value) => value > 30 * least);
}

function addRange(column) {
  const range = { column, low: -Infinity, high: Infinity };
  const limit = (end) => {
    const open = range[end];
    const oninput = ({ target }) => {
      const value = target.value.trim() ? Number(target.value) : open;
      target.ariaInvalid = `${Number.isNaN(value)}`;
      range[end] = Number.isNaN(value) ? open : value;
      refilter();
    };
    return element("input", { className: end, inputMode: "decimal", ariaLabel: `${end}est ${column}`, oninput });
  };
  const remove = () => {
    state.ranges = state.ranges.filter((other) => other !== range);
    box.remove();
    refilter();
  };
  const closer = element("button", { onclick: remove, ariaLabel: "Remove this filter" }, "×");
  const box = element("span", { className: "range" }, limit("low"), ` ≤ ${withUnit(column)} ≤ `, limit("high"), " ", closer);
  state.ranges.push(range);
  byId("ranges").append(box);
  box.firstChild.focus();
}

function toggleColumn(column) {
  const others = state.columns.filter((other) => other !== column);
  state.columns = others.length < state.columns.length ? others : [...others, column];
  refilter();
}

function setMark(mark) {
  if (!current()) return;
  marks.set(current(), { mark });
  if (mark && state.place === state.view.length - 1) tell("That was the last star. Press s to save the marks.");
  select(state.place + Boolean(mark));
}

function nextUnmarked() {
  const count = state.view.length;
  const step = state.view.findIndex((_, index) => !marks.of(state.view[(state.place + 1 + index) % count]).mark);
  if (step < 0) tell("Every star that is shown has a mark.");
  else select((state.place + 1 + step) % count);
}

function save() {
  const text = marks.asCsv(stars, state.columns.filter((column) => !["target", "verdict", "result"].includes(column)));
  const link = element("a", { href: URL.createObjectURL(new Blob([text], { type: "text/csv" })), download: "marks.csv" });
  link.click();
  tell("");
}

function offerColumns() {
  const [uses, numeric] = [new Map(), new Set()];
  for (const star of stars) {
    for (const column of content.layouts[star.layout]) {
      uses.set(column, (uses.get(column) ?? 0) + 1);
      if (typeof star.value(column) === "number") numeric.add(column);
    }
  }
  const commonest = new Set([...uses.keys()].sort((a, b) => uses.get(b) - uses.get(a)).slice(0, MOST_OFFERED));
  const offered = content.columns.filter((column) => commonest.has(column) && !["target", "verdict", "reasons"].includes(column));
  const numbers = offered.filter((column) => numeric.has(column));
  for (const [id, columns] of [["add-column", offered], ["add-range", numbers], ["x", numbers], ["y", numbers]]) {
    byId(id).append(...columns.map((column) => element("option", { value: column }, withUnit(column))));
  }
  const first = [...new Set([...content.shown, ...numbers])].filter((column) => numbers.includes(column));
  [byId("x").value, byId("y").value] = [first[0], first[1] ?? first[0]];
}

function offerVerdicts() {
  for (const word of VERDICTS) {
    const count = stars.filter((star) => star.verdict === word).length;
    const box = element("input", { type: "checkbox", checked: true, value: word, onchange: refilter });
    if (count) byId("verdicts").append(element("label", {}, box, " ", tag(word), ` ${count} `));
  }
}

const pageOfRows = () => Math.max(Math.floor(byId("scroller").clientHeight / ROW) - 2, 1);
const KEYS = {
  y: () => setMark("yes"),
  n: () => setMark("no"),
  m: () => setMark("maybe"),
  x: () => setMark(""),
  j: () => select(state.place + 1),
  k: () => select(state.place - 1),
  arrowdown: () => select(state.place + 1),
  arrowup: () => select(state.place - 1),
  pagedown: () => select(state.place + pageOfRows()),
  pageup: () => select(state.place - pageOfRows()),
  home: () => select(0),
  end: () => select(Infinity),
  u: nextUnmarked,
  c: () => byId("note").focus(),
  "/": () => byId("search").focus(),
  s: save,
};

function onKey(event) {
  const key = event.key?.toLowerCase();
  if (event.target.matches("select, input:not([type=checkbox])")) {
    if (key === "escape" || (key === "enter" && !event.target.matches("select"))) {
      event.preventDefault();
      byId("scroller").focus();
    }
  } else if (Object.hasOwn(KEYS, key) && !(event.ctrlKey || event.metaKey || event.altKey)) {
    event.preventDefault();
    if (!(event.repeat && "ynms".includes(key))) KEYS[key](); // a key that sticks must not mark stars unseen
  }
}

// A menu gives the keys back, or the next mark would choose from it.
function onChoice(id, action) {
  byId(id).onchange = ({ target }) => {
    const choice = target.value;
    if (id.startsWith("add-")) target.value = "";
    byId("scroller").focus();
    action(choice);
  };
}

offerColumns();
offerVerdicts();
onChoice("marked", refilter);
onChoice("add-range", addRange);
onChoice("add-column", toggleColumn);
for (const axis of ["x", "y"]) {
  chooseScale(axis);
  onChoice(axis, () => (chooseScale(axis), showPlot()));
  byId(`log-${axis}`).onchange = showPlot;
}
byId("search").oninput = refilter;
byId("scroller").onscroll = showRows;
byId("all").ontoggle = showStar;
byId("note").oninput = ({ target }) => marks.set(current(), { note: target.value });
byId("ring").onclick = ({ offsetX, offsetY }) => {
  const place = plot.nearest(offsetX, offsetY);
  if (place >= 0) select(place);
};
byId("save").onclick = save;
byId("load").onclick = () => byId("file").click();
byId("file").onchange = async ({ target }) => {
  tell(marks.load(await target.files[0].text(), stars));
  target.value = "";
  refilter();
};
addEventListener("keydown", onKey);
new ResizeObserver(() => (showPlot(), select(state.place))).observe(byId("plot"));
addEventListener("beforeunload", (event) => marks.isAtRisk && event.preventDefault());
refilter();

"use strict";
// A person's marks and notes: kept in the browser as they are made, and saved to or loaded from CSV.

const MARKS = ["yes", "no", "maybe"];

class Marks {
  constructor(identity, onTrouble) {
    this.prefix = `celcli:${identity}:`;
    this.onTrouble = onTrouble;
    this.byKey = new Map();
    this.isAtRisk = false;
    this.guarded(() => {
      for (const [name, text] of Object.entries(localStorage)) {
        if (name.startsWith(this.prefix)) this.byKey.set(name.slice(this.prefix.length), JSON.parse(text));
      }
    });
  }

  of(star) {
    return this.byKey.get(star.key) ?? { mark: "", note: "" };
  }

  // Each star has an item of its own, so that two tabs cannot undo each other's work.
  set(star, change) {
    const entry = { ...this.of(star), ...change };
    const name = this.prefix + star.key;
    this.byKey.set(star.key, entry);
    const store = () => (entry.mark || entry.note ? localStorage.setItem(name, JSON.stringify(entry)) : localStorage.removeItem(name));
    if (!this.guarded(store)) this.isAtRisk = true;
  }

  guarded(action) {
    try {
      action();
      return true;
    } catch {
      this.onTrouble("This browser will not keep the marks. Save them before you close the page.");
      return false;
    }
  }

  asCsv(stars, columns) {
    const rows = stars
      .filter((star) => this.of(star).mark || this.of(star).note)
      .map((star) => [star.name, this.of(star).mark, this.of(star).note, star.verdict, ...columns.map(star.value), star.key]);
    this.isAtRisk = false;
    return [["target", "mark", "note", "verdict", ...columns, "result"], ...rows].map((row) => `${row.map(csvCell).join(",")}\n`).join("");
  }

  // Returns what to tell. A file with a fault changes nothing.
  load(text, stars) {
    const [header = [], ...rows] = csvRows(text);
    const [key, mark, note] = ["result", "mark", "note"].map((title) => header.indexOf(title));
    if (key < 0 || mark < 0) return "That file has no columns named result and mark. Load one that this page saved.";
    const entries = rows.map((row) => [row[key], { mark: (row[mark] ?? "").trim().toLowerCase(), note: row[note] ?? "" }]);
    const wrong = entries.findIndex(([, entry]) => entry.mark && !MARKS.includes(entry.mark));
    if (wrong >= 0) return `Row ${wrong + 2} has the mark “${entries[wrong][1].mark}”. Use ${MARKS.join(", ")}. Nothing was loaded.`;
    const byKey = new Map(stars.map((star) => [star.key, star]));
    const known = entries.filter(([name]) => byKey.has(name));
    for (const [name, entry] of known) this.set(byKey.get(name), Object.fromEntries(Object.entries(entry).filter(([, x]) => x)));
    const others = entries.length - known.length;
    return `Loaded ${known.length} marks${others ? `; ${others} more are of stars that are not on this page` : ""}.`;
  }
}

// A spreadsheet runs a cell that starts as a formula does, quoted or not, unless an apostrophe leads it.
const FORMULA = /^'*\s*[=+\-@]/;

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = FORMULA.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]|^[\s#]|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// A spreadsheet may have saved it again, with semicolons or tabs.
function csvRows(content) {
  const text = content.replace(/^\uFEFF/, "");
  const separator = text.match(/[,;\t]/)?.[0] ?? ",";
  const cells = new RegExp(`(?:"((?:[^"]|"")*)"|([^${separator}\\r\\n]*))(${separator}|\\r\\n?|\\n|$)`, "gy");
  const rows = [[]];
  for (const [, quoted, bare, end] of text.matchAll(cells)) {
    const cell = quoted?.replaceAll('""', '"') ?? bare;
    rows.at(-1).push(cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell);
    if (end !== separator) rows.push([]);
  }
  return rows.filter((row) => row.some(Boolean));
}

// The picture of a medium, in one of three shapes. It knows kinds of parts, and no medium.

import { bytes, el, fill, icon, number, rove, svg, visible } from "./dom.js";

const PALETTE = 8;
const KINDS = {
  data: "file data",
  label: "label",
  mark: "tape mark",
  system: "system",
  folder: "folder",
  locked: "locked",
  hidden: "hidden",
  free: "free",
  deleted: "deleted",
  damaged: "damaged",
};
const TREE_KINDS = { ...KINDS, data: "readable", free: "empty" };
const STATES = ["damaged", "locked", "hidden"];
const STRIP_PARTS = 600; // drawn at a time: a tape can have tens of thousands
const CELL = 12;
const BAND_TRACKS = 40;

/** Gives each file's colour class. */
export function colours(entries) {
  const order = new Map(entries.map((entry, index) => [entry.name, index]));
  return (name) => (order.has(name) ? `c${order.get(name) % PALETTE}` : "");
}

export function pictureView(picture, entries, open) {
  const colour = colours(entries);
  const readout = el("p", { class: "readout" });
  const canvas = el("div", { class: picture.shape, role: "group", "aria-label": picture.caption || "Layout" });
  const items = [];

  // The attributes that make an element stand for a part. `size` is the part's, in words.
  const behaviour = (part, size) => {
    const file = !part.title.includes(part.file) && part.file;
    const state = STATES.includes(part.kind) && !part.title.includes(part.kind) && part.kind;
    const text = visible([part.title, file, size, state].filter(Boolean).join(" · "));
    const tell = () => fill(readout, text);
    const click = () => (tell(), part.file && open(part.file));
    const tone = part.kind === "data" ? colour(part.file) : "";
    return {
      class: `part ${part.kind} ${tone}`,
      "aria-label": text,
      "data-file": part.file,
      mouseenter: tell,
      focus: tell,
      click,
    };
  };
  const add = (item) => (items.push(item), item);
  const done = () => rove(canvas, items);

  ({ strip, grid, tree })[picture.shape](canvas, picture, { behaviour, add, done });
  const kinds = new Set(picture.parts.map((part) => part.kind));
  const legend = Object.keys(KINDS)
    .filter((kind) => kinds.has(kind))
    .map((kind) =>
      el(
        "li",
        {},
        picture.shape === "tree"
          ? [sign(kind), TREE_KINDS[kind]]
          : [el("span", { class: `swatch ${kind}` }), KINDS[kind]],
      ),
    );
  return [
    el("div", { class: "heading" }, el("h2", {}, "Medium"), el("p", { class: "note" }, picture.caption)),
    canvas,
    el("div", { class: "key" }, el("ul", { class: "legend", "aria-label": "Legend" }, legend), readout),
  ];
}

function strip(canvas, { parts }, { behaviour, add, done }) {
  const stretches = Map.groupBy(parts, (part) => part.file);
  const draw = (start) => {
    for (const part of parts.slice(start, start + STRIP_PARTS)) {
      const wide = !["label", "mark"].includes(part.kind);
      const size = part.size > 0 && `${bytes(part.size)} on the medium`;
      const named = part.title.startsWith(`${part.file}: `);
      const [title, detail] = named ? [part.file, part.title.slice(part.file.length + 2)] : part.title.split(/: (.*)/s);
      const split = named && stretches.get(part.file).length > 1; // the detail is the whole file's, not this part's
      const face = part.kind !== "mark" && [el("strong", {}, title), wide && !split && el("small", {}, detail)];
      const stretch = el("span", { class: wide ? "stretch wide" : "stretch" });
      stretch.append(add(el("button", { type: "button", ...behaviour(part, size) }, face)));
      if (wide) stretch.style.flexGrow = Math.cbrt(part.size + 1); // to scale, a small file would vanish
      canvas.append(stretch);
    }
    const left = parts.length - start - STRIP_PARTS;
    if (left > 0) {
      const click = () => (more.remove(), draw(start + STRIP_PARTS));
      const more = el("button", { type: "button", class: "button", click }, `${number(left)} more`);
      canvas.append(more);
    }
    done();
  };
  draw(0);
}

// A column for each track, in bands that wrap. A part is one path in each band that it touches.
function grid(canvas, { parts, cells_per_track: perTrack }, { behaviour, add, done }) {
  const rows = perTrack || 1;
  const tracks = Math.ceil(parts.reduce((sum, part) => sum + part.size, 0) / rows);
  const perBand = Math.ceil(tracks / Math.ceil(tracks / BAND_TRACKS));
  const bands = [];
  for (let first = 0; first < tracks; first += perBand) {
    const ticks = [];
    for (let track = first; track < Math.min(first + perBand - 1, tracks); track++) {
      if (track % 10 === 0) ticks.push(svg("text", { x: (track - first) * CELL, y: -4, "aria-hidden": true }, track));
    }
    bands.push(svg("svg", { viewBox: `-1 -14 ${perBand * CELL} ${rows * CELL + 14}` }, ticks));
  }
  const press = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    event.target.dispatchEvent(new Event("click"));
  };
  let cell = 0;
  for (const part of parts) {
    const outlines = new Map();
    for (const end = cell + part.size; cell < end; cell++) {
      const track = Math.floor(cell / rows);
      const band = bands[Math.floor(track / perBand)];
      const square = `M${(track % perBand) * CELL} ${(cell % rows) * CELL}h10v10h-10z`;
      outlines.set(band, (outlines.get(band) ?? "") + square);
    }
    const size = `${number(part.size)} sector${part.size === 1 ? "" : "s"}`;
    for (const [band, d] of outlines) {
      band.append(add(svg("path", { d, role: "button", keydown: press, ...behaviour(part, size) })));
      if (part.kind === "damaged")
        band.append(svg("path", { class: "cross", d: d.replaceAll("h10v10h-10z", "m2 2l6 6m0-6l-6 6") }));
    }
  }
  canvas.style.setProperty("--bands", Math.min(bands.length, 4));
  fill(canvas, bands);
  done();
}

function tree(canvas, { parts, caption }, { behaviour, add, done }) {
  const levels = [el("ul")];
  for (const part of parts) {
    const [, title, state = STATES.includes(part.kind) && part.kind] = part.title.match(/^(.*?)(?: \(([^()]+)\))?$/s);
    const face = [sign(part.kind), el("span", {}, title), state && el("span", { class: `tag ${part.kind}` }, state)];
    const node = add(el("button", { type: "button", ...behaviour(part) }, face));
    const branch = el("ul");
    levels.length = Math.min(levels.length, part.depth + 1);
    levels.at(-1).append(el("li", {}, node, branch));
    levels.push(branch);
  }
  fill(canvas, el("div", { class: "card", "aria-hidden": true }, el("span", { class: "chip" }), caption), levels[0]);
  done();
}

const sign = (kind) =>
  el("span", { class: `sign ${kind}` }, icon(["folder", ...STATES].includes(kind) ? kind : "file"));

// One file: as records, as a summary, as text or as hex.

import { fileRoute, get, request, withToken } from "./api.js";
import { button, el, fill, icon, note, number, rove, stage, trouble } from "./dom.js";

const PAGE_ROWS = 50;
const HEX_BYTES = 2048;
const EBCDIC = // code page 037 from 0x40 on, as far as ASCII has its characters
  " ··········.<(+|&·········!$*);·-/·········,%_>?·········`:#@'=\"" +
  "·abcdefghi·······jklmnopqr·······~stuvwxyz······^·········[]····" +
  "{ABCDEFGHI······}JKLMNOPQR······\\·STUVWXYZ······0123456789······";
const CODE_PAGES = ["utf-8", "latin-1", "cp437", "cp850", "din66003", "cp037", "cp273", "cp500", "cp1047"];

export async function fileView(volume, entry, signal) {
  const warning = el("div");
  const downloads = el("div", { class: "downloads", role: "group" });
  let [damaged, encoding, forms] = [false, "", {}];
  const heed = (isDamaged) => {
    damaged ||= isDamaged;
    const verb = damaged ? "Salvage" : "Download";
    const link = ([label, query]) => {
      const all = { ...query, encoding: query.as === "text" && encoding, salvage: damaged };
      const href = withToken(fileRoute(volume, "files", entry.name), all);
      return el("a", { class: "button", download: "", href, "aria-label": `${verb} ${label}` }, label);
    };
    const links = Object.entries(forms).map(link);
    fill(downloads, el("span", { class: "note" }, icon("download"), verb), links).setAttribute("aria-label", verb);
    rove(downloads, links);
    const text = el("p", {}, "This file is damaged. What is shown is what could be saved.");
    fill(warning, damaged && el("div", { class: "banner bad" }, icon("damaged"), text));
  };
  const file = {
    async get(route, signal, query) {
      const answer = await get(fileRoute(volume, route, entry.name), signal, { ...query, salvage: true });
      if (route === "preview") encoding = query?.encoding;
      heed(answer.damaged);
      return answer;
    },
    async bytes(start, signal) {
      const range = { Range: `bytes=${start}-${start + HEX_BYTES - 1}` };
      const response = await request(fileRoute(volume, "files", entry.name), signal, { salvage: true }, range);
      heed(response.headers.has("Mediavol-Damaged"));
      const size = Number(response.headers.get("Content-Range").split("/")[1]);
      return { data: new Uint8Array(await response.arrayBuffer()), size };
    },
  };
  const preview = await file.get("preview", signal);
  const binary = looksBinary(preview.text);
  forms = {
    Bytes: {},
    ...((entry.recfm || !(binary || preview.format)) && { Text: { as: "text" } }),
    ...(preview.format && { CSV: { as: "csv" }, "CSV (German)": { as: "csv", dialect: "de" }, JSON: { as: "json" } }),
  };
  heed();
  const views = {
    ...(preview.format && { Records: (signal) => records(file, signal), Summary: (signal) => summary(file, signal) }),
    Text: (signal) => text(file, preview, signal),
    Hex: (signal) => (preview.size === 0 ? note("The file is empty.") : hex(file, signal)),
  };
  const first = preview.format ? (volume.private ? "Summary" : "Records") : binary ? "Hex" : "Text";
  const name = el("h2", {}, entry.name, preview.format && el("span", { class: "tag format" }, preview.format));
  return [
    el("div", { class: "heading" }, name, downloads),
    warning,
    el("div", { class: "errors" }),
    await tabs(views, first, signal),
  ];
}

function looksBinary(text) {
  const start = text.slice(0, 2000);
  return (start.match(/[\x00-\x08\x0e-\x19\x7f-\x9f\ufffd]/g)?.length ?? 0) > start.length / 20;
}

async function tabs(views, first, signal) {
  const panel = el("div", { role: "tabpanel", class: "view" });
  const show = stage(panel, signal);
  const choose = (name) => {
    for (const tab of buttons) tab.setAttribute("aria-selected", tab.textContent === name);
    panel.setAttribute("aria-label", name);
    return show(views[name]);
  };
  const buttons = Object.keys(views).map((name) => button(name, () => choose(name), { role: "tab", class: "tab" }));
  const list = el("div", { role: "tablist", "aria-label": "View" }, buttons);
  rove(
    list,
    buttons,
    buttons.find((tab) => tab.textContent === first),
  );
  await choose(first);
  return [list, panel];
}

const scroller = (label, content) =>
  el("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": label }, content);

function table({ columns, numeric, rows }) {
  const used = columns.map((_, index) => index).filter((index) => rows.some((row) => (row[index] ?? "") !== ""));
  const line = (tag, cells) =>
    el(
      "tr",
      {},
      used.map((index) => el(tag, { class: numeric[index] ? "number" : null }, cells[index])),
    );
  const headings = columns.map((column) => column.replaceAll("_", " "));
  return el(
    "table",
    {},
    columns.some(Boolean) && el("thead", {}, line("th", headings)),
    el(
      "tbody",
      {},
      rows.map((row) => line("td", row)),
    ),
  );
}

// Previous and Next stay in place, so that they keep the focus. `load` gives a page's content, words and whether more follow.
async function paged(step, load, signal, control) {
  const [body, place] = [el("div"), el("span", { class: "note", role: "status" })];
  const show = stage(body, signal);
  const turn = (by) => (event) => event.target.ariaDisabled !== "true" && go(start + by);
  const [back, on] = [button("Previous", turn(-step)), button("Next", turn(step))];
  let start = 0;
  const go = (to) =>
    show(async (signal) => {
      const { content, words, more } = await load(to, signal);
      start = to;
      [back.ariaDisabled, on.ariaDisabled] = [!start, !more];
      fill(place, words);
      return content;
    });
  await go(0);
  return [el("div", { class: "toolbar" }, control(go), place, back, on), body];
}

function records(file, signal) {
  const search = el("input", { type: "search", placeholder: "Search the records", "aria-label": "Search the records" });
  const load = async (offset, signal) => {
    const page = await file.get("records", signal, { offset, limit: PAGE_ROWS, q: search.value });
    if (!page.rows.length) return { content: note(search.value ? "No record matches." : "There are no records.") };
    const total = page.total === null ? "" : ` of ${number(page.total)}`;
    const words = `${number(offset + 1)}–${number(offset + page.rows.length)}${total}`;
    return { content: scroller("Records", table(page)), words, more: page.more };
  };
  return paged(PAGE_ROWS, load, signal, (go) => {
    let pending;
    search.addEventListener("input", () => {
      clearTimeout(pending);
      pending = setTimeout(() => go(0), 200);
    });
    return search;
  });
}

// A summary is set for a terminal, where an item of a list goes on in further lines.
function unwrapped(parts) {
  const joined = [];
  for (const part of parts) {
    const last = joined.at(-1);
    const goesOn = typeof part === "string" && typeof last === "string" && /^ +- /.test(last) && /^ {4}\S/.test(part);
    if (goesOn) joined[joined.length - 1] += ` ${part.trim()}`;
    else joined.push(part);
  }
  return joined;
}

async function summary(file, signal) {
  const { parts, truncated } = await file.get("summary", signal);
  const content = unwrapped(parts).map((part, index, all) => {
    if (typeof part !== "string") return table(part);
    if (/^(WARNING|DAMAGED): /.test(part)) return trouble({ message: part });
    const [, lead, rest] = part.match(/^ +- (.*?)(?:: (.*))?$/s) ?? [];
    if (lead !== undefined) return el("p", { class: "item" }, el("strong", {}, lead), rest && ` ${rest}`);
    const next = all[index + 1];
    return el(part && typeof next === "string" && /^ +- /.test(next) && !part.startsWith(" ") ? "h3" : "p", {}, part);
  });
  return [
    el(
      "div",
      { class: "toolbar" },
      button("Print", () => print()),
    ),
    scroller("Summary", el("div", { class: "summary" }, content)),
    truncated && note("This is only the start; Records has all rows."),
  ];
}

function text(file, preview, signal) {
  const body = el("div");
  const show = stage(body, signal);
  const draw = ({ text, truncated }) => [
    text ? scroller("Text", el("pre", {}, text.replaceAll("\r\n", "\n"))) : note("The file is empty."),
    truncated && note("This is only the start. Download the file for all of it."),
  ];
  const change = (event) =>
    show(async (signal) => draw(await file.get("preview", signal, { encoding: event.target.value })));
  const choices = el(
    "select",
    { change },
    el("option", { value: "" }, "automatic"),
    CODE_PAGES.map((name) => el("option", {}, name)),
  );
  return [el("div", { class: "toolbar" }, el("label", {}, "Code page", choices)), fill(body, draw(preview))];
}

function hex(file, signal) {
  const digits = (value, width) => value.toString(16).padStart(width, "0");
  const line = (offset, row) => [
    el("span", { class: "offset" }, `${digits(offset, 8)}  `),
    row
      .map((byte, index) => digits(byte, 2) + (index === 7 ? " " : ""))
      .join(" ")
      .padEnd(50),
    el(
      "span",
      { class: "characters" },
      row
        .map((byte) => (byte > 31 && byte < 127 ? String.fromCharCode(byte) : "·"))
        .join("")
        .padEnd(16),
    ),
    "  ",
    el("span", { class: "ebcdic" }, row.map((byte) => EBCDIC[byte - 0x40] ?? "·").join("")),
    "\n",
  ];
  const load = async (start, signal) => {
    const { data, size } = await file.bytes(start, signal);
    const lines = [el("span", { class: "offset" }, `${"offset".padEnd(60)}${"ASCII".padEnd(18)}EBCDIC\n`)];
    for (let at = 0; at < data.length; at += 16) lines.push(line(start + at, [...data.subarray(at, at + 16)]));
    const end = start + data.length;
    return {
      content: scroller("Hex", el("pre", {}, lines)),
      words: `${number(start)}–${number(end - 1)} of ${number(size)} bytes`,
      more: end < size,
    };
  };
  return paged(HEX_BYTES, load, signal, (go) => {
    const change = (event) =>
      go(Math.floor(Math.max(0, parseInt(event.target.value, 16) || 0) / HEX_BYTES) * HEX_BYTES);
    return el("input", { type: "text", placeholder: "Go to offset (hex)", "aria-label": "Go to offset (hex)", change });
  });
}

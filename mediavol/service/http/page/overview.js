// All sources at a glance: in the list at the side, and as the overview with which the page opens.

import { button, counted, el, icon, note, number } from "./dom.js";

const SHOWN_ROWS = 300;
const CONDITIONS = {
  damaged: "damaged",
  unknown: "not understood",
  unavailable: "not available",
  ok: "sound",
  unchecked: "not checked",
  pending: "being checked",
};
const MEANINGS = {
  unknown: "It is no image or format that mediavol knows.",
  unchecked: "A card or a drive is read only when you ask.",
};

const tag = ({ condition }) =>
  el("span", { class: `tag ${condition}` }, condition === "damaged" && icon("damaged"), CONDITIONS[condition]);

/** The conditions that there are, each with its words and its count. */
export const tally = (sources) =>
  Object.entries(CONDITIONS)
    .map(([condition, words]) => [condition, words, sources.filter((source) => source.condition === condition).length])
    .filter(([condition, , count]) => count || condition === "damaged" || condition === "unknown");

export function matching(sources, condition, words) {
  const text = ({ folder, name, volume }) => [`${folder}/${name}`, volume?.volume_id, volume?.medium].join(" ");
  return sources.filter(
    (source) =>
      (!condition || source.condition === condition) && text(source).toLowerCase().includes(words.toLowerCase()),
  );
}

/** Each folder with its sources. Those that cannot be opened come last. */
function byFolder(sources) {
  const sorted = sources.toSorted((a, b) => !a.volume - !b.volume);
  const folders = [...Map.groupBy(sorted, (source) => source.folder)];
  return folders.sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
}

export function listItems(sources, current) {
  const item = (source) => {
    const { name, volume, condition, message } = source;
    const mark = ["damaged", "unknown"].includes(condition) && tag(source);
    const title = el("strong", { title: name }, name);
    if (!volume) return el("li", { class: "absent" }, title, el("small", {}, !mark && message), mark);
    const facts = el("small", {}, [volume.medium, volume.volume_id].filter(Boolean).join(" · "));
    const attributes = { href: `#${volume.id}`, "aria-current": volume.id === current ? "page" : null };
    return el("li", {}, el("a", attributes, title, facts, mark));
  };
  return byFolder(sources).map(([folder, inside]) => [
    folder && el("li", {}, el("h2", {}, `${folder}/`)),
    inside.map(item),
  ]);
}

function row(source) {
  const { name, volume, condition, errors, warnings, message } = source;
  const counts = [errors && counted(errors, "error"), warnings && counted(warnings, "warning")].filter(Boolean);
  return el(
    "tr",
    {},
    el("td", {}, volume ? el("a", { href: `#${volume.id}` }, name) : name),
    el("td", {}, volume?.medium),
    el("td", {}, volume?.volume_id),
    el("td", {}, tag(source), el("small", {}, message ?? counts.join(", "))),
  );
}

/** `filter` has the `condition` that is chosen, `choose` to change it, and `all`, which lifts the limit on rows. */
export function overview({ title, sources }, wanted, filter) {
  const tile = ([condition, words, count]) =>
    button([el("strong", {}, number(count)), words], () => filter.choose(condition), {
      class: `panel tile ${count ? condition : ""}`,
      "aria-pressed": condition === filter.condition,
      "data-condition": condition,
    });
  const shown = filter.all
    ? wanted
    : byFolder(wanted)
        .flatMap(([, inside]) => inside)
        .slice(0, SHOWN_ROWS);
  const groups = byFolder(shown).map(([folder, inside]) =>
    el("tbody", {}, folder && el("tr", {}, el("th", { colspan: 4, scope: "rowgroup" }, `${folder}/`)), inside.map(row)),
  );
  const headings = ["Name", "Medium", "Volume id", "Condition"].map((text) => el("th", {}, text));
  const media = [
    ...Map.groupBy(
      sources.filter(({ volume }) => volume),
      ({ volume }) => volume.medium,
    ),
  ];
  const facts = media.map(([medium, those]) => el("span", {}, `${number(those.length)} × ${medium}`));
  const left = wanted.length - shown.length;
  return [
    el("header", {}, el("div", {}, el("h1", {}, title || "Overview"), el("p", { class: "facts" }, facts))),
    el("div", { class: "tiles" }, [["", "in all", sources.length], ...tally(sources)].map(tile)),
    MEANINGS[filter.condition] && note(MEANINGS[filter.condition]),
    el(
      "section",
      { class: "panel overview", "aria-label": "Sources" },
      shown.length ? el("table", {}, el("thead", {}, el("tr", {}, headings)), groups) : note("There is none."),
      left > 0 && button(`${number(left)} more`, filter.showAll),
    ),
  ];
}

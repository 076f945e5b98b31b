// The sources, kept up to date by the server's events. The address's fragment names the volume that is shown.

import { get, withToken } from "./api.js";
import { el, fill, icon, number, rove, stage, trouble, visible } from "./dom.js";
import { listItems, matching, overview, tally } from "./overview.js";
import { volumeView } from "./volume.js";

const IDS = ["volumes", "filters", "words", "condition", "news", "volume", "skip"];
const [list, filters, words, conditions, news, main, skip] = IDS.map((id) => document.getElementById(id));
const present = stage(main);
const filter = {
  condition: "",
  all: false,
  choose: (condition) => refilter({ condition, all: false }),
  showAll: () => refilter({ all: true }),
};
let archive = { title: "", sources: [] };
let shown; // the volume
let again;
let asked = 0;

const wanted = () => matching(archive.sources, filter.condition, words.value);

function refilter(changes) {
  Object.assign(filter, changes);
  route();
}

/** Draws anew, and gives the focus back to the link or tile that had it. */
async function keepingFocus(container, draw) {
  const key = (node) => node.hash ?? node.dataset.condition;
  const focused = container.contains(document.activeElement) ? key(document.activeElement) : undefined;
  await draw();
  if (focused !== undefined)
    [...container.querySelectorAll("a, button")].find((node) => key(node) === focused)?.focus();
}

function drawList() {
  keepingFocus(list, () => fill(list, listItems(wanted(), shown?.id)));
  rove(list, [...list.querySelectorAll("a")], list.querySelector("[aria-current]") ?? undefined);
  filters.hidden = archive.sources.length < 12 && !words.value && !filter.condition;
  const option = ([value, text, count]) => el("option", { value }, `${text} (${number(count)})`);
  fill(conditions, [["", "all", archive.sources.length], ...tally(archive.sources)].map(option));
  conditions.value = filter.condition;
}

function nothing() {
  const some = archive.sources.some(({ volume }) => volume);
  const why = some ? "That volume is no longer there." : "There is no volume yet.";
  const next = some ? "Pick another from the list." : "It appears here as soon as it is put in.";
  return el("div", { class: "empty" }, icon("folder"), el("h1", {}, why), el("p", {}, next));
}

function route() {
  const { sources } = archive;
  const id = location.hash.slice(1) || (sources.length === 1 && sources[0].volume?.id);
  const source = id && sources.find(({ volume }) => volume?.id === id);
  const volume = source ? source.volume : undefined;
  const moved = volume?.id !== shown?.id;
  if (!id && sources.some(({ volume, condition }) => volume || condition !== "unavailable")) {
    keepingFocus(main, () => present(() => overview(archive, wanted(), filter)));
  } else if (!volume || moved || volume.revision !== shown.revision) {
    fill(main); // nothing of the last volume stays while the next one loads
    present((signal) => (volume ? volumeView(source, refresh, signal) : nothing()));
  }
  shown = volume;
  if (volume) history.replaceState(null, "", `#${volume.id}`);
  document.title = volume && !volume.private ? `${visible(source.name)} · mediavol` : "mediavol";
  drawList();
  if (moved) list.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest", inline: "nearest" });
  if (moved) scrollTo(0, 0);
}

async function refresh() {
  const [turn, start] = [++asked, performance.now()];
  clearTimeout(again);
  try {
    const answer = await get("/api/overview");
    if (turn !== asked) return;
    const changed = JSON.stringify(answer) !== JSON.stringify(archive);
    archive = answer;
    if (changed || !shown) route();
    const pending = archive.sources.some(({ condition }) => condition === "pending");
    if (pending) again = setTimeout(refresh, Math.max(400, 3 * (performance.now() - start)));
  } catch (problem) {
    if (!shown) present(() => trouble(problem));
  }
}

function forget(isGone) {
  archive = { ...archive, sources: archive.sources.filter(({ volume }) => !volume || !isGone(volume)) };
  if (shown && isGone(shown)) route();
}

function listen() {
  const events = new EventSource(withToken("/api/events"));
  for (const kind of ["inserted", "changed", "removed"]) {
    events.addEventListener(kind, (event) => {
      const volume = JSON.parse(event.data);
      fill(news, `${volume.source}: ${kind}`);
      if (kind === "removed") forget(({ id }) => id === volume.id);
      const awaited = volume.removable || location.hash;
      if (kind === "inserted" && !shown && awaited) history.replaceState(null, "", `#${volume.id}`);
      clearTimeout(again);
      again = setTimeout(refresh, 30);
    });
  }
  events.addEventListener("open", () => {
    fill(news);
    refresh();
  });
  events.addEventListener("error", () => {
    fill(news, "The server does not answer.");
    forget((volume) => volume.private); // its removal would go unnoticed
  });
  return events;
}

// A browser keeps only six connections to a server, so a tab in the background gives its event stream up.
let events = listen();
document.addEventListener("visibilitychange", () => {
  if (document.hidden && !shown?.private) events.close();
  else if (!document.hidden && events.readyState === EventSource.CLOSED) events = listen();
});
addEventListener("hashchange", route);
words.addEventListener("input", () => refilter({ all: false }));
conditions.addEventListener("change", () => filter.choose(conditions.value));
skip.addEventListener("click", () => main.focus());
refresh();

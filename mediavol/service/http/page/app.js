// The list of volumes, kept up to date by the server's events. The address's fragment names the one shown.

import { get, withToken } from "./api.js";
import { el, fill, icon, rove, stage, trouble, visible } from "./dom.js";
import { volumeView } from "./volume.js";

const [list, filter, news, main, skip] = ["volumes", "filter", "news", "volume", "skip"].map((id) =>
  document.getElementById(id),
);
const present = stage(main);
let shelf = { volumes: [], unavailable: [] };
let shown;
let asked = 0;

const title = (volume) => volume.volume_id || volume.source;

function drawList() {
  const wanted = (...texts) => texts.join(" ").toLowerCase().includes(filter.value.toLowerCase());
  const focused = list.contains(document.activeElement) && document.activeElement.hash;
  const links = shelf.volumes
    .filter((volume) => wanted(volume.volume_id, volume.source, volume.medium))
    .map((volume) =>
      el(
        "a",
        { href: `#${volume.id}`, "aria-current": volume.id === shown?.id ? "page" : null },
        el("strong", {}, title(volume)),
        el("span", { class: "medium" }, volume.medium),
        el("small", {}, volume.volume_id ? volume.source : "no volume id"),
      ),
    );
  const absent = shelf.unavailable
    .filter(({ source }) => wanted(source))
    .map(({ source, message }) => el("li", { class: "absent" }, el("strong", {}, source), el("small", {}, message)));
  fill(
    list,
    links.map((link) => el("li", {}, link)),
    absent,
  );
  rove(
    list,
    links,
    links.find((link) => link.hasAttribute("aria-current")),
  );
  links.find((link) => link.hash === focused)?.focus();
  filter.hidden = shelf.volumes.length < 12 && !filter.value;
}

function nothing() {
  const why = shelf.volumes.length ? "That volume is no longer there." : "There is no volume yet.";
  const next = shelf.volumes.length ? "Pick another from the list." : "It appears here as soon as it is put in.";
  return el("div", { class: "empty" }, icon("folder"), el("h1", {}, why), el("p", {}, next));
}

function route() {
  const id = location.hash.slice(1);
  const volume = id ? shelf.volumes.find((other) => other.id === id) : shelf.volumes[0];
  const moved = volume?.id !== shown?.id;
  if (!volume || moved || volume.revision !== shown.revision) {
    fill(main); // nothing of the last volume stays while the next one loads
    present((signal) => (volume ? volumeView(volume, signal) : nothing()));
  }
  shown = volume;
  if (volume) history.replaceState(null, "", `#${volume.id}`);
  document.title = volume && !volume.private ? `${visible(title(volume))} · mediavol` : "mediavol";
  drawList();
  if (moved) list.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

async function refresh() {
  const turn = ++asked;
  try {
    const answer = await get("/api/volumes");
    if (turn !== asked) return;
    shelf = answer;
    route();
  } catch (problem) {
    if (!shown) present(() => trouble(problem));
  }
}

function listen() {
  const events = new EventSource(withToken("/api/events"));
  let pending;
  for (const kind of ["inserted", "changed", "removed"]) {
    events.addEventListener(kind, (event) => {
      const volume = JSON.parse(event.data);
      fill(news, `${volume.source}: ${kind}`);
      if (kind === "removed") shelf.volumes = shelf.volumes.filter(({ id }) => id !== volume.id);
      if (kind === "removed" && volume.id === shown?.id) route();
      if (kind === "inserted" && !shown) history.replaceState(null, "", `#${volume.id}`);
      clearTimeout(pending);
      pending = setTimeout(refresh, 30);
    });
  }
  events.addEventListener("open", () => {
    fill(news);
    refresh();
  });
  events.addEventListener("error", () => {
    fill(news, "The server does not answer.");
    if (!shown?.private) return;
    shelf.volumes = shelf.volumes.filter((volume) => !volume.private); // its removal would go unnoticed
    route();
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
filter.addEventListener("input", drawList);
skip.addEventListener("click", () => main.focus());
refresh();

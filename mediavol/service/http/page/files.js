// A volume's files as a tree. A folder's content is drawn when it is first opened.

import { button, bytes, counted, el, icon, rove } from "./dom.js";
import { colours } from "./picture.js";

const UNFOLDED_FILES = 30; // with no more than these, every folder starts open

const parent = (path) => path.slice(0, Math.max(0, path.lastIndexOf("/")));
const base = (path) => path.slice(path.lastIndexOf("/") + 1);
const tag = (state) => state && el("span", { class: `tag ${state}` }, icon(state), state);

export class FileTree {
  constructor(entries, paths, open) {
    Object.assign(this, { open, colour: colours(entries), folders: new Map(), chosen: null });
    this.folder("");
    for (const entry of entries) {
      this.folder(parent(entry.name)).children.push(entry);
      for (let path = parent(entry.name); path; path = parent(path)) {
        this.folder(path).count++;
        this.folder(path).damaged ||= entry.damaged;
      }
    }
    for (const path of paths) this.folder(path);
    this.node = this.list("");
    if (entries.length <= UNFOLDED_FILES) for (const path of this.folders.keys()) this.unfold(path);
    this.link();
  }

  folder(path) {
    if (!this.folders.has(path)) {
      this.folders.set(path, { path, children: [], count: 0 });
      if (path) this.folder(parent(path)).children.push(this.folders.get(path));
    }
    return this.folders.get(path);
  }

  list(path) {
    const item = (child) => el("li", {}, child.children ? this.folderButton(child) : this.fileButton(child));
    return el("ul", {}, this.folders.get(path).children.map(item));
  }

  folderButton(folder) {
    const facts = el("small", {}, tag(folder.damaged && "damaged"), counted(folder.count, "file"));
    const face = [icon("folder"), el("span", { class: "name" }, base(folder.path)), facts];
    const toggle = () => {
      this.show(folder, folder.button.ariaExpanded !== "true");
      this.link(folder.button);
    };
    return (folder.button = button(face, toggle, { class: "file", "aria-expanded": false }));
  }

  fileButton(entry) {
    const records = [entry.recfm, entry.lrecl].filter(Boolean).join(" ");
    const facts = [entry.size !== null && bytes(entry.size), records, entry.modified].filter(Boolean);
    const face = [
      el("span", { class: `swatch ${this.colour(entry.name)}` }),
      el("span", { class: "name" }, base(entry.name)),
      el("small", {}, tag(entry.damaged ? "damaged" : entry.locked && "locked"), facts.join(" · ")),
    ];
    return button(face, () => this.open(entry.name), { class: "file", "data-file": entry.name });
  }

  show(folder, open) {
    if (!folder.list) folder.button.after((folder.list = this.list(folder.path)));
    folder.list.hidden = !open;
    folder.button.ariaExpanded = open;
  }

  /** Opens a folder, and those above it. */
  unfold(path) {
    if (!path || !this.folders.has(path)) return;
    this.unfold(parent(path));
    this.show(this.folders.get(path), true);
    this.link();
  }

  choose(name) {
    this.chosen?.removeAttribute("aria-current");
    this.unfold(parent(name ?? ""));
    this.chosen = [...this.node.querySelectorAll("[data-file]")].find((node) => node.dataset.file === name);
    this.chosen?.setAttribute("aria-current", true);
    this.link(this.chosen);
  }

  link(first) {
    const shown = [...this.node.querySelectorAll("button")].filter((node) => !node.closest("ul[hidden]"));
    rove(this.node, shown, first ?? shown[0]);
  }
}

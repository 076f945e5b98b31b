// One volume: its picture, its files, the file that is open, and its findings.

import { get } from "./api.js";
import { button, bytes, counted, el, fill, icon, note, stage } from "./dom.js";
import { fileView } from "./file.js";
import { FileTree } from "./files.js";
import { pictureView } from "./picture.js";

/** `checked` is called after each check. */
export function volumeView(source, checked, signal) {
  const page = new VolumePage(source, checked, signal);
  page.loaded = page.load();
  page.loaded.then(() => page.openOnlyFile()).then(() => page.offerCheck());
  return page.nodes;
}

class VolumePage {
  constructor({ volume, name, folder }, checked, signal) {
    Object.assign(this, { volume, folder, checked, signal, entries: [], chosen: null, report: null });
    this.facts = el("p", { class: "facts" }, volume.medium);
    this.verdict = el("div", { class: "verdict", role: "status" });
    this.picture = el("section", { class: "panel picture", "aria-label": "Picture of the medium" });
    this.files = el("section", { class: "panel files", "aria-label": "Files" });
    this.viewer = el("section", { class: "panel viewer", "aria-label": "File", tabindex: -1 });
    this.findings = el("section", { class: "panel findings", "aria-label": "Findings", tabindex: -1, hidden: "" });
    this.show = Object.fromEntries(
      ["picture", "files", "viewer", "findings"].map((name) => [name, stage(this[name], signal)]),
    );
    const caution = "A locked file is read only when you click it. That may send a PIN, and the medium logs it.";
    fill(
      this.viewer,
      el("div", { class: "empty" }, icon("file"), note("Pick a file."), volume.private && note(caution)),
    );
    this.nodes = [
      el("header", {}, el("div", {}, el("h1", {}, name), this.facts), this.verdict),
      this.picture,
      el("div", { class: "columns" }, this.files, this.viewer),
      this.findings,
    ];
  }

  async load() {
    await this.show.files(async (signal) => {
      const { medium, container, volume_id: id, links } = this.volume;
      const [{ files }, { folders }] = await Promise.all([get(links.files, signal), get(links.self, signal)]);
      this.entries = files;
      const size = this.entries.reduce((sum, entry) => sum + entry.size, 0);
      const held = [counted(files.length, "file"), size && bytes(size)];
      const facts = new Set([medium, container, id && `volume ${id}`, this.folder && `in ${this.folder}`, ...held]);
      fill(
        this.facts,
        [...facts].filter(Boolean).map((fact) => el("span", {}, fact)),
      );
      this.viewer.hidden = !this.entries.length;
      this.tree = new FileTree(files, folders, (name) => this.open(name));
      return [
        el("h2", {}, "Files"),
        files.length || folders.length ? this.tree.node : note("This volume holds no files."),
      ];
    });
    await this.show.picture(async (signal) =>
      pictureView(await get(this.volume.links.picture, signal), this.entries, (name) => this.open(name)),
    );
    this.markChosen();
  }

  // Reading is an access to a card, and makes a drive wind.
  async openOnlyFile() {
    const [only, ...others] = this.entries;
    if (!only || others.length || this.chosen || this.volume.private || this.volume.removable) return;
    await this.open(only.name, { quietly: true });
  }

  markChosen() {
    this.tree?.choose(this.chosen);
    for (const node of this.picture.querySelectorAll("[data-file]")) {
      if (node.dataset.file === this.chosen) node.setAttribute("aria-current", true);
      else node.removeAttribute("aria-current");
    }
  }

  async open(name, { quietly = false } = {}) {
    const entry = this.entries.find((other) => other.name === name);
    if (!entry) return this.tree?.unfold(name);
    this.chosen = name;
    this.markChosen();
    fill(this.viewer, el("h2", {}, name));
    if (!(await this.show.viewer((signal) => fileView(this.volume, entry, signal)))) return;
    this.warnOfErrors();
    if (quietly) return;
    await this.loaded; // the picture comes last, and moves the viewer down
    if (entry.locked) await this.load(); // reading may have unlocked it
    if (entry.locked || this.viewer.getBoundingClientRect().top > innerHeight - 160) this.viewer.focus();
  }

  warnOfErrors() {
    const errors = this.report?.findings.filter(
      ({ file, severity }) => severity === "error" && file && file === this.chosen,
    );
    const place = this.viewer.querySelector(".errors");
    if (!place || !errors?.length) return;
    const text = el("p", {}, `The check found ${counted(errors.length, "error")} in this file.`);
    fill(
      place,
      el(
        "div",
        { class: "banner bad" },
        icon("damaged"),
        text,
        button("Findings", () => this.findings.focus()),
      ),
    );
  }

  // A check reads every file: on a card that is an access to each, and a drive winds through its whole tape.
  offerCheck() {
    if (!this.volume.private && !this.volume.removable) return this.check();
    const warning = this.volume.private && el("small", {}, "Reads every file; may send a PIN");
    const check = async () => {
      await this.check();
      await this.load();
      this.findings.focus();
    };
    return fill(this.verdict, warning, button("Check", check));
  }

  async check() {
    fill(this.verdict, el("span", { class: "pill" }, "Checking…"));
    this.report = null;
    await this.show.findings(async (signal) => {
      this.report = await get(this.volume.links.findings, signal);
      return this.findingList();
    });
    this.findings.hidden = false;
    this.checked();
    if (!this.report) {
      fill(
        this.verdict,
        el("span", { class: "pill bad" }, "Not checked"),
        button("Check again", () => this.check()),
      );
      return;
    }
    const count = (severity) => this.report.findings.filter((finding) => finding.severity === severity).length;
    const tally = ["error", "warning"].filter(count).map((severity) => counted(count(severity), severity));
    const [tone, sign] = !this.report.ok ? ["bad", "damaged"] : tally.length ? ["doubt", "sound"] : ["good", "sound"];
    fill(
      this.verdict,
      button([icon(sign), tally.join(", ") || "No findings"], () => this.findings.focus(), { class: `pill ${tone}` }),
    );
    this.warnOfErrors();
  }

  findingList() {
    const { findings, formats } = this.report;
    const items = findings
      .toSorted((a, b) => a.severity.localeCompare(b.severity))
      .map(({ severity, file, where, message, rule }) =>
        el(
          "li",
          {},
          el("span", { class: `tag ${severity}` }, severity),
          el("p", {}, message, el("small", {}, [file, where].filter(Boolean).join(" · "))),
          el("code", {}, rule),
        ),
      );
    const checked = [...new Set(Object.values(formats))].join(", ");
    const sound = note(`Nothing is wrong with the medium${checked && `, or with its ${checked} files`}.`);
    return [
      el("h2", {}, "Findings"),
      items.length ? el("ul", { tabindex: 0, "aria-label": "Findings" }, items) : sound,
    ];
  }
}

// One volume: its picture, its files, the file that is open, and its findings.

import { get } from "./api.js";
import { button, bytes, counted, el, fill, icon, note, rove, stage } from "./dom.js";
import { fileView } from "./file.js";
import { colours, pictureView } from "./picture.js";

export function volumeView(volume, signal) {
  const page = new VolumePage(volume, signal);
  page.loaded = page.load();
  page.loaded.then(() => page.offerCheck());
  return page.nodes;
}

class VolumePage {
  constructor(volume, signal) {
    Object.assign(this, { volume, signal, entries: [], chosen: null, report: null });
    this.facts = el("p", { class: "facts" }, volume.source);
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
      el("header", {}, el("div", {}, el("h1", {}, volume.volume_id || volume.source), this.facts), this.verdict),
      this.picture,
      el("div", { class: "columns" }, this.files, this.viewer),
      this.findings,
    ];
  }

  async load() {
    await this.show.files(async (signal) => {
      const { medium, container, source } = this.volume;
      this.entries = (await get(this.volume.links.files, signal)).files;
      const size = this.entries.reduce((sum, entry) => sum + entry.size, 0);
      const facts = new Set([medium, container, source, counted(this.entries.length, "file"), size && bytes(size)]);
      fill(
        this.facts,
        [...facts].filter(Boolean).map((fact) => el("span", {}, fact)),
      );
      this.viewer.hidden = !this.entries.length;
      return this.fileList();
    });
    await this.show.picture(async (signal) =>
      pictureView(await get(this.volume.links.picture, signal), this.entries, (name) => this.open(name)),
    );
    this.markChosen();
  }

  fileList() {
    const colour = colours(this.entries);
    const items = this.entries.map((entry) => {
      const state = entry.damaged ? "damaged" : entry.locked ? "locked" : null;
      const records = [entry.recfm, entry.lrecl].filter(Boolean).join(" ");
      const facts = [entry.size !== null && bytes(entry.size), records, entry.modified];
      return button(
        [
          el("span", { class: `swatch ${colour(entry.name)}` }),
          el("span", { class: "name" }, entry.name),
          el(
            "small",
            {},
            state && el("span", { class: `tag ${state}` }, icon(state), state),
            facts.filter(Boolean).join(" · "),
          ),
        ],
        () => this.open(entry.name),
        { class: "file", "data-file": entry.name },
      );
    });
    const list = el(
      "ul",
      {},
      items.map((item) => el("li", {}, item)),
    );
    rove(list, items);
    return [el("h2", {}, "Files"), items.length ? list : note("This volume holds no files.")];
  }

  markChosen() {
    for (const node of [this.files, this.picture].flatMap((panel) => [...panel.querySelectorAll("[data-file]")])) {
      if (node.dataset.file === this.chosen) node.setAttribute("aria-current", true);
      else node.removeAttribute("aria-current");
    }
  }

  async open(name) {
    const entry = this.entries.find((other) => other.name === name);
    if (!entry) return;
    this.chosen = name;
    this.markChosen();
    fill(this.viewer, el("h2", {}, name));
    if (!(await this.show.viewer((signal) => fileView(this.volume, entry, signal)))) return;
    this.warnOfErrors();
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

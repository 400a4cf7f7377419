// The scenario's forms. Their fields come from the server, and so does every complaint.
import { faultPlace, fill, html, labelled, latest, newId, offer, post, say } from "./tools.js";

const PAUSE = 350; // milliseconds after the last key, before a check

const blank = (source) => ({ source, run: {}, without: [], arms: [], questions: [] });

export class ScenarioView {
  constructor(section, shelf, draft, { changed, understood, run }) {
    Object.assign(this, { draft: draft ?? blank(shelf.first), changed, understood, remarks: shelf.remarks, touched: new WeakSet() });
    this.source = offer(html("select", { onchange: () => this.start(this.source.value) }), shelf.groups, this.draft.source);
    [this.forms, this.facts] = [html("div"), html("div", { class: "facts", tabindex: 0, role: "group", "aria-label": "The scenario as understood" })];
    [this.trouble, this.general] = [faultPlace(), faultPlace()];
    this.check = latest(() => this.ask(), this.trouble);
    this.open = latest(() => this.load(), this.trouble);
    fill(section, html("h1", {}, "What would you like to compare?"),
      html("p", { class: "lead" }, "Pick a population, add a policy, and run it. Each person has the same luck in every arm, so what differs is the policy."),
      html("div", { class: "columns" },
        html("div", {}, html("div", { class: "card" }, html("h2", {}, "Population"),
          labelled("Country or preset", this.source), this.trouble, (this.size = html("div"))), this.forms),
        html("aside", { class: "card" }, html("h2", {}, "As kinsim understands it"), this.facts, this.general,
          html("button", { class: "primary wide", type: "button", onclick: run }, "Run this scenario"))));
    this.section = section;
    this.open();
  }

  // The arms and questions that were added go along to the new population.
  start(source) {
    Object.assign(this.draft, { source, run: {}, without: [] });
    this.open();
  }

  async load() {
    this.section.ariaBusy = "true";
    try {
      this.outline = await post("outline", this.draft);
    } finally {
      this.section.ariaBusy = "false";
    }
    for (const arm of this.draft.arms) arm.changes = arm.changes.filter(({ form }) => form in this.outline.changes);
    this.build();
  }

  async ask() {
    const verdict = await post("check", this.draft);
    this.verdict = verdict;
    this.showFaults();
    this.facts.classList.toggle("stale", !verdict.facts);
    if (verdict.facts) {
      this.understood(verdict.pilots);
      fill(this.facts, [...(this.remarks[this.draft.source] ?? []), ...verdict.notes].map((note) => html("p", { class: "caution" }, note)),
        html("dl", {}, [["Size", verdict.size], ...verdict.facts].map(
          ([term, text]) => [html("dt", {}, term), html("dd", {}, text)])));
    }
  }

  // Whether it can be run. If not, the first field at fault takes the focus.
  async isSound() {
    this.insisted = true;
    this.verdict = null;
    await this.check();
    if (this.verdict?.facts) return !(this.insisted = false);
    location.hash = "scenario";
    this.section.hidden = false;
    const first = this.section.querySelector("[aria-invalid=true]");
    first ? first.focus() : this.section.querySelector(".fault:not([hidden])")?.scrollIntoView({ block: "center" });
    return false;
  }

  // A form that nobody has typed in yet is not scolded, until the user tries to run it.
  showFaults() {
    const faults = { ...this.verdict.faults }, general = [];
    for (const [name, { place, control, values }] of this.places) {
      const told = this.insisted || !values || this.touched.has(values) ? faults[name] : null;
      say(place, told?.join("\n"));
      control?.setAttribute("aria-invalid", Boolean(told));
      if (told) place.closest("details")?.setAttribute("open", "");
      delete faults[name];
    }
    for (const messages of Object.values(faults)) general.push(...messages);
    const mend = this.section.querySelector(".card:not(aside) .fault:not([hidden])") && "Mend the fields that are marked.";
    say(this.general, general.join("\n") || mend);
  }

  edited(values) {
    if (values) this.touched.add(values);
    this.changed();
    clearTimeout(this.timer);
    this.timer = setTimeout(this.check, PAUSE);
  }

  fault(name, control, values) {
    const place = Object.assign(faultPlace(), { id: newId() });
    this.places.set(name, { place, control, values });
    return place;
  }

  field(about, values, name) {
    const oninput = () => {
      values[about.key] = control.value;
      this.edited(values);
    };
    const usual = ["", about.default ? `${about.default} (default)` : about.required ? "choose…" : "not set"];
    const control = about.choices.length
      ? offer(html("select", { oninput }), [usual, ...about.choices.map((one) => [one, one])], values[about.key] ?? "")
      : html("input", { oninput, value: values[about.key], placeholder: about.default || about.takes, autocomplete: "off", spellcheck: "false" });
    const fault = this.fault(name, control, about.key === "name" ? null : values);
    const help = html("small", { id: newId() }, about.meaning);
    control.setAttribute("aria-describedby", `${fault.id} ${help.id}`);
    control.dataset.field = name;
    const box = labelled(about.label + (about.required ? " (required)" : ""), control);
    box.append(fault, help);
    return box;
  }

  fields(form, values, name) {
    const some = (main) => html("div", { class: "fields" }, form.fields.filter((about) => about.main === main)
      .map((about) => this.field(about, values, `${name}.${about.key}`)));
    const folded = form.fields.filter((about) => !about.main);
    return [some(true), this.fault(name, null, values), folded.length > 0 &&
      html("details", { open: folded.some(({ key }) => values[key]) }, html("summary", {}, "More settings"), some(false))];
  }

  named(thing, name, label, list) {
    const about = { key: "name", label, meaning: "", choices: [], default: "", takes: "" };
    return html("div", { class: "row" }, this.field(about, thing, `${name}.name`), this.remover(list, thing, `Remove this ${label.split(" ")[0].toLowerCase()}`));
  }

  remover(list, thing, text) {
    const onclick = () => {
      list.splice(list.indexOf(thing), 1);
      this.build(list === this.draft.questions ? "#add-question" : "#add-policy");
    };
    return html("button", { class: "quiet", type: "button", onclick }, text);
  }

  // A list and a button, and not a list alone, since the arrow keys change a list's value.
  adder(label, button, id, without, add) {
    const groups = {};
    for (const [key, form] of Object.entries(this.outline.changes)) {
      if (!without.includes(key)) (groups[form.heading] ??= []).push([key, form.label]);
    }
    const meaning = html("small"), explain = () => (meaning.textContent = this.outline.changes[select.value]?.meaning ?? "");
    const select = html("select", { id, onchange: explain });
    offer(select, groups, Object.values(groups)[0]?.[0][0]);
    explain();
    return html("div", { class: "adder" }, html("div", { class: "row" }, labelled(label, select),
      html("button", { type: "button", onclick: () => add({ form: select.value, values: {} }) }, button)), meaning);
  }

  ownArm({ name, words, baseline }) {
    const { without } = this.draft;
    const onchange = (event) => {
      event.target.checked ? without.splice(without.indexOf(name), 1) : without.push(name);
      this.edited();
    };
    return html("li", {}, html("label", {}, html("input", { type: "checkbox", checked: !without.includes(name), disabled: baseline, onchange }),
      html("b", {}, name), html("span", {}, baseline ? ["The baseline", words].filter(Boolean).join(": ") : words)));
  }

  newArm(arm, place) {
    const name = `arms.${place}`;
    const changes = arm.changes.map((change, number) => {
      const form = this.outline.changes[change.form];
      return html("div", { class: "change" }, html("div", { class: "row" }, html("h3", {}, form.label),
        arm.changes.length > 1 && this.remover(arm.changes, change, "Remove this change")),
      html("p", { class: "aside" }, form.meaning), this.fields(form, change.values, `${name}.${number}`));
    });
    const add = (change) => this.build(`[data-field^="${name}.${arm.changes.push(change) - 1}."]`);
    return html("div", { class: "arm", role: "group", "aria-label": `New arm ${place + 1}` },
      this.named(arm, name, "Arm name", this.draft.arms), this.fault(name), changes,
      html("details", {}, html("summary", {}, "Combine with another change"),
        this.adder("Another change", "Add to this arm", newId(), arm.changes.map(({ form }) => form), add)));
  }

  build(focus) {
    const { draft, outline } = this;
    this.places = new Map();
    const unused = (stem, taken, joint) => {
      for (let number = 1; ; number++) {
        const name = number > 1 ? `${stem}${joint}${number}` : stem;
        if (!taken.some((one) => one.name === name)) return name;
      }
    };
    const addArm = (change) => {
      const name = unused(change.form.replace(/^behaviours\.|\.added$/g, "").replaceAll(".", "-").replaceAll("_", "-"), [...outline.arms, ...draft.arms], "-");
      this.build(`[data-field^="arms.${draft.arms.push({ name, changes: [change] }) - 1}.0."]`);
    };
    const addQuestion = () => {
      const question = { name: unused("my_measure", draft.questions, "_"), values: {} };
      this.build(`[data-field="questions.${draft.questions.push(question) - 1}.of"]`);
    };
    fill(this.size, this.fields(outline.run, draft.run, "run"));
    fill(this.forms,
      html("div", { class: "card" }, html("h2", {}, "Arms"),
        html("p", { class: "aside" }, "An arm is one version of the future. Each is compared with the baseline."),
        html("ul", { class: "own-arms" }, outline.arms.map((arm) => this.ownArm(arm))),
        draft.arms.map((arm, place) => this.newArm(arm, place)),
        this.adder("Policy for a new arm", "Add arm", "add-policy", [], addArm)),
      html("div", { class: "card" }, html("h2", {}, "Measures of your own"),
        html("p", { class: "aside" }, "The usual measures are always counted. You can add one: of ",
          html("code", {}, "female and age >= 65"), ", say, the share with ", html("code", {}, "living_daughters == 0"), "."),
        draft.questions.map((question, place) => html("div", { class: "arm" },
          this.named(question, `questions.${place}`, "Measure name", draft.questions),
          this.fields(outline.question, question.values, `questions.${place}`))),
        html("button", { type: "button", id: "add-question", onclick: addQuestion }, "Add measure")));
    if (focus) this.section.querySelector(focus)?.focus();
    this.changed();
    this.check();
  }
}

// The views of a run's figures. Each keeps its controls, and `refresh` brings new figures to them.
import { LineChart, Pyramid, lookOf, rangeOf, swatch } from "./charts.js";
import { asides, counted, faultPlace, fill, html, labelled, latest, offer, post, yearSlider } from "./tools.js";

// `run` is {name, overview, arms}, where `arms` are those that are switched on.
class View {
  constructor(section) {
    [this.section, this.fault] = [section, faultPlace()];
    this.key = html("div", { class: "key", role: "group", "aria-label": "Arms shown" });
    [this.cautions, this.notes] = [html("div"), html("div")];
    this.update = latest(() => this.load(), this.fault);
  }

  refresh(run) {
    if (this.run?.name !== run.name) this.showKey(run);
    this.run = run;
    this.key.querySelectorAll("input").forEach((box) => (box.checked = run.arms.includes(box.value)));
    return this.update();
  }

  showKey({ overview }) {
    const onchange = (event) => {
      const ticked = [...this.key.querySelectorAll("input:checked")].map((box) => box.value);
      if (!ticked.length) return void (event.target.checked = true);
      this.run.arms = ticked;
      this.update();
    };
    fill(this.key, overview.arms.length > 1 && overview.arms.map((arm, place) =>
      html("label", { title: overview.changes[arm] }, html("input", { type: "checkbox", value: arm, onchange }), swatch(lookOf(place)), arm)));
  }

  ask(question, more) {
    return post(question, { results: this.run.name, arms: this.run.arms, ...more });
  }

  dressed(lines) {
    return lines.map((line) => ({ ...line, look: lookOf(this.run.overview.arms.indexOf(line.arm)) }));
  }
}

const cautioned = (texts) => texts.map((text) => html("p", { class: "caution" }, text));
const withInterval = ([value, interval]) => [`${value || "–"} `, interval && html("small", {}, `(${interval})`)];

export class TimeView extends View {
  constructor(section) {
    super(section);
    const choose = (measure, group) => {
      this.chosen = { measure, group };
      this.update();
    };
    this.measure = html("select", { onchange: () => choose(this.measure.value, null) });
    this.group = html("select", { onchange: () => choose(this.measure.value, this.group.value) });
    this.charts = [new LineChart(), new LineChart()];
    [this.table, this.findings] = [html("div", { class: "scrolls" }), html("div", { class: "card" })];
    fill(section, html("div", { class: "card" },
      html("div", { class: "controls" }, labelled("Measure", this.measure), labelled("Group", this.group, "long")), this.fault,
      this.cautions, this.key, html("div", { class: "pair" }, this.charts.map((chart) => chart.element)), this.table, this.notes), this.findings);
  }

  async load() {
    const { overview } = this.run, has = Object.values(overview.measures).flat().some(([name]) => name === this.chosen?.measure);
    const before = this.chosen, chosen = has ? before : { measure: overview.lead };
    const answer = await this.ask("measure", chosen);
    if (this.chosen !== before) return; // another has been chosen meanwhile
    offer(this.measure, overview.measures, chosen.measure);
    offer(this.group, answer.groups, answer.group);
    this.group.disabled = answer.groups.length < 2;
    this.charts.forEach((chart, place) => (chart.element.hidden = !answer.charts[place]));
    answer.charts.forEach((data, place) => this.charts[place].show({ ...data, lines: this.dressed(data.lines) }));
    fill(this.cautions, cautioned(answer.cautions));
    fill(this.table, answer.table && this.tabled(answer.table));
    fill(this.notes, asides([answer.meaning, ...answer.notes, ...(answer.charts.length ? [] : ["This measure has no figures year by year."])]));
    this.showFindings(overview);
  }

  tabled({ caption, difference, rows }) {
    const compared = rows.some((row) => row.difference[0]);
    return html("table", {}, html("caption", {}, caption),
      html("thead", {}, html("tr", {}, ["Arm", "Value", compared && difference].map((text) => text && html("th", { scope: "col" }, text)))),
      html("tbody", {}, rows.map((row) => html("tr", {}, html("th", { scope: "row" }, row.arm), html("td", {}, withInterval(row.estimate)),
        compared && html("td", { class: row.clear && "clear" }, withInterval(row.difference))))));
  }

  showFindings({ findings, changes, cautions, warnings, certainty, credits }) {
    const moment = ({ when, value, interval, people }) => html("div", {}, html("small", {}, when), html("b", {}, value),
      html("small", {}, interval), people && html("small", {}, `${people} people`));
    fill(this.findings, html("h2", {}, "Findings"), html("div", { class: "findings" }, findings.map((one) =>
      html("div", {}, html("h3", {}, one.label), html("p", { class: "aside" }, one.scope),
        one.moments.length > 0 && html("div", { class: "moments" }, one.moments.map(moment)),
        one.lines.map(([arm, text]) => html("p", {}, arm && html("b", {}, `${arm}: `), text)), one.caveat && asides([one.caveat])))),
    Object.keys(changes).length > 0 && html("h3", {}, "What each arm changes"),
    html("dl", {}, Object.entries(changes).map(([arm, words]) => [html("dt", {}, arm), html("dd", {}, words)])),
    cautioned(cautions),
    warnings.length > 0 && html("details", { open: this.findings.querySelector("details")?.open },
      html("summary", {}, `${counted(warnings.length, "warning")} from the runs`), asides(warnings)), asides([certainty, ...credits]));
  }
}

// All the years come at once, so the slider needs no server. The axes stay still as it moves.
class YearView extends View {
  constructor(section) {
    super(section);
    this.slider = yearSlider(() => this.move(this.answer.years[this.slider.input.value].year));
  }

  take(answer) {
    this.answer = answer;
    Object.assign(this.slider.input, { min: 0, max: answer.years.length - 1 });
    this.move(this.year);
  }

  move(wanted) {
    const { years } = this.answer, found = years.findIndex(({ year }) => year === wanted);
    const { year, lines } = years.at(found);
    this.year = wanted;
    this.slider.input.value = found < 0 ? years.length - 1 : found;
    this.slider.say(year);
    this.draw(year, this.dressed(lines));
  }
}

export class KinView extends YearView {
  constructor(section) {
    super(section);
    this.kind = html("select", { onchange: this.update });
    this.sex = offer(html("select", { onchange: this.update }), [["female", "Women and girls"], ["male", "Men and boys"]], "female");
    this.chart = new LineChart();
    this.body = html("div", {},
      html("div", { class: "controls" }, labelled("Kin", this.kind), labelled("Whose kin", this.sex), this.slider.element),
      this.cautions, this.key, this.chart.element, this.notes);
    fill(section, html("div", { class: "card" }, this.fault, this.body));
  }

  async load() {
    const kind = this.kind.value;
    this.body.hidden = !this.run.overview.hasSeries;
    this.chart.element.classList.add("stale");
    const answer = await this.ask("kin", { kind, sex: this.sex.value });
    if (kind !== this.kind.value) return;
    this.chart.element.classList.remove("stale");
    offer(this.kind, answer.kinds, answer.kind);
    this.range = rangeOf(answer.years.flatMap(({ lines }) => lines), true);
    fill(this.cautions, cautioned(answer.cautions));
    fill(this.notes, asides(["Bands are 95% intervals. An age group with very few people is left out."]));
    this.take(answer);
  }

  draw(year, lines) {
    const { title, below } = this.answer;
    this.chart.show({ title: `${title} on 1 January ${year}`, below, lines, range: this.range, xRange: [0, 95], unit: "Mean number", across: "Age", tallest: 400 });
  }
}

export class PyramidView extends YearView {
  constructor(section) {
    super(section);
    this.chart = new Pyramid();
    fill(section, html("div", { class: "card" }, html("div", { class: "controls" }, this.slider.element), this.fault, this.key,
      html("div", { class: "narrow" }, this.chart.element), this.notes));
  }

  async load() {
    const answer = await this.ask("pyramid");
    const bars = answer.years.flatMap(({ lines }) => lines).flatMap(({ points }) => points);
    this.widest = 1.05 * bars.reduce((most, { value }) => Math.max(most, value ?? 0), 0);
    this.take(answer);
  }

  draw(year, lines) {
    const { whom } = this.answer, outlined = lines.length > 2 ? "the outlines the other arms" : `the outline “${lines[1]?.arm}”`;
    const shaded = lines.length > 1 ? `. The bars are “${lines[0].arm}”, and ${outlined}` : "";
    this.chart.show({ title: `Age and sex on 1 January ${year}`, below: `As shares of ${whom}${shaded}`, unit: "Per cent", lines, year, whom, widest: this.widest });
  }
}

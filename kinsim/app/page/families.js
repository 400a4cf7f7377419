// One family under two arms. The server lays the trees out, as it does for `kinsim tree`.
import { faultPlace, fill, html, labelled, latest, offer, post, svg, yearSlider } from "./tools.js";

const ZOOM = { toFit: 0.9, least: 1.1, most: 1.5 }; // pixels to a point
const REACH = [["1", "Parents to children"], ["2", "Grandparents to grandchildren"]];

function symbol({ female, dead, sterilised, absent, focus }, radius) {
  const half = radius * 0.92, reach = radius * (female ? 1 : 1.2);
  return svg("g", { class: `symbol ${female ? "female" : "male"}${absent ? " absent" : ""}${focus ? " focus" : ""}` },
    female ? svg("circle", { class: "body", r: radius }) : svg("rect", { class: "body", x: -half, y: -half, width: 2 * half, height: 2 * half }),
    dead && svg("path", { class: "strike", d: `M${-reach} ${reach}L${reach} ${-reach}` }),
    sterilised && svg("circle", { class: "dot", r: radius * 0.36 }));
}

const KEY = [
  ["male", {}], ["female", { female: true }], ["whose tree it is", { female: true, focus: true }], ["dead", { dead: true }],
  ["sterilised", { female: true, sterilised: true }], ["only in the other arm", { absent: true }],
];

export class FamiliesView {
  constructor(section) {
    [this.searchFault, this.fault] = [faultPlace(), faultPlace()];
    this.search = latest(() => this.find(), this.searchFault);
    this.update = latest(() => this.load(), this.fault);
    this.compare = latest(() => this.begin(), faultPlace()); // the search and the tree tell its faults
    this.sides = [0, 1].map(() => html("select", { onchange: this.compare }));
    this.ready = html("div", { class: "chips", role: "group", "aria-label": "Ready questions" });
    this.where = html("input", { placeholder: "widowed and age < 40 and living_sons == 0", autocomplete: "off", spellcheck: "false" });
    this.words = html("div", { class: "words" });
    this.reach = offer(html("select", { onchange: this.update }), REACH, "1");
    this.cousins = html("input", { type: "checkbox", onchange: this.update });
    this.slider = yearSlider(() => {
      this.year = Number(this.slider.input.value);
      this.slider.say(this.year);
      this.update();
    });
    this.found = html("span", { role: "status" });
    this.next = html("button", { type: "button", onclick: () => this.show(this.place + 1) }, "Another family");
    [this.trees, this.stories] = [html("div", { class: "trees" }), html("div", { class: "pair stories" })];
    const onsubmit = (event) => {
      event.preventDefault();
      this.search();
    };
    fill(section,
      html("div", { class: "card" }, html("h2", {}, "Find a family"), this.ready,
        html("form", { class: "row", onsubmit }, labelled("Or describe someone", this.where), html("button", {}, "Find")), this.searchFault,
        html("details", {}, html("summary", {}, "Words that you can use"), this.words),
        html("div", { class: "row found" }, this.found, this.next)),
      html("div", { class: "card" },
        html("div", { class: "controls" }, labelled("Arm", this.sides[0], "short"), labelled("Beside", this.sides[1], "short"), labelled("Generations", this.reach),
          html("label", { class: "tick-box" }, this.cousins, "Aunts, uncles and cousins")),
        this.slider.element, this.fault, this.trees,
        html("div", { class: "key" }, KEY.map(([text, look]) => html("span", {},
          svg("svg", { width: 20, height: 20, viewBox: "-10 -10 20 20", "aria-hidden": "true" }, symbol(look, 7)), text))),
        html("p", { class: "aside" }, "Choose a relative to move to them. A person's number can differ between arms. These are the people of one replicate, and a family is picked for being eventful: the measures say how common it is."),
        this.stories));
    new ResizeObserver(() => this.width !== this.trees.clientWidth && requestAnimationFrame(() => this.draw())).observe(this.trees);
  }

  // The first replicate's people do not change as more replicates arrive.
  refresh({ name, overview }) {
    if (this.results === name) return;
    const { arms, baselines } = overview, compared = arms.filter((arm) => baselines[arm] !== arm);
    const policy = compared.find((arm) => overview.added?.some((added) => `${arm},`.startsWith(`${added},`))) ?? compared[0], pairs = arms.map((arm) => [arm, arm]);
    this.results = name;
    offer(this.sides[0], pairs, policy ? baselines[policy] : arms[0]);
    offer(this.sides[1], [["", "no other arm"], ...pairs], policy ?? "");
    this.sides.forEach((side) => (side.parentElement.hidden = arms.length < 2));
    [this.subject, this.answer, this.where.value] = [null, null, ""];
    fill(this.trees), fill(this.stories);
    this.compare();
  }

  ask(question, more) {
    const arms = [...new Set(this.sides.map((side) => side.value).filter(Boolean))];
    return post(question, { results: this.results, arms, ...more });
  }

  // With other arms, it stays with the same family if it can.
  async begin() {
    const same = this.answer?.panels.map(({ symbols }) => symbols.find((one) => one.focus))
      .find(({ arm }) => this.sides.some((side) => side.value === arm));
    this.matches = null;
    if (same) {
      this.subject = { arm: same.arm, person: same.id };
      await this.update();
    } else await this.search();
    const choose = (where) => {
      this.where.value = where;
      this.search();
    };
    const { ready, names, kin } = await this.ask("questions");
    const codes = (words) => words.map((word) => [html("code", {}, word), " "]);
    fill(this.ready, ready.map(([text, where]) => html("button", { type: "button", value: where, onclick: () => choose(where) }, text)));
    fill(this.words, html("p", {}, "Of the person: ", codes(names)),
      html("p", {}, "Their kin, after ", codes(["living_"]), "or ", codes(["dead_"]), "as in ", html("code", {}, "living_sons"), ": ", codes(kin)),
      html("p", {}, "Join them with ", codes(["and", "or", "not", "==", "!=", "<", "<=", ">", ">="]), "and brackets. The dead are judged as they were when they died."));
    this.markQuestion();
  }

  markQuestion() {
    for (const chip of this.ready.children) chip.ariaPressed = chip.value === this.where.value;
  }

  async find() {
    this.markQuestion();
    this.matches = await this.ask("find", { where: this.where.value });
    await this.show(0);
  }

  show(place) {
    if (!this.matches) return this.search();
    const { arm, people, count } = this.matches;
    this.place = place % people.length;
    [this.subject, this.year] = [{ arm, person: people[this.place] }, null];
    const matching = count === null ? "Eventful families" : `${count === 1 ? "1 person matches" : `${count.toLocaleString("en")} people match`}`;
    this.found.textContent = `${matching} in “${arm}”. Example ${this.place + 1} of ${people.length}.`;
    this.next.disabled = people.length < 2;
    return this.update();
  }

  async load() {
    if (!this.subject) return;
    const { year, subject } = this;
    this.trees.classList.add("waiting");
    this.answer = await this.ask("tree", { ...subject, year, generations: Number(this.reach.value), cousins: this.cousins.checked });
    this.trees.classList.remove("waiting");
    if (year === this.year) { // or else the slider is still being dragged
      Object.assign(this.slider.input, { min: this.answer.first, max: this.answer.last, value: this.answer.year });
      this.slider.say(this.answer.year);
    }
    this.draw();
  }

  draw() {
    this.width = this.trees.clientWidth;
    if (!this.answer || !this.width) return;
    const { panels, asOf } = this.answer, widest = Math.max(...panels.map(({ size }) => size[0]));
    const beside = panels.length > 1 && Math.max(widest * ZOOM.toFit, 300) <= this.width / 2 - 24;
    const fitting = (beside ? this.width / 2 - 24 : this.width) / widest;
    const zoom = fitting < ZOOM.toFit ? ZOOM.least : Math.min(ZOOM.most, fitting);
    const focused = [...this.trees.children].findIndex((panel) => panel.contains(document.activeElement));
    this.trees.classList.toggle("beside", beside);
    fill(this.trees, panels.map((panel) => html("figure", {},
      html("figcaption", {}, html("strong", {}, panel.arm), html("span", {}, `${panel.summary}, ${asOf}.`,
        !beside && panel.size[0] * zoom > this.width + 1 && " Scroll sideways for the rest.")),
      html("div", { class: "scrolls" }, this.tree(panel, zoom)))));
    this.trees.querySelectorAll(".scrolls").forEach((box, place) => {
      box.scrollLeft = panels[place].symbols.find((one) => one.focus).centre[0] * zoom - box.clientWidth / 2;
    });
    this.trees.children[focused]?.querySelector("[aria-current]").focus({ preventScroll: true });
    fill(this.stories, panels.map(({ arm, name, story }) => html("div", {},
      html("h3", {}, story.length ? `The life of ${name} in ${arm}` : `In ${arm}: ${name}`),
      story.length > 0 && html("table", {}, html("tbody", {}, story.map(([date, age, what]) =>
        html("tr", {}, html("td", {}, date), html("td", {}, `age ${age}`), html("td", {}, what))))))));
  }

  tree({ size: [width, height], lines, labels, symbols }, zoom) {
    const stroke = ({ points, stroke }) => (stroke === "related" ? ["related", "within"] : [stroke])
      .map((look) => svg("polyline", { class: look, points: points.join(" ") }));
    const person = (one) => {
      const onclick = () => {
        this.subject = { arm: one.arm, person: one.id };
        this.update();
      };
      const onkeydown = (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        onclick();
      };
      return svg("g", {
        class: "person", transform: `translate(${one.centre})`, role: "button", tabindex: 0,
        "aria-label": one.words, "aria-current": one.focus && "true", onclick, onkeydown,
      }, svg("title", {}, one.words), svg("circle", { class: "halo", r: this.answer.radius + 7 }), symbol(one, this.answer.radius));
    };
    return svg("svg", { class: "tree", width: width * zoom, height: height * zoom, viewBox: `0 0 ${width} ${height}` },
      lines.map(stroke), symbols.map(person),
      labels.map(({ centre: [x, y], text, size, tone }) => svg("text", { x, y: y + size / 3, class: tone, "font-size": size + 1, "aria-hidden": "true" }, text)));
  }
}

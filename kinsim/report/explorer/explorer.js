// Each household is two parents over a row of children, which CSS lays out.
// Text reaches the page only as text nodes, so nothing in the data can become markup.
(() => {
  "use strict";
  const UNKNOWN = -1, NOT_SAMPLED = -2;
  const root = document.currentScript.parentElement;
  const part = (name) => root.querySelector(`.kx-${name}`);
  const data = JSON.parse(root.querySelector('script[type="application/json"]').textContent);

  // A person's number is the same in every arm; the id is not. People come in order of birth.
  const arms = data.arms.map(({ name, people, marriages }) => ({
    name,
    people: new Map(people.map(([number, id, female, born, died, father, mother, whole, twin, ...operations]) =>
      [number, { number, id, female, born, died, father, mother, whole, twin, operations }])),
    marriages: marriages.map(([husband, wife, start, end, divorced]) =>
      ({ husband, wife, start, end, divorced })),
  }));
  const baseline = arms[0];
  let arm = arms[Math.min(1, arms.length - 1)], year = data.end, subject = data.families[0][0];

  const happened = (time) => time != null && time <= year;
  const here = (number) => happened(arm.people.get(number)?.born);
  const whenBorn = (person) => Math.floor(person.born);
  const some = (count, one, many) => `${count || "no"} ${count > 1 ? many : one}`;

  function element(tag, classes, ...content) {
    const made = document.createElement(tag);
    made.className = classes.split(" ").filter(Boolean).map((name) => `kx-${name}`).join(" ");
    made.append(...content);
    return made;
  }

  /** A person as this arm has them or, with `absent` set, as the baseline does. */
  function find(number) {
    const own = arm.people.get(number);
    if (here(number)) return own;
    const person = baseline.people.get(number) ?? own;
    return person && { ...person, absent: own ? "not yet born" : "never born" };
  }

  function childrenIn(source, parent) {
    return [...source.people.values()].filter((child) =>
      (child.mother === parent || child.father === parent) && happened(child.born));
  }

  /** One household for each partner, with the children born only in the baseline last. */
  function households(person) {
    const byPartner = new Map();
    const of = (partner) => {
      if (!byPartner.has(partner)) {
        const [father, mother] = person.female ? [partner, person.number] : [person.number, partner];
        byPartner.set(partner, { father, mother, marriages: [], children: [] });
      }
      return byPartner.get(partner);
    };
    for (const marriage of arm.marriages) {
      const [own, partner] = person.female ? [marriage.wife, marriage.husband] : [marriage.husband, marriage.wife];
      if (own === person.number && happened(marriage.start)) of(partner).marriages.push(marriage);
    }
    const missing = childrenIn(baseline, person.number).filter((child) => !here(child.number));
    for (const child of [...childrenIn(arm, person.number), ...missing]) {
      of(person.female ? child.father : child.mother).children.push(find(child.number));
    }
    const began = ({ marriages, children }) => marriages[0]?.start ?? children[0].born;
    return [...byPartner.values()].sort((one, other) => began(one) - began(other));
  }

  function birthHouseholds(person) {
    const found = new Map();
    for (const parent of [person.mother, person.father].map(find).filter(Boolean)) {
      for (const household of households(parent).filter(({ children }) => children.length)) {
        found.set(`${household.father} ${household.mother}`, household);
      }
    }
    const own = (household) => household.children.some((child) => child.number === person.number);
    return [...found.values()].sort((one, other) => own(other) - own(one));
  }

  /** Such as ["sterilised 1980", "reversed 1984"], for the latest sterilisation. */
  function operations(person) {
    const done = person.absent ? [] : person.operations.filter(happened);
    return done.slice(done.length % 2 ? -1 : -2)
      .map((time, undone) => `${undone ? "reversed" : "sterilised"} ${Math.floor(time)}`);
  }

  function personButton(person) {
    const dead = !person.absent && happened(person.died), notes = operations(person);
    const marks = [person.female && "female", dead && "dead", notes.length === 1 && "sterilised", person.absent && "absent"];
    const years = person.absent ? `(${whenBorn(person)})`
      : dead ? `${whenBorn(person)}–${Math.floor(person.died)}` : `b. ${whenBorn(person)}`;
    const name = person.absent ?? `#${person.id}${person.twin ? `, ${person.twin}` : ""}`;
    const button = element("button", "person",
      element("i", ["symbol", ...marks.filter(Boolean)].join(" ")),
      element("span", "years", years),
      element("span", "name", name),
      ...notes.map((note) => element("span", "alert", note)));
    button.type = "button";
    button.setAttribute("aria-label", [person.female ? "female" : "male", name, years, ...notes].join(", "));
    if (person.number === subject) button.setAttribute("aria-current", "true");
    button.addEventListener("click", () => {
      subject = person.number;
      draw();
      root.querySelector("[aria-current]").focus({ preventScroll: true });
      part("status").scrollIntoView({ block: "nearest" });
    });
    return button;
  }

  function householdView({ father, mother, marriages, children }) {
    const apart = !marriages.length && children.every((child) => child.absent);
    const parents = [father, mother].filter((number) => number !== UNKNOWN).map((number) => {
      if (number === NOT_SAMPLED) return element("span", "person", element("i", "symbol absent" + (number === mother ? " female" : "")), "not in sample");
      const parent = find(number);
      return personButton(apart && !parent.absent && !isNear(number) ? { ...parent, absent: "not a spouse" } : parent);
    });
    if (parents.length === 2) {
      const last = marriages.at(-1), divorced = last?.divorced && happened(last.end);
      const dates = last ? `m. ${Math.floor(last.start)}${divorced ? `–${String(Math.floor(last.end)).slice(-2)}` : ""}` : "";
      parents.splice(1, 0, element("span", `link ${divorced ? "divorced" : last ? "" : "unmarried"}`, element("span", "", dates)));
    }
    const tree = element("div", children.length ? "tree fertile" : "tree", element("div", "parents", ...parents));
    if (children.length) {
      tree.append(element("ol", "children", ...children.map((child) => element("li", "", personButton(child)))));
    }
    return element("div", "household", tree);
  }

  function isNear(number) {
    const { father, mother } = find(subject);
    return [subject, father, mother].includes(number);
  }

  function panel(heading, views) {
    return element("div", "panel", element("div", "heading", heading), element("div", "households", ...views));
  }

  function describe(person) {
    const where = arms.length > 1 ? ` in ${arm.name}` : "";
    if (person.absent) return [element("b", "", `This child is ${person.absent}${where}.`)];
    const life = happened(person.died) ? `died in ${Math.floor(person.died)}` : `aged ${Math.floor(year - person.born)}`;
    const who = element("b", "", `#${person.id}${where}: ${person.female ? "female" : "male"}, ${life}.`);
    if (!person.whole) return [who, " Some near kin are outside the sample, and not shown."];
    const children = childrenIn(arm, person.number), living = children.filter((child) => !happened(child.died));
    if (!children.length) return [who, " No children."];
    const daughters = living.filter((child) => child.female).length;
    const left = `${some(living.length - daughters, "son", "sons")} and ${some(daughters, "daughter", "daughters")}`;
    return [who, ` ${some(children.length, "child", "children")} born; ${living.length ? left : "none"} living.`];
  }

  function draw() {
    const lost = !find(subject);
    if (lost) subject = data.families[part("family").selectedIndex][0];
    const first = Math.ceil((baseline.people.get(subject) ?? find(subject)).born);
    year = Math.max(year, first);
    Object.assign(part("year"), { min: first, max: data.end, value: year });
    part("date").textContent = year;

    const person = find(subject), origin = birthHouseholds(person), own = households(person);
    const panels = origin.length ? [panel("Parents, brothers and sisters", origin.map(householdView))] : [];
    if (own.length) panels.push(panel("Marriages and children", own.map(householdView)));
    part("panels").replaceChildren(...panels);
    if (!root.querySelector("[aria-current]")) {
      part("panels").append(panel("Not married, no children", [element("div", "household", personButton(person))]));
    }
    part("status").replaceChildren(lost ? "That person is not in this arm’s sample. " : "", ...describe(person));
    part("faded-key").hidden = arm === baseline;
  }

  data.families.forEach(([number, changed], place) => {
    const person = baseline.people.get(number);
    const note = arms.length > 1 ? (changed ? ", differs by arm" : ", same in all arms") : "";
    part("family").add(new Option(`${place + 1}. ${person.female ? "Woman" : "Man"} born ${whenBorn(person)}${note}`));
  });
  arms.forEach((each) => part("arm").add(new Option(each.name, each.name, false, each === arm)));
  part("arm").parentElement.hidden = arms.length === 1;
  part("faded-key").lastElementChild.textContent = `born only in ${baseline.name} (year of birth there)`;
  part("note").textContent =
    `This sample of ${some(data.families.length, "family", "families")} from replicate ${data.replicate} was chosen to be telling, not typical`
    + (data.armsLeftOut ? `, and ${some(data.armsLeftOut, "more arm is", "more arms are")} left out` : "")
    + ". The command kinsim tree shows any family.";

  part("family").addEventListener("change", ({ target }) => {
    [subject] = data.families[target.selectedIndex];
    year = data.end;
    draw();
  });
  part("arm").addEventListener("change", ({ target }) => {
    arm = arms[target.selectedIndex];
    draw();
  });
  part("year").addEventListener("input", ({ target }) => {
    year = Number(target.value);
    draw();
  });
  draw();
  part("app").hidden = false;
})();

// Building elements, and asking the server. Text only ever becomes a text node, never markup.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

let made = 0;
export const newId = () => `control-${++made}`;

export function labelled(text, control, look = "") {
  control.id ||= newId();
  return html("div", { class: `control ${look}` }, html("label", { for: control.id }, text), control);
}

// `options` are [value, text] pairs, or lists of them by heading. An open list is left alone
// if nothing in it has changed.
export function offer(select, options, value) {
  const listed = (pairs) => pairs.map(([value, text]) => html("option", { value }, text));
  if (select.offered !== (select.offered = JSON.stringify(options))) {
    fill(select, Array.isArray(options) ? listed(options) : Object.entries(options).map(
      ([label, pairs]) => pairs.length > 0 && html("optgroup", { label }, listed(pairs))));
  }
  select.value = value;
  return select;
}

export function yearSlider(moved) {
  const input = html("input", { type: "range", id: newId(), oninput: moved });
  const shown = html("strong", { class: "year", "aria-hidden": "true" });
  const element = html("div", { class: "control slider" },
    html("label", { for: input.id }, "Year"), html("div", {}, input, shown));
  const say = (year) => {
    shown.textContent = year;
    input.setAttribute("aria-valuetext", year);
  };
  return { element, input, say };
}

export async function post(question, body, signal) {
  const headers = { "content-type": "application/json" };
  const response = await fetch(`api/${question}`, { method: "POST", headers, body: JSON.stringify(body), signal })
    .catch((error) => {
      throw signal?.aborted ? error : new Error("kinsim does not answer. Start it again with: kinsim app");
    });
  if (response.headers.get("content-type")?.startsWith("application/json")) {
    const answer = await response.json();
    if (answer.error) throw new Error(answer.error);
    return answer;
  }
  if (!response.ok) throw new Error("kinsim could not answer. Its terminal may say why.");
  return response;
}

export function say(place, message) {
  place.textContent = message ?? "";
  place.hidden = !message;
}

// One call at a time, and then one more if it was asked for meanwhile. So dragging a slider never
// builds a queue, and the last answer shown is to the last question.
export function latest(work, faultPlace) {
  let busy = null, again = false;
  async function loop() {
    do {
      again = false;
      try {
        await work();
        say(faultPlace, "");
      } catch (error) {
        say(faultPlace, error.message);
      }
    } while (again);
    busy = null;
  }
  return () => {
    again = true;
    return (busy ??= loop());
  };
}

export const faultPlace = () => html("p", { class: "fault", role: "alert", hidden: true });
export const asides = (texts) => texts.map((text) => html("p", { class: "aside" }, text));
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

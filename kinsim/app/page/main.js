// Moving between the views, and running the scenario.
import { hideTip } from "./charts.js";
import { DownloadView } from "./downloads.js";
import { FamiliesView } from "./families.js";
import { KinView, PyramidView, TimeView } from "./results.js";
import { ScenarioView } from "./scenario.js";
import { byId, counted, latest, post, say } from "./tools.js";

const WAITS = {
  start: "kinsim is starting…",
  compiling: "kinsim is compiling its inner loops. That happens once after installing, and can take a minute. Your run follows it…",
  pilot: "A pilot run is aligning births with the rates. The first results follow it…",
  results: "The first results are on their way…",
};

const shelf = await post("shelf", { source: "" });
// A reload keeps the forms and the finished results, for as long as it is the same server.
const kept = JSON.parse(sessionStorage.getItem(shelf.server) ?? "{}");
let run = null; // the results on show
let newest = kept.newest ?? (shelf.results && { name: shelf.results }); // {name, draft}
let running = null; // its AbortController
let standing = null; // that of the request which keeps a process ready
let pilots = ""; // a digest of the pilot runs that the forms call for
let awaited = WAITS.results;

const scenario = new ScenarioView(byId("view-scenario"), shelf, kept.draft, { changed: keep, understood, run: start });
const views = {
  scenario,
  time: new TimeView(byId("view-time")),
  kin: new KinView(byId("view-kin")),
  pyramid: new PyramidView(byId("view-pyramid")),
  families: new FamiliesView(byId("view-families")),
  download: new DownloadView(byId("view-download"), () => scenario.draft),
};

function keep() {
  sessionStorage.setItem(shelf.server, JSON.stringify({ draft: scenario.draft, newest }));
}

function showView() {
  const wanted = location.hash.slice(1), name = Object.hasOwn(views, wanted) ? wanted : newest ? "time" : "scenario";
  const ready = Boolean(run) || name === "scenario" || name === "download";
  for (const other in views) byId(`view-${other}`).hidden = other !== name || !ready;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  say(byId("waiting"), !ready && (running || newest ? awaited : "There are no results yet. Choose a scenario, and press Run."));
  byId("heading").hidden = !run || name === "scenario";
  if (run) {
    const { title, replicates, parts, arms } = run.overview;
    const stale = run.draft && run.draft !== JSON.stringify(scenario.draft);
    byId("title").textContent = title;
    byId("basis").textContent = `${counted(arms.length, "arm")}, ${parts ? `totals of ${counted(parts, "part")}` : counted(replicates, "replicate")}${running ? " so far. The intervals narrow as more arrive" : ""}.`
      + (stale ? " You have changed the scenario since: run it again to see the change." : "");
    document.title = `${title} · kinsim`;
  }
  return ready && views[name].refresh?.(run);
}

const takeResults = latest(async () => {
  const wanted = newest;
  const overview = await post("overview", { results: wanted.name }).catch((error) => {
    newest = null;
    showView();
    throw error;
  });
  if (newest?.name !== wanted.name) return;
  overview.added = wanted.draft && JSON.parse(wanted.draft).arms.map((arm) => arm.name.trim());
  run = Object.assign(run?.name === wanted.name ? run : { ...wanted, arms: overview.plotted }, { overview });
  await showView();
}, byId("trouble"));

async function* eventsOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", part; !(part = await reader.read()).done;) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    yield* lines.map((line) => JSON.parse(line));
  }
}

// A process makes its imports, and any pilot run, while the forms are filled in. A hidden tab gives
// it up, since a browser allows few open requests to one server.
function standBy() {
  standing?.abort();
  if (document.hidden || running) return;
  standing = new AbortController();
  post("stand-by", pilots ? scenario.draft : { source: "" }, standing.signal).then((response) => response.text()).catch(() => {});
}

function understood(wanted) {
  const useless = pilots !== wanted && (pilots || !running);
  pilots = wanted;
  if (useless) standBy();
}

// The run lasts as long as this request does, so cancelling it, or closing the tab, ends the run.
async function start() {
  if (running) return;
  const control = (running = new AbortController()), [bar, status, button] = ["progress", "status", "run"].map(byId);
  let ending = "", fault = "", finished = 0;
  button.textContent = "Cancel";
  status.textContent = "Checking…";
  say(byId("trouble"), "");
  try {
    if (!(await scenario.isSound())) return;
    const draft = JSON.stringify(scenario.draft), response = await post("run", scenario.draft, control.signal);
    [run, newest, awaited, bar.hidden, status.textContent] = [null, null, WAITS.start, false, "Starting…"];
    bar.removeAttribute("value");
    if (!location.hash || location.hash === "#scenario") location.hash = "time";
    scrollTo(0, 0);
    showView();
    fault = "kinsim stopped before the run was finished.";
    for await (const event of eventsOf(response)) {
      if (event.compiling) {
        [awaited, status.textContent] = [WAITS.compiling, "Compiling…"];
        showView();
      } else if (event.total) {
        if (event.done) Object.assign(bar, { max: event.total, value: event.done });
        awaited = event.pilot ? WAITS.pilot : WAITS.results;
        if (!run) showView();
        status.textContent = `${event.done.toLocaleString("en")} of ${counted(event.total, "run")}`;
      } else if (event.results) {
        [newest, finished] = [{ name: event.results, draft }, event.replicates];
        keep();
        takeResults();
      } else [ending, fault] = event.error ? ["Failed", event.error] : ["Finished", ""];
    }
  } catch (error) {
    if (control.signal.aborted) [ending, fault] = ["Cancelled", ""];
    else fault ||= error.message;
  } finally {
    [running, bar.hidden, button.textContent] = [null, true, "Run"];
    if (ending) standBy();
    await (newest && finished ? takeResults() : showView());
    if (ending === "Cancelled" && finished && run) ending += ` after ${counted(run.overview.replicates, "replicate")}`;
    if (!running) status.textContent = ending;
    if (fault) say(byId("trouble"), fault);
  }
}

byId("run").addEventListener("click", () => (running ? running.abort() : start()));
addEventListener("hashchange", () => {
  hideTip();
  if (!document.activeElement.closest("main")) scrollTo(0, 0);
  showView();
});
document.addEventListener("visibilitychange", standBy);
standBy();
showView();
if (newest) takeResults();

// The scenario, the tables and the report, as files.
import { faultPlace, fill, html, post, say } from "./tools.js";

export class DownloadView {
  // `draft` gives the scenario as it stands in the forms.
  constructor(section, draft) {
    this.buttons = [];
    const ofRun = (question) => () => post(question, { results: this.run.name });
    this.which = html("p");
    fill(section, html("div", { class: "offers" },
      this.offer("The scenario", "Download the scenario", () => (this.run ? ofRun("scenario")() : post("draft", draft())),
        [this.which, html("p", {}, "Give it to ", html("code", {}, "kinsim run"), " to get the same numbers. If it needs data files, they come with it in a zip.")]),
      this.offer("The tables", "Download the tables", ofRun("tables"),
        html("p", {}, "Every figure with its interval, as CSV files for a spreadsheet: the summary, the measures by year, and kin by age.")),
      this.offer("The report", "Download the report", ofRun("report"),
        html("p", {}, "The findings in sentences, plots and tables. It is one file that needs no network, to send or to print."))));
  }

  offer(heading, label, ask, words) {
    const fault = faultPlace(), status = html("small", { role: "status" });
    const onclick = async () => {
      status.textContent = "Preparing it…";
      say(fault, "");
      try {
        const response = await ask(), href = URL.createObjectURL(await response.blob());
        const [, download] = response.headers.get("content-disposition").match(/filename="(.*)"/);
        html("a", { href, download }).click();
        status.textContent = `Saved as ${download}`;
      } catch (error) {
        status.textContent = "";
        say(fault, error.message);
      }
    };
    this.buttons.push(html("button", { type: "button", class: "primary", onclick }, label));
    return html("div", { class: "card" }, html("h2", {}, heading), html("div", {}, words), this.buttons.at(-1), status, fault);
  }

  refresh(run) {
    this.run = run;
    this.which.textContent = run ? "The settings behind these results, as a text file." : "Your settings, as a text file. Run them to get tables and a report too.";
    this.buttons.slice(1).forEach((button) => (button.disabled = !run));
  }
}

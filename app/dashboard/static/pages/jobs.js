// The tab that lists a substation's background jobs, and cancels them.

import { get } from "../api.js";
import { fill, h } from "../dom.js";
import { downloads } from "../downloads.js";
import { clockOf, percent } from "../format.js";
import { cancelButton, card, empty, table } from "../components.js";

/** This many of the newest jobs are listed, besides older ones that have not ended. */
const RECENT = 20;
const KINDS = { training: "Training", backtest: "Backtest", forecast: "Forecast", weather: "Weather download" };

function stateOf({ status, progress, error }) {
  if (status === "queued") return "Waiting";
  if (status === "running") return `Running ${progress ? percent(progress) : ""}`;
  if (status === "succeeded") return "Done";
  return error.code === "cancelled" ? "Cancelled" : ["Failed", h("small", error.message)];
}

export async function jobsTab({ id, timezone }) {
  const [outcome, list] = [h("div", { role: "status" }), h("div")];
  const clock = clockOf(timezone);
  const columns = [
    ["Job", (job) => KINDS[job.kind]],
    ["Started by", (job) => (job.scheduled ? "The schedule" : "A request")],
    ["Queued", (job) => clock.moment(job.created_at)],
    ["Status", stateOf],
    ["Action", (job) => !job.finished_at && cancelButton(job, outcome, refresh)],
  ];

  async function refresh() {
    const queries = [{ status: "running" }, { status: "queued" }, { limit: RECENT }];
    const pages = await Promise.all(queries.map((query) => get("jobs", { substation_id: id, ...query })));
    const jobs = new Map(pages.flatMap((page) => page.jobs).map((job) => [job.id, job]));
    fill(list, jobs.size ? table(columns, [...jobs.values()]) : empty("This substation has had no jobs yet."));
  }

  return {
    element: card(
      "Jobs",
      downloads("Jobs", () => ["jobs", { substation_id: id }]),
      outcome,
      list,
    ),
    refresh,
  };
}

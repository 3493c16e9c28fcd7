// Everything that comes from an instance enters the page through textContent, so it stays text.
const $ = (id) => document.getElementById(id);
const show = (id, value) => { $(id).textContent = value ?? "-"; };
const HEADINGS = {
  queued: "Waiting for its turn", running: "Solving", cancelled: "Cancelled", failed: "Could not solve it",
  optimal: "Proved optimal", infeasible: "Proved infeasible", interrupted: "Cancelled, with the best so far",
  time_limit: "Stopped at the time limit", node_limit: "Stopped at the node limit", gap_limit: "Stopped at the gap",
};
let job = null;

async function call(path, options) {
  const response = await fetch(path, options);
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

function showFields() {
  for (const label of document.querySelectorAll("[data-for]")) {
    label.hidden = label.querySelector("input").disabled = !label.dataset.for.split(" ").includes($("problem").value);
  }
}

function drawChart(history) {
  const known = history.filter((point) => point.bound !== null);
  const last = known.at(-1);
  // The first bound is a trivial one, and would flatten the rest.
  const scaled = known.filter((point) => point.nodes > 0 || last.nodes === 0);
  const values = scaled.flatMap((point) => [point.bound, point.objective ?? point.bound]);
  const high = Math.max(...values), low = Math.min(...values);
  const x = (point) => (800 * point.seconds) / (last.seconds || 1);
  const y = (value) => Math.max(-5, Math.min(305, 25 + (250 * (high - value)) / (high - low || 1)));
  for (const key of ["bound", "objective"]) {
    const points = known.filter((point) => point[key] !== null);
    const steps = points.map((point, i) => `${i ? "H" : "M"}${x(point)}${i ? "V" : " "}${y(point[key])}`);
    $(`${key}-line`).setAttribute("d", steps.join(""));
  }
  show("top", last ? high : "");
  show("bottom", last ? low : "");
}

function render({ state, history, result, error, notes }) {
  const now = result ?? history.at(-1) ?? {};
  show("status", HEADINGS[state === "done" ? result.status : state] ?? result.status);
  show("error", error ?? "");
  show("notes", notes.join("\n"));
  for (const key of ["objective", "bound", "nodes"]) show(key, now[key]);
  show("gap", now.gap == null ? null : `${(100 * now.gap).toFixed(2)}%`);
  show("elapsed", now.seconds?.toFixed(2));
  drawChart(history);
  $("outcome").hidden = state !== "done";
  $("chart").toggleAttribute("hidden", state === "done");
  if (state !== "done") return;
  show("solution", result.solution?.join(", ") || (result.solution ? "(empty)" : "(none)"));
  $("picture").src = `${job}/picture.png`;
  $("download").href = `${job}/result.json`;
}

async function solve(event) {
  event.preventDefault();
  const file = $("file").files[0];
  const query = new URLSearchParams(new FormData($("form")));
  query.set("name", file?.name ?? "");
  query.set("gap", $("percent").value / 100);
  $("solve").disabled = true;
  try {
    job = `api/jobs/${(await call(`api/jobs?${query}`, { method: "POST", body: file ?? $("text").value })).id}`;
    $("cancel").disabled = false;
    for (;;) {
      const answer = await call(job);
      render(answer);
      if (!["queued", "running"].includes(answer.state)) break;
      await new Promise((resolve) => setTimeout(resolve, 250));
    }
  } catch (error) {
    render({ state: "failed", history: [], error: error.message, notes: [] });
  }
  $("solve").disabled = false;
  $("cancel").disabled = true;
}

$("form").onsubmit = solve;
$("cancel").onclick = () => call(`${job}/cancel`, { method: "POST" });
$("problem").onchange = showFields;
$("text").oninput = () => { $("file").value = $("example").value = ""; };
$("file").onchange = () => { $("text").value = $("example").value = ""; };
showFields();

const setup = await call("api/setup");
$("seconds").max = setup.most_seconds;
$("seconds").value = Math.min(60, setup.most_seconds);
setup.examples.forEach((example, index) => $("example").add(new Option(example.title, index)));
$("example").onchange = () => {
  const example = setup.examples[$("example").value];
  if (!example) return;
  for (const key of ["text", "problem", "k"]) $(key).value = example[key];
  $("file").value = "";
  showFields();
};

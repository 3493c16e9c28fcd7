// The bound and the best solution over time. The lines stay inside the frame, and the labels outside.
const FRAME = { left: 100, right: 785, top: 12, bottom: 255 };
const TICKS = 5;
const $ = (id) => document.getElementById(id);

// Round values from low to high, about TICKS of them.
function ticks(low, high) {
  if (low === high) return [low];
  const rough = (high - low) / TICKS;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

function label(value, x, y, anchor) {
  const text = document.createElementNS("http://www.w3.org/2000/svg", "text");
  for (const [name, setting] of Object.entries({ x, y, "text-anchor": anchor })) text.setAttribute(name, setting);
  const short = String(Number(value.toPrecision(10)));
  text.textContent = short.length > 12 ? value.toExponential(5) : short;
  return text;
}

export function drawChart(history) {
  const known = history.filter((point) => point.bound !== null);
  const last = known.at(-1);
  // The first bound is a trivial one, and would flatten the rest.
  const scaled = known.filter((point) => point.nodes > 0 || last.nodes === 0);
  const values = scaled.flatMap((point) => [point.bound, point.objective ?? point.bound]);
  const margin = 0.05 * (Math.max(...values) - Math.min(...values) || 1);
  const high = Math.max(...values) + margin;
  const low = Math.min(...values) - margin;
  const end = last?.seconds || 1;
  const x = (seconds) => FRAME.left + ((FRAME.right - FRAME.left) * seconds) / end;
  const y = (value) => {
    const share = Math.max(0, Math.min(1, (high - value) / (high - low)));
    return FRAME.top + (FRAME.bottom - FRAME.top) * share;
  };
  for (const key of ["bound", "objective"]) {
    const points = known.filter((point) => point[key] !== null);
    const steps = points.map((point, i) => `${i ? "H" : "M"}${x(point.seconds)}${i ? "V" : " "}${y(point[key])}`);
    $(`${key}-line`).setAttribute("d", steps.join(""));
  }
  $("value-axis").replaceChildren(...(last ? ticks(low, high) : []).map((v) => label(v, FRAME.left - 8, y(v) + 4, "end")));
  $("time-axis").replaceChildren(...(last ? ticks(0, end) : []).map((t) => label(t, x(t), FRAME.bottom + 18, "middle")));
}

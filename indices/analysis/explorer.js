// Moves the prediction with the sliders. It is given `surrogate` and `uncertainty`, which are generated code.
// Names and labels reach it only through the page, and leave it only as text.
const form = document.getElementById("explorer");
const sliders = [...form.querySelectorAll("input[type=range]")];
const settings = JSON.parse(form.dataset.settings);
const percent = (value, [low, high]) => 100 * Math.min(Math.max((value - low) / (high - low || 1), 0), 1);

function written(value, digits) {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size && (size < 1e-4 || size >= 1e9) ? rounded.toExponential() : String(rounded);
}

function read(slider) {
  const {scale, values, labels} = slider.dataset;
  const position = slider.valueAsNumber;
  let value = scale === "log" ? 10 ** position : position;
  let text = written(value, scale === "log" ? 4 : 12);
  if (scale === "choice") {
    value = JSON.parse(values)[position];
    text = JSON.parse(labels)[position];
  }
  slider.setAttribute("aria-valuetext", text);
  slider.closest(".control").querySelector(".setting").textContent = text;
  return value;
}

function showReading(row, {value, low, high}) {
  const {digits, axis} = settings.outputs[row.dataset.output];
  row.querySelector(".value").textContent = written(value, digits);
  row.querySelector(".range").textContent = `[${written(low, digits)}, ${written(high, digits)}]`;
  const interval = row.querySelector(".interval").style;
  interval.left = `${percent(low, axis)}%`;
  interval.right = `${100 - percent(high, axis)}%`;
  row.querySelector(".point").style.left = `${percent(value, axis)}%`;
}

function showCurve(svg, estimates) {
  const points = end => estimates.map((at, j) => `${settings.across[j]},${100 - percent(at[end], settings.axis)}`);
  svg.querySelector("polygon").setAttribute("points", [...points("low"), ...points("high").reverse()].join(" "));
  svg.querySelector("polyline").setAttribute("points", points("value").join(" "));
}

function update() {
  const x = sliders.map(read);
  const values = surrogate(x);
  // The standard deviations, a flag for each input, and one for the point.
  const found = uncertainty(x);
  const halves = found.map(deviation => settings.factor * deviation);
  const estimates = values.map((value, j) => ({value, low: value - halves[j], high: value + halves[j]}));
  form.querySelectorAll(".reading").forEach(row => showReading(row, estimates[row.dataset.output]));
  form.querySelectorAll("svg").forEach(svg => showCurve(svg, estimates));
  sliders.forEach((slider, j) => slider.closest(".control").classList.toggle("beyond", found[values.length + j] > 0));
  form.classList.toggle("beyond", found.at(-1) > 0);
}

form.querySelector("fieldset").disabled = false;
form.classList.add("live");
form.addEventListener("input", update);
form.addEventListener("submit", event => event.preventDefault());
form.addEventListener("reset", () => setTimeout(update));
update();

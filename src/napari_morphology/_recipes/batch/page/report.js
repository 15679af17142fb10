"use strict";
const byId = (id) => document.getElementById(id);
const main = document.querySelector("main");
const wells = [...document.querySelectorAll(".plate button")];
const cards = [...main.children].map((element, doubt) => ({
  element,
  doubt,
  run: Number(element.dataset.number),
  figures: JSON.parse(element.dataset.figures),
  name: element.querySelector(".name").textContent.toLowerCase(),
}));
const map = JSON.parse(byId("map").textContent);
let chosenWell = "";
let enlarged = null;

function sort() {
  const [key, direction] = byId("sort").value.split(" ");
  const sign = direction === "down" ? -1 : 1;
  // An image without the figure comes last in either direction.
  const rank = (card) =>
    !direction ? card[key] : card.figures[key] === null ? Infinity : sign * card.figures[key];
  cards.sort((a, b) => rank(a) - rank(b) || a.run - b.run);
  main.replaceChildren(...cards.map((card) => card.element));
}

function filter() {
  const text = byId("find").value.trim().toLowerCase();
  for (const { element, name } of cards) {
    element.hidden = !name.includes(text) || (chosenWell && element.dataset.well !== chosenWell);
  }
  for (const well of wells) well.ariaPressed = well.dataset.well === chosenWell;
  const shown = cards.filter((card) => !card.element.hidden).length;
  byId("all").hidden = !text && !chosenWell;
  byId("shown").value = byId("all").hidden ? "" : `${shown} of ${cards.length}`;
}

function rounded(value) {
  if (value === null) return "";
  return String(Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(3)));
}

// A well is dark for the lowest value of all plates, and light for the highest.
function colourWells() {
  const [name, values] = map.columns[byId("column").selectedIndex];
  const known = wells.map((well) => values[well.dataset.well]).filter((value) => value !== null);
  known.sort((a, b) => a - b);
  const [low = null, high = null] = [known[0], known.at(-1)];
  const colour = (share) => `rgb(${map.ramp[Math.round(share * (map.ramp.length - 1))]})`;
  for (const well of wells) {
    const value = values[well.dataset.well];
    const share = high > low ? (value - low) / (high - low) : 0.5;
    const text = rounded(value);
    well.textContent = text.length > 5 ? value.toExponential(0).replace("+", "") : text;
    well.title = `${well.dataset.name}: ${name} ${text || "has no value"}`;
    well.style.background = value === null ? "" : colour(share);
    well.style.color = share > 0.55 ? "#000" : "#fff";
  }
  [byId("low").textContent, byId("high").textContent] = [low, high].map(rounded);
  const stops = Array.from({ length: 9 }, (_, step) => colour(step / 8));
  byId("ramp").style.background = `linear-gradient(to right, ${stops})`;
}

function enlarge(element) {
  if (!element) return;
  enlarged = element;
  byId("large").firstElementChild.replaceChildren(element.cloneNode(true));
  if (!byId("large").open) byId("large").showModal();
}

if (wells.length) {
  byId("column").onchange = colourWells;
  colourWells();
}
byId("sort").onchange = sort;
byId("find").oninput = filter;
byId("size").oninput = (event) => main.style.setProperty("--size", `${event.target.value}px`);
byId("detail")?.addEventListener("change", (event) => {
  main.classList.toggle("details", event.target.checked);
});
byId("all").onclick = () => {
  chosenWell = byId("find").value = "";
  filter();
};
for (const well of wells) {
  well.onclick = () => {
    chosenWell = chosenWell === well.dataset.well ? "" : well.dataset.well;
    filter();
  };
}
// A drag over a name selects it, to be copied.
main.onclick = (event) => getSelection().isCollapsed && enlarge(event.target.closest("figure"));
main.onkeydown = (event) => event.key === "Enter" && enlarge(event.target.closest("figure"));
byId("large").onclick = () => getSelection().isCollapsed && byId("large").close();
document.onkeydown = (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (step && byId("large").open) {
    const shown = [...main.children].filter((element) => !element.hidden);
    enlarge(shown[shown.indexOf(enlarged) + step]);
  }
};

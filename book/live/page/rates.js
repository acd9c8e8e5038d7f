// The room's rates, as bars.

import { byId, element, keepChildren, percent, signed } from "./elements.js";

/** A round end for a scale, so that the bars don't rescale with every small change. */
const scaleEnd = (values, step) => step * Math.ceil(Math.max(...values, 1e-9) / step);

function bar(kind) {
  return element("span", { class: `lab-bar lab-${kind}` }, element("i"), element("span", { class: "lab-value" }));
}

function fill(node, value, end) {
  node.style.setProperty("--part", percent(value / end));
  node.querySelector(".lab-value").textContent = value.toFixed(1);
}

export function drawRates(view, layoutName, selected, onSelect) {
  byId("sum-rate").textContent = view.sum_rate.toFixed(1);
  byId("gain").textContent = `Gain over fixed antennas: ${signed(view.gain)}`;
  byId("layout-name").textContent = layoutName;

  const sums = { own: view.sum_rate, fixed: view.fixed_sum_rate, bound: view.upper_bound };
  const sumEnd = scaleEnd(Object.values(sums), 10);
  for (const [kind, value] of Object.entries(sums)) {
    const row = byId(`sum-${kind}`);
    row.hidden = value === null;
    if (value !== null) fill(row.querySelector(".lab-bar") ?? row.appendChild(bar(kind)), value, sumEnd);
  }

  const newRow = (user) => {
    const name = element("span", { class: "lab-badge" }, user + 1);
    const row = element("button", { type: "button", class: "lab-user-rate" }, name, bar("own"), bar("fixed"));
    row.addEventListener("click", () => onSelect(user));
    return row;
  };
  const userEnd = scaleEnd([...view.rates, ...view.fixed_rates], 5);
  keepChildren(byId("user-rates"), view.rates.length, newRow).forEach((row, user) => {
    const [own, fixed] = [view.rates[user], view.fixed_rates[user]];
    fill(row.querySelector(".lab-own"), own, userEnd);
    fill(row.querySelector(".lab-fixed"), fixed, userEnd);
    row.setAttribute("aria-pressed", user === selected);
    row.setAttribute("aria-label", `Rate ${user + 1}: ${own.toFixed(1)}, and ${fixed.toFixed(1)} with fixed antennas`);
  });
}

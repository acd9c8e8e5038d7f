// Part 2: the reader's own site. Batches of drops run until there are enough, or until Stop.

import * as address from "./address.js";
import { byId, clamp, element, keepChildren, percent, signed } from "./elements.js";
import { Form } from "./form.js";
import { Python, Stopped } from "./python.js";

const ANCHOR = "your-own-site";

/** The stronger baselines, each with what its result depends on most. */
const CONDITIONS = {
  "Phased arrays": (site) => `${site.array_elements} elements, ${site.shifter_loss_db} dB loss`,
  "Switched antennas": (site) => `${site.switch_loss_db} dB loss`,
};
const pinches = (site) => `${site.pinches} ${site.pinches === 1 ? "pinch" : "pinches"} per RF chain`;

/** The site's fields that the room has too, each with its name there. */
const FROM_ROOM = {
  length_m: "length_m",
  width_m: "width_m",
  height_m: "height_m",
  carrier_ghz: "carrier_ghz",
  power_dbm: "power_dbm",
  users: "users",
  rf_chains: "ports",
  waveguide_db_per_m: "loss_db_per_m",
};

function newRow() {
  const chart = element("span", { class: "lab-bar" }, element("i"), element("b", { class: "lab-interval" }));
  return element("tr", {}, element("th", { scope: "row" }), element("td", {}, chart), element("td"), element("td"));
}

const withMargin = (text, margin) => [text, element("small", {}, ` ± ${margin.toFixed(1)}`)];

function drawRows(rows, settings, baselineName) {
  const baseline = rows.find((row) => row.architecture === baselineName);
  const end = 10 * Math.ceil((1.1 * Math.max(...rows.map((row) => row.sum_rate), 1e-9)) / 10);
  const along = (rate) => percent(clamp(rate / end, 0, 1));
  keepChildren(byId("results"), rows.length, newRow).forEach((node, j) => {
    const row = rows[j];
    const [name, chart, rate, gain] = node.children;
    const pinching = j > 0 && !(row.architecture in CONDITIONS);
    const conditions = pinching ? pinches(settings) : CONDITIONS[row.architecture]?.(settings);
    name.replaceChildren(row.architecture, element("small", {}, conditions ?? ""));
    chart.firstChild.className = `lab-bar ${pinching ? "lab-own" : "lab-fixed"}`;
    const parts = { part: row.sum_rate, low: row.sum_rate_low, high: row.sum_rate_high, base: baseline.sum_rate };
    for (const [key, value] of Object.entries(parts)) chart.style.setProperty(`--${key}`, along(value));
    rate.replaceChildren(...withMargin(row.sum_rate.toFixed(1), row.sum_rate_high - row.sum_rate));
    node.classList.toggle("lab-baseline", row === baseline);
    gain.replaceChildren(...(row === baseline ? ["baseline"] : withMargin(signed(row.gain), row.gain_high - row.gain)));
  });
}

export class Site {
  roomSettings;
  #fields;
  #python;
  #form;
  #csv;
  #results; // the latest batch, with its settings and the form's text at that time
  #runsLink = location.hash === `#${ANCHOR}` && Object.keys(address.given.site).length > 0;
  #checks = 0;

  constructor(lab) {
    this.#fields = lab.site_fields;
    this.#python = new Python(lab.runtime);
    this.#form = new Form(byId("site-settings"), lab.site_fields, { onChange: () => this.#edited() });
    this.#form.set(address.given.site);
    keepChildren(byId("results"), lab.architectures.length, newRow).forEach((row, j) => {
      row.firstChild.append(lab.architectures[j]);
    });
    byId("site").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#compare();
    });
    byId("site-stop").addEventListener("click", () => {
      this.#python.stop();
      this.#python.warmUp();
    });
    byId("site-reset").addEventListener("click", () => {
      this.#form.set(Object.fromEntries(this.#fields.map((field) => [field.name, field.default])));
      this.#edited();
    });
    byId("from-room").addEventListener("click", () => {
      const values = Object.entries(FROM_ROOM).map(([name, inRoom]) => [name, this.roomSettings[inRoom]]);
      this.#form.set(Object.fromEntries(values));
      this.#edited();
    });
    byId("save").addEventListener("click", () => this.#save());
    // The address gets a value only once Python has checked it, so a link must wait for that.
    address.copiesLink(byId("site-share"), ANCHOR, () => this.#check());
    byId("site").hidden = false;
  }

  /** If the page was opened by a link to a site, run that comparison, once. */
  openLink() {
    if (this.#runsLink) byId("compare").click();
    this.#runsLink = false;
  }

  /** Start this part's Python, so that the first comparison need not wait for it. */
  warmUp() {
    if (!this.#checks) this.#check().catch(() => {}); // which also checks the values from a link
  }

  /** Show a message beside each bad field. Returns the settings if there is none. */
  async #check() {
    const turn = ++this.#checks;
    await this.#python.start(); // the reader may type meanwhile
    const { settings, messages } = await this.#python.call("comparison.check", { given: this.#form.texts });
    if (turn === this.#checks) {
      this.#form.explain(messages);
      const changed = this.#fields.filter((field) => settings[field.name] !== field.default);
      address.remember("site", Object.fromEntries(changed.map(({ name }) => [name, settings[name]])));
    }
    return Object.keys(messages).length ? null : settings;
  }

  #edited() {
    this.#draw();
    this.#check().catch(() => {}); // Compare reports a Python that fails
  }

  /** The form's text, without the choice that needs no new run. */
  get #inputs() {
    return JSON.stringify({ ...this.#form.texts, baseline: null });
  }

  #draw() {
    if (!this.#results) return;
    const { reports, verdict, settings, inputs } = this.#results;
    const baseline = this.#form.texts.baseline || settings.baseline;
    drawRows(reports[baseline].rows, settings, baseline);
    this.#csv = reports[baseline].csv;
    byId("verdict").textContent = verdict;
    byId("save").disabled = false;
    byId("stale").hidden = inputs === this.#inputs;
  }

  #running(running) {
    byId("compare").disabled = running;
    byId("site-stop").disabled = !running;
    byId("site-progress").classList.toggle("lab-idle", !running);
  }

  async #compare() {
    const say = (text) => (byId("site-status").textContent = text);
    let done = { samples: {}, drops: 0 };
    this.#running(true);
    byId("site-progress").removeAttribute("value");
    say("Starting Python…");
    try {
      const settings = await this.#check();
      if (!settings) {
        say("Correct the marked fields first.");
        byId("site").querySelector("[aria-invalid=true]")?.focus();
        return;
      }
      say("Running the first drops…");
      const inputs = this.#inputs;
      for (let number = 0; done.drops < settings.drops; number++) {
        done = await this.#python.call("comparison.batch", { settings, number, samples: done.samples });
        this.#results = { ...done, settings, inputs };
        this.#draw();
        byId("site-progress").value = done.drops / settings.drops;
        say(`${done.drops} of ${settings.drops} drops…`);
      }
      say(`Finished: means over ${done.drops} drops.`);
    } catch (error) {
      say(error instanceof Stopped ? `Stopped after ${done.drops} drops.` : error.message);
    } finally {
      this.#running(false);
    }
  }

  #save() {
    const href = URL.createObjectURL(new Blob([this.#csv], { type: "text/csv" }));
    element("a", { href, download: "cpass-site.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
}

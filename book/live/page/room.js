// Part 1: the room. It sends the reader's actions to Python, one at a time, and shows each answer.

import * as address from "./address.js";
import { byId, element } from "./elements.js";
import { Floor } from "./floor.js";
import { Form } from "./form.js";
import { Python } from "./python.js";
import { drawRates } from "./rates.js";

const SOLVER_PHRASES = { direct: "the direct solver", paper: "Algorithm 1" };

const randomSeed = () => Math.floor(Math.random() * 2 ** 32);

export class Room {
  #lab;
  #onAnswer;
  #python;
  #floor;
  #form;
  #answer;
  #selected = 0;
  #waiting = []; // the first action is the one that Python works on
  #refused = {}; // for each field with a bad value, its message

  /** `lab` is what the build put into the page. `onAnswer` gets each new scene, with its script. */
  constructor(lab, { onAnswer, onDownloaded }) {
    this.#lab = lab;
    this.#onAnswer = onAnswer;
    this.#python = new Python(lab.runtime, {
      downloaded: onDownloaded,
      progress({ step, done }) {
        byId("step").textContent = `${step}…`;
        byId("progress").value = done;
      },
    });
    this.#floor = new Floor(lab.colors, {
      select: (user) => this.#select(user),
      move: (user, [x, y]) => this.#ask("move", { user, given: { x, y } }),
    });
    this.#form = new Form(byId("settings"), lab.room_fields, {
      sliders: true,
      onChange: (name) => {
        // A refused value is sent again, since it may fit the new one.
        const names = [...Object.keys(this.#refused), name];
        this.#ask("change", { given: Object.fromEntries(names.map((one) => [one, this.#form.texts[one]])) });
      },
    });
    this.#listen();
    byId("room").hidden = false;
    this.#answer = lab.first;
    this.#tell("first", lab.first.sentence);
    this.#draw();
  }

  /** Start Python and open the address's scene. Until then the room is the picture that the build made. */
  async start() {
    try {
      await this.#python.start();
    } catch (error) {
      byId("room").dataset.state = "failed";
      byId("step").textContent = `${error.message} This is a picture of the first scene.`;
      return false;
    }
    await this.#ask("open_link", { given: address.given.room });
    byId("controls").disabled = false;
    byId("room").dataset.state = "ready";
    return true;
  }

  #listen() {
    for (const [name, { title }] of Object.entries(this.#lab.presets)) {
      const button = element("button", { type: "button", "data-preset": name }, title);
      button.addEventListener("click", () => this.#ask("preset", { name }));
      byId("presets").append(button);
    }
    for (const [value, label] of Object.entries(this.#lab.solvers)) {
      byId("solver").append(element("option", { value }, label));
    }
    byId("optimize").addEventListener("click", () => this.#ask("optimize", { solver: byId("solver").value }));
    byId("scatter").addEventListener("click", () => this.#ask("scatter", { seed: randomSeed() }));
    byId("nudge").addEventListener("click", () => this.#ask("nudge", { seed: randomSeed() }));
    for (const axis of ["x", "y"]) {
      byId(axis).addEventListener("change", ({ target }) => {
        this.#ask("move", { user: this.#selected, given: { [axis]: target.value } });
      });
    }
    address.copiesLink(byId("share"));
    address.onReturn((given) => this.#ask("open_link", { scene: this.#lab.first.scene, given }));
  }

  async #ask(action, given) {
    // A drag or a slider asks faster than Python answers, and only its latest value matters.
    const subject = JSON.stringify([action, given.user, Object.keys(given.given ?? {})]);
    if (this.#waiting.length > 1 && this.#waiting.at(-1).subject === subject) this.#waiting.pop();
    this.#waiting.push({ action, given, subject });
    if (this.#waiting.length > 1) return;
    byId("room").setAttribute("aria-busy", true);
    while (this.#waiting.length) await this.#work(this.#waiting[0]);
    byId("room").setAttribute("aria-busy", false);
  }

  async #work({ action, given }) {
    const slow = action === "optimize" || action === "preset";
    byId("room").classList.toggle("lab-solving", slow);
    if (slow) byId("status").textContent = "Optimizing…";
    let problem;
    try {
      this.#answer = await this.#python.call(`room.${action}`, { scene: this.#answer.scene, ...given });
      problem = this.#answer.messages.link;
      this.#take(action, given);
    } catch (error) {
      problem = `That did not work, so the scene is unchanged. ${error.message}`;
    }
    this.#waiting.shift();
    byId("room").classList.remove("lab-solving");
    byId("problem").textContent = problem ?? "";
    this.#draw();
  }

  /** What an answer changes besides the picture: the messages, the sentence and the address. */
  #take(action, given) {
    const { scene, messages, sentence } = this.#answer;
    const fromLink = action === "open_link" && Object.keys(given.given).some((name) => name in this.#answer.address);
    const replaced = action === "preset" || action === "open_link";
    if (replaced) this.#refused = {};
    if (action === "preset") address.keepForBack();
    for (const name of Object.keys(given.given ?? {})) delete this.#refused[name];
    for (const { name, choices } of this.#lab.room_fields) {
      const kept = choices[scene.settings[name]] ?? scene.settings[name];
      if (messages[name]) this.#refused[name] = `${messages[name]} The room still uses ${kept}.`;
    }
    if (action === "preset") this.#tell(given.name, sentence);
    else if (fromLink) this.#tell(null, "This scene came from the page’s address.");
    else if (action === "open_link") this.#tell("first", this.#lab.first.sentence);
    else byId("presets").querySelector("[aria-pressed=true]")?.removeAttribute("aria-pressed");
    if (replaced) {
      byId("solver").value = scene.solver ?? "direct";
      this.#form.set(scene.settings);
      const { rates } = this.#answer.view;
      this.#selected = action === "preset" || fromLink ? rates.indexOf(Math.max(...rates)) : 0;
    }
    if (action !== "open_link") address.remember("room", this.#answer.address);
  }

  #tell(presetName, sentence) {
    for (const button of byId("presets").children) {
      button.setAttribute("aria-pressed", button.dataset.preset === presetName);
    }
    const preset = this.#lab.presets[presetName];
    byId("sentence").replaceChildren(sentence);
    if (!preset) return;
    byId("sentence").prepend(element("strong", {}, `${preset.title}.`), " ");
    const link = element("a", { href: `../notebooks/${preset.chapter}.html` }, `Chapter ${parseInt(preset.chapter)}`);
    byId("sentence").append(" ", link);
  }

  #select(user) {
    this.#selected = user;
    this.#draw();
  }

  #status() {
    const { scene, view } = this.#answer;
    if (this.#waiting.length && byId("room").classList.contains("lab-solving")) return "Optimizing…";
    if (scene.solver) return `Optimized by ${SOLVER_PHRASES[scene.solver]}.`;
    if (!view.waveguides.length) return "Only the precoder can change.";
    return scene.design ? "Design kept, precoder made anew." : "The design is not optimized yet.";
  }

  #draw() {
    const { scene, view, messages, notes } = this.#answer;
    const waitingFor = (action) => this.#waiting.filter((one) => one.action === action);
    const sameUsers = byId("users").children.length === scene.places.length;
    this.#selected = Math.min(this.#selected, scene.places.length - 1);
    this.#floor.draw(scene.settings, view, waitingFor("move").length && sameUsers ? null : scene.places, this.#selected);
    const layouts = this.#lab.room_fields.find(({ name }) => name === "layout").choices;
    drawRates(view, layouts[scene.settings.layout], this.#selected, (user) => this.#select(user));
    byId("status").textContent = this.#status();
    const served = view.rates[this.#selected] >= this.#lab.served_rate;
    byId("unserved").textContent = served ? "" : `The precoder does not serve user ${this.#selected + 1}.`;

    // A field keeps the reader's text while that is refused, or still on its way.
    const unsettled = [...Object.keys(this.#refused), ...waitingFor("change").flatMap((one) => Object.keys(one.given.given))];
    this.#form.set(Object.fromEntries(Object.entries(scene.settings).filter(([name]) => !unsettled.includes(name))));
    this.#form.explain(this.#refused, notes);
    byId("selected").textContent = `User ${this.#selected + 1} at`;
    ["x", "y"].forEach((axis, j) => {
      if (byId(axis) !== document.activeElement) byId(axis).value = scene.places[this.#selected][j];
      byId(axis).setAttribute("aria-invalid", axis in messages);
    });
    byId("place-message").textContent = messages.x ?? messages.y ?? "";
    this.#onAnswer(this.#answer);
  }
}

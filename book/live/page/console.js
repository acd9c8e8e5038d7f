// Part 3: the reader's script. It has a worker of its own, so it can't break the room.

import { byId, element } from "./elements.js";
import { Python, Stopped } from "./python.js";

export class Console {
  #python;
  #box = byId("script");
  #roomScript = this.#box.defaultValue;
  #following = true; // false once the reader has edited the script

  constructor(lab) {
    this.#python = new Python(lab.runtime, { output: ({ kind, text }) => this.#print(kind, text) });
    this.#box.addEventListener("focus", () => this.#python.warmUp());
    this.#box.addEventListener("input", () => this.#noteEdits());
    this.#box.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) byId("run").click();
    });
    byId("run").addEventListener("click", () => this.#run());
    byId("stop").addEventListener("click", () => {
      this.#python.stop();
      this.#python.warmUp();
    });
    byId("restore").addEventListener("click", () => {
      this.#box.value = this.#roomScript;
      this.#noteEdits();
    });
    this.#noteEdits(); // a browser may have restored the reader's text
    byId("run").disabled = false;
  }

  /** Take the room's new script, unless the reader has edited the old one. */
  follow(script) {
    this.#noteEdits();
    this.#roomScript = script;
    if (this.#following && this.#box.value !== script) this.#box.value = script;
  }

  #noteEdits() {
    this.#following = this.#box.value === this.#roomScript;
    byId("restore").hidden = this.#following;
    byId("following").textContent = this.#following ? "Follows the room" : "Edited, so the room leaves it alone";
  }

  #print(kind, text) {
    const log = byId("log");
    if (log.lastChild?.className === `lab-${kind}`) log.lastChild.append(text);
    else log.append(element("span", { class: `lab-${kind}` }, text));
    // Scrolling needs a layout, so do it once for each frame and not for each line.
    cancelAnimationFrame(this.scrolling);
    this.scrolling = requestAnimationFrame(() => (log.scrollTop = log.scrollHeight));
  }

  async #run() {
    const source = this.#box.value;
    byId("run").disabled = true;
    byId("stop").disabled = false;
    byId("log").replaceChildren();
    byId("run-status").textContent = "Starting Python…";
    try {
      await this.#python.start();
      byId("run-status").textContent = "Running…";
      const began = performance.now();
      const traceback = await this.#python.call("console.run", { source });
      if (traceback) this.#print("error", traceback);
      const seconds = ((performance.now() - began) / 1000).toFixed(2);
      byId("run-status").textContent = traceback ? "Failed." : `Finished in ${seconds} s.`;
    } catch (error) {
      const stopped = error instanceof Stopped;
      this.#print(stopped ? "note" : "error", stopped ? "Stopped.\n" : `${error.message}\n`);
      byId("run-status").textContent = stopped ? "" : "Failed.";
    } finally {
      byId("run").disabled = false;
      byId("stop").disabled = true;
    }
  }
}

// The page's handle on one worker. Each part of the lab has its own, so none can hold up or break another.

export class Stopped extends Error {}

export class Python {
  #runtime;
  #listeners;
  #worker;
  #ready;
  #waiting = new Map();
  #calls = 0;

  /** `listeners` may have `progress({step, done})`, `downloaded()` and `output({kind, text})`. */
  constructor(runtime, listeners = {}) {
    this.#runtime = runtime;
    this.#listeners = listeners;
  }

  /** Resolves when Python is ready. Only the first call starts it. */
  start() {
    return (this.#ready ??= this.#launch());
  }

  /** Start in the background. A failure shows when the reader asks for something. */
  warmUp() {
    this.start().catch(() => {});
  }

  async call(name, given) {
    await this.start();
    return this.#send(name, given);
  }

  /** End whatever runs. A static site can't interrupt Python, so this ends the worker. */
  stop(reason = new Stopped()) {
    this.#worker?.terminate();
    this.#worker = this.#ready = undefined;
    for (const { reject } of this.#waiting.values()) reject(reason);
    this.#waiting.clear();
  }

  async #launch() {
    if (this.#runtime.missing) throw new Error(this.#runtime.missing);
    try {
      const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
      worker.onmessage = ({ data }) => worker === this.#worker && this.#receive(data ?? {});
      worker.onerror = (event) => {
        event.preventDefault();
        this.stop(new Error(event.message ?? "its worker could not be loaded"));
      };
      this.#worker = worker;
      await this.#send("start", this.#runtime);
    } catch (error) {
      if (error instanceof Stopped) throw error;
      throw new Error(`Python could not start in this browser: ${error.message}.`, { cause: error });
    }
  }

  #send(name, given) {
    const id = ++this.#calls;
    return new Promise((resolve, reject) => {
      this.#waiting.set(id, { resolve, reject });
      this.#worker.postMessage({ id, name, given });
    });
  }

  #receive({ id, answer, error, fatal, progress, downloaded, output }) {
    if (downloaded) this.#listeners.downloaded?.();
    if (progress) this.#listeners.progress?.(progress);
    if (output) this.#listeners.output?.(output);
    if (fatal) this.stop(new Error(error));
    const promise = this.#waiting.get(id);
    this.#waiting.delete(id);
    if (error === undefined) promise?.resolve(answer);
    else promise?.reject(new Error(error));
  }
}

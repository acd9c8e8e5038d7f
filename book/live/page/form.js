// A form made from Python's description of its fields. It checks nothing itself.

import { element } from "./elements.js";

const SLIDER_STEPS = 200;
const LEAST_OF_LOG_SLIDER = 0.001; // where the range starts at 0, which has no logarithm

/** Convert between a field's value and its slider's position. */
function sliderScale({ low, high, whole, logarithmic }) {
  if (!logarithmic) return { min: low, max: high, position: Number, value: Number };
  const least = low || LEAST_OF_LOG_SLIDER;
  const perStep = Math.log(high / least) / SLIDER_STEPS;
  return {
    min: 0,
    max: SLIDER_STEPS,
    position: (value) => Math.log(Math.max(value, least) / least) / perStep,
    value(position) {
      const value = Number(position) ? Number((least * Math.exp(position * perStep)).toPrecision(2)) : low;
      return whole ? Math.round(value) : value;
    },
  };
}

function control(field, id) {
  const common = { id, name: field.name, "aria-describedby": `${id}-message` };
  const choices = Object.entries(field.choices);
  if (choices.length) {
    return element("select", common, ...choices.map(([value, label]) => element("option", { value }, label)));
  }
  // The decimal keypad of a phone has no minus sign.
  const inputmode = field.low < 0 ? "text" : "decimal";
  return element("input", { ...common, type: "text", inputmode, autocomplete: "off" });
}

class Row {
  constructor(field, id, withSlider, onChange) {
    this.field = field;
    this.input = control(field, id);
    this.input.addEventListener("change", () => {
      this.typing = false;
      onChange(field.name);
    });
    this.input.addEventListener("input", () => (this.typing = true));
    this.input.addEventListener("blur", () => (this.typing = false));
    this.message = element("p", { id: `${id}-message`, class: "lab-message", "aria-live": "polite" });
    const unit = field.unit ? [" ", element("span", { class: "lab-unit" }, `(${field.unit})`)] : [];
    this.node = element("div", { class: "lab-field" }, element("label", { for: id }, field.label, ...unit));
    if (withSlider && this.input.type === "text") this.#addSlider(onChange);
    this.node.append(this.input, this.message);
    this.set(field.default);
  }

  /** The slider is a second way to fill the text box, which is the one that keys and screen readers use. */
  #addSlider(onChange) {
    const { min, max } = (this.scale = sliderScale(this.field));
    this.slider = element("input", { type: "range", min, max, tabindex: -1, "aria-hidden": true });
    this.slider.addEventListener("input", () => {
      this.input.value = this.scale.value(this.slider.value);
      onChange(this.field.name);
    });
    this.node.append(this.slider);
  }

  set(value) {
    if (!this.typing) this.input.value = value;
    if (this.slider && !this.slider.matches(":active")) this.slider.value = this.scale.position(value);
  }
}

export class Form {
  #rows = new Map();

  /** Fill `parent` with a fieldset for each group of `fields`. `onChange` gets a field's name. */
  constructor(parent, fields, { sliders = false, onChange }) {
    const groups = new Map();
    for (const field of fields) {
      if (!groups.has(field.group)) {
        groups.set(field.group, element("fieldset", {}, element("legend", {}, field.group)));
      }
      const row = new Row(field, `${parent.id}-${field.name}`, sliders, onChange);
      this.#rows.set(field.name, row);
      groups.get(field.group).append(row.node);
    }
    parent.append(...groups.values());
  }

  get texts() {
    return Object.fromEntries([...this.#rows].map(([name, row]) => [name, row.input.value]));
  }

  /** Show these values, and leave the other fields as they are. */
  set(values) {
    for (const [name, row] of this.#rows) if (Object.hasOwn(values, name)) row.set(values[name]);
  }

  /** Put each error or note beside its field, and clear the rest. */
  explain(errors, notes = {}) {
    for (const [name, row] of this.#rows) {
      row.input.setAttribute("aria-invalid", name in errors);
      row.message.textContent = errors[name] ?? notes[name] ?? "";
    }
  }
}

// The explorer's controls: a filter for each column, and a slider for each objective.

// The least difference worth showing, near a value. Another output may span decades too.
function stepAt({ log, role, step }, value) {
  if (log) return value / 1000;
  return role === "other" && value ? Math.min(step, Math.abs(value) / 100) : step;
}

// Write a column's value. It is not rounded across the column's own limits, nor across `limits`.
function written(column, value, limits = []) {
  if (value === null) return "–";
  if (column.labels.length) return column.labels[value];
  if (column.whole) return String(value);
  // A constraint that is barely met keeps two digits of its margin.
  const margins = column.role === "constraint" ? column.limits.map((limit) => Math.abs(value - limit)) : [];
  const step = Math.min(stepAt(column, value), ...margins.filter(Boolean).map((margin) => margin / 10));
  return String(rounded(value, step, [...column.limits, ...limits]));
}

const valuesOf = (designs, { index }) => designs.map(({ values }) => values[index]).filter((value) => value !== null);

// A filter can be `set` to a range, and gives its `limits` and a `test` of values.
class LabelFilter {
  limits = [];

  constructor(field, { name, labels }) {
    this.boxes = labels.map((label) => {
      const holder = add(field, "label");
      const box = add(holder, "input", { type: "checkbox", defaultChecked: true });
      holder.append(label);
      return address.keep(`with.${name}.${label}`, box);
    });
  }

  set(low, high) {
    this.boxes.forEach((box, n) => (box.checked = low <= n && n <= high));
  }

  test() {
    const ticked = this.boxes.map((box) => box.checked);
    return (value) => (value === null ? !ticked.includes(false) : ticked[value]);
  }
}

// For an output with too many different texts to tick.
class TextFilter {
  static FROM = 30;
  limits = [];

  constructor(field, { name, labels }) {
    this.labels = labels;
    this.input = address.keep(`has.${name}`, add(field, "input", { type: "text", ariaLabel: `${name} contains`, placeholder: "contains" }));
  }

  test() {
    const text = this.input.value.toLowerCase();
    return (value) => (this.labels[value] ?? "").toLowerCase().includes(text);
  }
}

class RangeFilter {
  constructor(field, column, designs) {
    const values = valuesOf(designs, column);
    Object.assign(this, { column, extent: extent(values) });
    this.ends = ["from", "to"].map((end, n) => {
      const placeholder = `${end} ${values.length ? written(column, this.extent[n]) : ""}`;
      const input = add(field, "input", { type: "number", step: "any", ariaLabel: `${column.name} ${end}`, placeholder });
      input.style.minWidth = `${placeholder.length + 1}ch`;
      return address.keep(`${end}.${column.name}`, input);
    });
  }

  // An empty end is NaN, which no comparison holds for.
  get limits() {
    return this.ends.map((input) => input.valueAsNumber);
  }

  // An end that would exclude nothing stays empty.
  set(low, high) {
    const { column } = this;
    this.ends[0].value = low <= this.extent[0] ? "" : column.whole ? Math.ceil(low) : rounded(low, stepAt(column, low));
    this.ends[1].value = high >= this.extent[1] ? "" : column.whole ? Math.floor(high) : rounded(high, stepAt(column, high));
  }

  test() {
    const [low, high] = this.limits;
    return (value) => (value === null ? isNaN(low) && isNaN(high) : !(value < low || value > high));
  }
}

function addFilter(parent, column, designs) {
  const field = add(parent, "fieldset");
  add(field, "legend", { textContent: column.name });
  if (column.role === "other" && column.labels.length >= TextFilter.FROM) return new TextFilter(field, column);
  return new (column.labels.length ? LabelFilter : RangeFilter)(field, column, designs);
}

// The wanted value of one objective. Its field holds the value, and is empty if any will do.
class Slider {
  static MOST_STOPS = 200;
  movedAt = 0;

  constructor(parent, column, onMove) {
    const { name } = column;
    add(parent, "span", { textContent: name });
    this.column = column;
    this.range = add(parent, "input", { type: "range", min: 0, ariaLabel: `${name} slider` });
    this.field = add(parent, "input", { type: "number", step: "any", placeholder: "any", ariaLabel: `${name} wanted` });
    address.keep(`at.${name}`, this.field);
    this.range.addEventListener("input", () => (this.field.value = this.stops[this.range.valueAsNumber]));
    for (const input of [this.range, this.field]) {
      input.addEventListener("input", () => {
        this.movedAt = performance.now();
        onMove(this);
      });
    }
  }

  get value() {
    return this.field.valueAsNumber;
  }

  // Stop only at values that the designs have. Without a value of its own, follow the `leader`.
  show(designs, leader, limits) {
    const values = valuesOf(designs, this.column).sort((a, b) => a - b);
    const width = (values.at(-1) - values[0]) / Slider.MOST_STOPS;
    const cell = (n) => Math.floor((values[n] - values[0]) / width);
    const isStop = (_, n) => values.length <= Slider.MOST_STOPS || n === 0 || n === values.length - 1 || cell(n) > cell(n - 1);
    this.stops = [...new Set(values.filter(isStop).map((value) => written(this.column, value, limits)))];
    const isFree = isNaN(this.value);
    const place = isFree ? leader?.values[this.column.index] : this.value;
    const gaps = this.stops.map((stop) => Math.abs(stop - place));
    this.range.max = Math.max(this.stops.length - 1, 0);
    this.range.value = Math.max(gaps.indexOf(Math.min(...gaps)), 0);
    this.range.disabled = !this.stops.length;
    this.range.ariaValueText = isFree ? "any" : this.field.value;
    this.range.classList.toggle("free", isFree);
  }
}

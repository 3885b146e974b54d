// One space, drawn with Plotly: two of its axes, or many as parallel coordinates.
// Each layer is a single path. Thousands of SVG markers are slow, and remote desktops lack WebGL.

// Plotly reads some HTML, and TeX, in its texts.
const plain = (text) => text.replace(/[&<>$]/g, (character) => `&#${character.charCodeAt(0)};`);

// More faint lines than this only fill the same band.
const thinned = (rows) => rows.filter((_, n) => n % Math.ceil(rows.length / 200) === 0);

// Join the captions of marks that lie together: 1, 2, 3 and 5 become "1–3, 5".
function joined(captions) {
  const follows = (n) => captions[n] - captions[n - 1] === 1;
  const text = captions
    .map((caption, n) => (follows(n) && follows(n + 1) ? "" : (n ? (follows(n) && follows(n - 1) ? "–" : ", ") : "") + caption))
    .join("");
  return text.length > 14 ? `${captions.length} designs` : text;
}

// Ticks for an axis that is drawn in decades, with more between them if the decades are few.
function decadeTicks(low, high) {
  const digits = high - low > 2.5 ? [1] : high - low > 1 ? [1, 2, 5] : [1, 2, 3, 4, 5, 6, 7, 8, 9];
  const powers = Array.from({ length: Math.ceil(high - low) + 1 }, (_, n) => Math.floor(low) + n);
  const values = powers.flatMap((power) => digits.map((digit) => Number(`${digit}e${power}`)));
  return { tickvals: values.map(Math.log10), ticktext: values.map(String) };
}

class Chart {
  // In pixels: the least room for a parallel axis, and for a caption.
  static AXIS_WIDTH = 30;
  static CAPTION = { width: 30, height: 18 };

  // `onPick` gets a function that gives a row's distance from a click.
  // `onBrush` gets a list of [axis, low, high].
  constructor(panel, space, { onPick, onBrush } = {}) {
    Object.assign(this, { space, onPick, onBrush, plot: panel.querySelector(".plot"), draws: 0 });
    const controls = panel.querySelector(".axes");
    [this.parallel, this.first, this.across, this.up] = controls.querySelectorAll("input, select");
    const count = space.names.length;
    controls.hidden = count < 3;
    this.parallel.checked = count > 3 || count === 1;
    for (const select of [this.first, this.across, this.up]) {
      for (const name of space.names) select.add(new Option(name, name));
    }
    this.up.selectedIndex = Math.min(1, count - 1);
    if (!controls.hidden) {
      for (const key of ["parallel", "first", "across", "up"]) address.keep(`${panel.id}.${key}`, this[key]);
    }
    const drawAgain = () => this.layers && this.draw(this.layers, this.marked);
    controls.addEventListener("change", drawAgain);
    addEventListener("resize", () => this.plot.clientWidth !== this.width && drawAgain());
    // Plotly would take a swipe for a drag, and keep the page from scrolling. A tap still clicks.
    for (const type of ["touchstart", "touchmove", "touchend"]) {
      this.plot.addEventListener(type, (event) => event.stopPropagation(), { capture: true, passive: true });
    }
  }

  // Choose the axes to draw. Of many parallel ones, these are as many as fit.
  chooseAxes() {
    const [parallel, count] = [this.parallel.checked, this.space.names.length];
    this.width = this.plot.clientWidth;
    const room = Math.max(Math.floor((this.width - 50) / Chart.AXIS_WIDTH), 4);
    const first = Math.max(Math.min(this.first.selectedIndex, count - room), 0);
    this.first.parentElement.hidden = !parallel || count <= room;
    this.across.parentElement.hidden = this.up.parentElement.hidden = parallel;
    this.axes = parallel ? [...this.space.names.keys()].slice(first, first + room) : [this.across.selectedIndex, this.up.selectedIndex];
    this.ranges = this.axes.map((k) => this.range(k));
  }

  // A layer has `rows`, a `colour` and perhaps an `opacity` and a `size` of its dots.
  // A marked design has a `row`, a `colour` and a `caption`.
  draw(layers, marked = []) {
    Object.assign(this, { layers, marked });
    const parallel = this.parallel.checked;
    this.chooseAxes();
    const shapes = [this.space.reference, ...layers]
      .filter(({ rows }) => rows.length)
      .map(({ rows, colour, opacity = 1, size = 5 }) => ({
        path: (parallel && opacity < 1 ? thinned(rows) : rows).map((row) => this.outline(row)).join(""),
        line: { color: colour, width: parallel ? 0.7 : size },
        opacity,
      }));
    const { path, colour } = this.space.region;
    if (path) shapes.unshift({ path, fillcolor: colour, line: { width: 0 } });
    const traces = marked.map(({ row, colour }) => ({
      x: this.vertices(row).map(([x]) => x),
      y: this.vertices(row).map(([, y]) => y),
      mode: "lines+markers",
      line: { color: colour, width: 2.5 },
      marker: { size: parallel ? 7 : 12, line: { width: parallel ? 1 : 2, color: "black" } },
      hoverinfo: "skip",
    }));
    // Plotly brushes only where some trace has markers.
    traces.push({ x: [null], y: [null], mode: "markers", hoverinfo: "none" });
    if (parallel) traces.push(this.scaleTexts());
    const layout = {
      font: { family: "system-ui, sans-serif", size: 12, color: "#1c1c1c" },
      margin: { l: parallel ? 20 : 60, r: 30, t: 28, b: 45 },
      showlegend: false,
      dragmode: this.onBrush ? "select" : "zoom",
      // Otherwise Plotly widens a thin box across the whole plot, and so across all parallel axes.
      selectdirection: parallel ? "d" : "any",
      clickanywhere: true,
      uirevision: [parallel, ...this.axes].join(),
      annotations: this.captions(marked),
      selectionrevision: ++this.draws,
      shapes: shapes.map((shape) => ({ type: "path", layer: "below", ...shape })),
      xaxis: parallel ? this.nameAxis() : this.axis(0),
      yaxis: parallel ? { range: [-0.06, 1.06], visible: false } : this.axis(1),
    };
    const modeBarButtons = [[...(this.onBrush ? ["select2d"] : []), "zoom2d", "resetScale2d"]];
    Plotly.react(this.plot, traces, layout, { displaylogo: false, responsive: true, modeBarButtons });
    if (this.draws === 1 && this.onPick) this.listen();
  }

  // A logarithmic axis is drawn in decades.
  placed(value, k) {
    return this.space.log.includes(k) ? Math.log10(value) : value;
  }

  restored(place, k) {
    return this.space.log.includes(k) ? 10 ** place : place;
  }

  // The space's own, widened to hold the points.
  range(k) {
    let [low, high] = [this.space.low[k], this.space.high[k]];
    for (const { rows } of this.layers) {
      for (const row of rows) {
        low = Math.min(low, this.placed(row[k], k));
        high = Math.max(high, this.placed(row[k], k));
      }
    }
    const pad = 0.03 * (high - low);
    return [low - pad * (low < this.space.low[k]), high + pad * (high > this.space.high[k])];
  }

  // Give a value's place along the nth of the drawn axes, from 0 to 1.
  share(value, n) {
    const [low, high] = this.ranges[n];
    return Math.round((1e4 * (value - low)) / (high - low)) / 1e4;
  }

  vertices(values) {
    const row = this.space.log.length ? values.map((value, k) => this.placed(value, k)) : values;
    if (!this.parallel.checked) return [this.axes.map((k) => row[k])];
    // A single axis gets a short level line.
    if (this.axes.length === 1) return [-0.15, 0.15].map((x) => [x, this.share(row[0], 0)]);
    return this.axes.map((k, n) => [n, this.share(row[k], n)]);
  }

  // Marks that lie together share a caption. Lines get theirs at the axis that parts them best.
  captions(marked) {
    if (!marked.length) return [];
    const parallel = this.parallel.checked;
    const [width, height] = [this.width - 90, this.plot.clientHeight - 75];
    const pixel = ([x, y]) => (parallel ? [0, y * height] : [this.share(x, 0) * width, this.share(y, 1) * height]);
    const touch = (a, b) => Math.abs(a[0] - b[0]) < Chart.CAPTION.width && Math.abs(a[1] - b[1]) < Chart.CAPTION.height;
    const lines = marked.map(({ row }) => this.vertices(row));
    const pilesAt = (n) => {
      const piles = [];
      marked.forEach(({ caption }, m) => {
        const place = lines[m][n];
        const pile = piles.find((other) => touch(pixel(other.place), pixel(place)));
        if (pile) pile.captions.push(caption);
        else piles.push({ place, captions: [caption] });
      });
      return piles;
    };
    const piles = [...lines[0].keys()].map(pilesAt).reduce((best, next) => (next.length >= best.length ? next : best));
    const beside = (isRight) => ({ xanchor: isRight ? "left" : "right", xshift: isRight ? 7 : -7 });
    // Above a dot, unless it would cover another one there.
    const placing = (place) => {
      const [x, y] = pixel(place);
      const isCovering = lines.some(([other]) => pixel(other)[1] > y + 6 && touch(pixel(other), [x, y + 16]));
      return isCovering ? beside(x < 0.8 * width) : { yanchor: "bottom", yshift: 7 };
    };
    return piles.map(({ place, captions }) => ({
      x: place[0],
      y: place[1],
      text: joined(captions),
      font: { weight: 700 },
      showarrow: false,
      bgcolor: "rgba(255, 255, 255, 0.85)",
      borderpad: 0,
      ...(parallel ? beside(true) : placing(place)),
    }));
  }

  // A closed path of one vertex is a dot, given the round caps of style.css.
  outline(row) {
    return `M${this.vertices(row).join("L")}${this.parallel.checked ? "" : "Z"}`;
  }

  axis(n) {
    const k = this.axes[n];
    const labels = this.space.labels[k];
    const [low, high] = this.ranges[n];
    return {
      title: { text: plain(this.space.names[k]) },
      type: "linear",
      range: [low, high],
      automargin: true,
      showline: true,
      showgrid: false,
      zeroline: false,
      ticks: "outside",
      exponentformat: "e",
      ...(this.space.discrete[k] && high - low < 10 && { dtick: 1 }),
      ...(labels.length && { tickvals: [...labels.keys()], ticktext: labels.map(plain) }),
      ...(this.space.log.includes(k) && decadeTicks(low, high)),
    };
  }

  nameAxis() {
    const names = this.axes.map((k) => this.space.names[k]);
    return {
      range: [-0.2, names.length - 1 + 0.05 * names.length + 0.15],
      tickvals: [...names.keys()],
      ticktext: names.map(plain),
      tickangle: names.length * Math.max(...names.map((name) => name.length)) > this.width / 8 ? -45 : 0,
      ticklabeloverflow: "allow",
      gridcolor: "#555",
      zeroline: false,
      automargin: true,
    };
  }

  // The ends of each parallel axis, or its labels.
  scaleTexts() {
    const { labels, least, most } = this.space;
    const notes = this.axes.flatMap((k, n) => {
      const note = (value, text, place) => [n, this.share(value, n), plain(text), place];
      const step = (most[k] - least[k] || Math.abs(most[k]) || 1) / 100;
      const short = (value) => (this.space.log.includes(k) ? Number((10 ** value).toPrecision(3)) : rounded(value, step));
      const end = (value, place) => note(value, String(short(value)), place);
      return labels[k].length
        ? labels[k].map((label, position) => note(position, label, n ? "top left" : "top right"))
        : [end(least[k], "bottom right"), end(most[k], "top right")];
    });
    const [x, y, text, textposition] = [0, 1, 2, 3].map((part) => notes.map((note) => note[part]));
    return { x, y, text, textposition, mode: "text", textfont: { size: 10 }, hoverinfo: "skip" };
  }

  // A box limits the parallel axes that it covers, or else the nearest.
  brushedAxes([left, right], heights) {
    const places = [...this.axes.keys()];
    const covered = places.filter((n) => left <= n && n <= right);
    const nearest = Math.min(Math.max(Math.round((left + right) / 2), 0), places.length - 1);
    return (covered.length ? covered : [nearest]).map((n) => {
      const [low, high] = this.ranges[n];
      return [this.axes[n], ...heights.map((share) => low + share * (high - low))];
    });
  }

  // Plotly must end its own handling before it is asked to draw again.
  listen() {
    this.plot.on("plotly_click", ({ xvals: [x], yvals: [y] }) => {
      const { xaxis, yaxis } = this.plot.layout;
      const [width, height] = [xaxis, yaxis].map(({ range }) => range[1] - range[0]);
      const gap = ([a, b]) => Math.hypot((a - x) / width, (b - y) / height);
      setTimeout(() => this.onPick((row) => Math.min(...this.vertices(row).map(gap))));
    });
    this.plot.on("plotly_selected", (event) => {
      if (!event?.range) return;
      const [x, y] = [event.range.x, event.range.y].map((ends) => [...ends].sort((a, b) => a - b));
      const boxes = this.parallel.checked ? this.brushedAxes(x, y) : [x, y].map((ends, n) => [this.axes[n], ...ends]);
      setTimeout(() => this.onBrush(boxes.map(([k, ...ends]) => [k, ...ends.map((end) => this.restored(end, k))])));
    });
  }
}

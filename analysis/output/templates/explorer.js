// Choose a trade-off, and see each distinct design that reaches it.
{
  const data = JSON.parse(byId("explorer-data").textContent);
  const MOST_LISTED = 100;
  const MOST_MARKED = 20;
  const EXCLUDED = "#c4c4c4";
  const columns = data.columns.map((column, index) => ({ ...column, index }));
  const objectives = columns.filter(({ role }) => role === "objective");
  const designs = data.rows.map((values, n) => ({
    values,
    points: data.spaces.map((space) => space.columns.map((k) => values[k])),
    ...Object.fromEntries(Object.entries(data.designs).map(([key, list]) => [key, list[n]])),
  }));
  const form = byId("explorer").querySelector("form");
  const oneEach = address.keep("one-each", byId("one-each"));
  const filters = columns.map((column) => addFilter(byId("filters"), column, designs));
  const sliders = data.is_point ? [] : objectives.map((column) => new Slider(byId("trade-off"), column, freeOneSlider));
  let choice = null;
  let frame = null;

  const isNarrow = () => form.clientWidth < 600;
  const styleOf = ({ group }) => data.legend[Math.min(group, data.legend.length - 1)];
  const shown = (column, design) => written(column, design.values[column.index], filters[column.index].limits);

  // On the front, the other objectives decide the last one. So the slider that was moved longest ago gives way.
  function freeOneSlider(moved) {
    if (sliders.some(({ value }) => isNaN(value))) return;
    const others = sliders.filter((slider) => slider !== moved).reverse();
    sortedBy(others, ({ movedAt }) => movedAt)[0].field.value = "";
  }

  function choose() {
    const tests = filters.map((filter) => filter.test());
    const passed = designs.filter(({ values }) => tests.every((test, k) => test(values[k])));
    const tradeOff = sliders.map(({ column, value }) => ({ column, value })).filter(({ value }) => !isNaN(value));
    const distinct = tradeOff.length ? designsAt(passed, tradeOff) : bestDesigns(passed, objectives);
    const standing = new Set(distinct);
    const near = passed.filter((design) => standing.has(design) || distance(design, tradeOff) <= 1);
    return { tests, passed, tradeOff, distinct, near, listed: oneEach.checked ? distinct : near };
  }

  // A design goes by its group's number. The branches of one group are 1a, 1b, ...
  function nameOf(design) {
    const branches = choice.distinct.filter(({ group }) => group === design.group);
    const n = branches.length > 1 ? branches.indexOf(design) : -1;
    return `${design.group + 1}${n < 0 ? "" : n < 26 ? String.fromCharCode(97 + n) : `.${n + 1}`}`;
  }

  function drawCharts() {
    const { passed, near, distinct, tradeOff } = choice;
    const passes = new Set(passed);
    const excluded = designs.filter((design) => !passes.has(design));
    charts.forEach((chart, side) => {
      const points = (some) => some.map((design) => design.points[side]);
      const byGroup = (some, opacity) =>
        data.legend
          .map((style) => ({ rows: points(some.filter((design) => styleOf(design) === style)), colour: style.colour, opacity }))
          .reverse(); // The largest group is on top.
      chart.draw(
        [{ rows: points(excluded), colour: EXCLUDED, opacity: 0.8, size: 2 }, ...byGroup(passed, 0.35), ...byGroup(tradeOff.length ? near : [], 0.9)],
        distinct.slice(0, MOST_MARKED).map((design) => ({ row: design.points[side], colour: styleOf(design).colour, caption: nameOf(design) })),
      );
    });
  }

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  function swatch(colour, className = "swatch") {
    return element("span", { className, style: `background: ${colour}` });
  }

  function drawLegend() {
    const entries = [
      ...data.legend.map(({ name, colour }) => [swatch(colour), name]),
      [swatch(EXCLUDED, "swatch small"), "Outside the limits"],
      [swatch("white", "swatch marked"), "A distinct design, with its group's number"],
    ];
    byId("legend").append(...entries.map((entry) => element("span", {}, ...entry)));
  }

  function cell(column, design) {
    const value = design.values[column.index];
    if (!column.exact) return [shown(column, design)];
    const [first, further, exponent] = allDigits(value, stepAt(column, value));
    return [first, element("span", { className: "further" }, further), exponent];
  }

  function drawTable() {
    const { listed, tradeOff } = choice;
    const fields = [
      ["Group", (design) => [swatch(styleOf(design).colour), nameOf(design)]],
      ...columns.map((column) => [column.name, (design) => cell(column, design)]),
      ...(tradeOff.length ? [["Distance", (design) => [String(rounded(distance(design, tradeOff), 0.01, [1]))]]] : []),
      ["Optimal", ({ optimal }) => [optimal ? "yes" : "no"]],
      ["Found by", ({ finder }) => [data.finders[finder]]],
    ];
    let lines = [fields.map(([name]) => [name]), ...listed.slice(0, MOST_LISTED).map((design) => fields.map(([, of]) => of(design)))];
    // A few designs read better as columns, if they have many values or the screen is narrow.
    if (listed.length <= 6 && (columns.length > 8 || isNarrow())) {
      lines = fields.map((_, k) => lines.map((line) => line[k]));
    }
    const [head, ...body] = lines.map((line, n) => element("tr", {}, ...line.map((parts) => element(n ? "td" : "th", {}, ...parts))));
    byId("chosen").replaceChildren(element("thead", {}, head), element("tbody", {}, ...body));
    byId("chosen").hidden = byId("download").disabled = !listed.length;
  }

  function whyNonePass() {
    const alone = columns.filter(({ index }) => !designs.some(({ values }) => choice.tests[index](values[index])));
    if (!alone.length) return "No design is within all the limits together. Widen one of them.";
    return `No design is within the limits on ${alone.map(({ name }) => name).join(", nor on ")}. Widen them.`;
  }

  function status() {
    const { passed, tradeOff, distinct, listed } = choice;
    if (!passed.length) return whyNonePass();
    const isLimited = passed.length < designs.length;
    const place = tradeOff.map(({ column, value }) => `${column.name} = ${value}`).join(", ");
    if (!distinct.length) {
      const [nearest] = sortedBy(passed, (design) => distance(design, tradeOff));
      const values = tradeOff.map(({ column }) => `${column.name} = ${shown(column, nearest)}`).join(", ");
      return `No design ${isLimited ? "within the limits " : ""}reaches ${place}. The nearest has ${values}.`;
    }
    const which = place ? ` at ${place}` : `: ${data.is_point ? "the best of" : "one from"} each group`;
    return [
      `${counted(distinct.length, "distinct design")}${which}.`,
      isLimited && `The limits leave ${passed.length.toLocaleString("en")} of ${counted(designs.length, "good design")}.`,
      distinct.length > MOST_MARKED && `The plots mark ${MOST_MARKED}.`,
      listed.length > MOST_LISTED && `The table shows ${MOST_LISTED}, and the download has all ${listed.length.toLocaleString("en")}.`,
    ]
      .filter(Boolean)
      .join(" ");
  }

  function update() {
    choice = choose();
    for (const slider of sliders) slider.show(choice.passed, choice.distinct[0], filters[slider.column.index].limits);
    drawTable();
    byId("choice").textContent = status();
    cancelAnimationFrame(frame); // One drawing for however many events a drag has fired.
    frame = requestAnimationFrame(drawCharts);
  }

  function updateAndSave() {
    update();
    address.save();
  }

  function download() {
    const quoted = (cell) => (typeof cell === "string" ? `"${cell.replaceAll('"', '""')}"` : cell);
    const lines = [
      columns.map(({ exported }) => exported[0]),
      ...choice.listed.map(({ values }) => values.map((value, k) => (value !== null && columns[k].labels.length ? columns[k].exported[value + 1] : value))),
    ];
    const file = new Blob(lines.map((line) => `${line.map(quoted).join()}\n`), { type: "text/csv" });
    element("a", { href: URL.createObjectURL(file), download: byId("download").value }).click();
  }

  const charts = [...document.querySelectorAll("#explorer .space")].map(
    (panel, side) =>
      new Chart(panel, data.spaces[side], {
        onPick(gapOf) {
          const [nearest] = sortedBy(choice.passed, ({ points }) => gapOf(points[side]));
          if (!nearest) return;
          for (const { field, column } of sliders) field.value = shown(column, nearest);
          updateAndSave();
        },
        onBrush(boxes) {
          for (const [axis, low, high] of boxes) filters[data.spaces[side].columns[axis]].set(low, high);
          if (side) for (const { field } of sliders) field.value = "";
          byId("filters").parentElement.open = true;
          updateAndSave();
        },
      }),
  );
  form.addEventListener("input", updateAndSave);
  form.addEventListener("reset", () => setTimeout(updateAndSave));
  form.addEventListener("submit", (event) => event.preventDefault());
  byId("download").addEventListener("click", download);
  byId("filters").parentElement.open = columns.length <= 8 && !isNarrow();
  drawLegend();
  address.onRestore(update);
}

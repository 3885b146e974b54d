// Choose the designs to list, by the rules of `Grouping` in grouping/result.py.
// A design has its `values`, one for each column, and a `group`, `section`, `branch` and `shortfall`.
// A trade-off is a list of { column, value }.

// Split a list by a key. The parts are in the order of their first members.
function splitBy(items, key) {
  const parts = new Map();
  for (const item of items) {
    if (!parts.has(item[key])) parts.set(item[key], []);
    parts.get(item[key]).push(item);
  }
  return [...parts.values()];
}

// In tolerances.
const offset = (design, { column, value }) => (design.values[column.index] - value) / column.tolerance;
const distance = (design, tradeOff) => Math.max(0, ...tradeOff.map((aim) => Math.abs(offset(design, aim))));

// Whether some designs span a trade-off, give or take a tolerance or their widest gap.
function spans(designs, tradeOff) {
  return tradeOff.every((aim) => {
    const ordered = designs.map((design) => offset(design, aim)).sort((a, b) => a - b);
    const reach = Math.max(1, ...ordered.slice(1).map((next, n) => next - ordered[n]));
    return ordered[0] <= reach && ordered.at(-1) >= -reach;
  });
}

const sortedBy = (designs, cost) =>
  designs
    .map((design) => [cost(design), design])
    .sort(([a], [b]) => a - b)
    .map(([, design]) => design);

// As `Grouping.at`: the nearest design of each group that spans the trade-off, or of each of its branches.
function designsAt(designs, tradeOff) {
  return splitBy(designs, "group").flatMap((group) => {
    if (!spans(group, tradeOff)) return [];
    const members = sortedBy(group, (design) => Math.hypot(distance(design, tradeOff), design.shortfall));
    const near = members.filter(({ section }) => section === members[0].section);
    return splitBy(near, "branch")
      .filter((branch, n) => n === 0 || spans(branch, tradeOff))
      .map(([nearest]) => nearest);
  });
}

// As `Grouping.best`: each group's design that is nearest to the front.
function bestDesigns(designs, objectives) {
  const loss = ({ values }) =>
    objectives.reduce((sum, { index, sign, tolerance }) => sum + (values[index] * sign) / tolerance, 0);
  return splitBy(designs, "group").map((group) => sortedBy(sortedBy(group, loss), ({ shortfall }) => shortfall)[0]);
}

// Round numbers for people to read.

// Keep the digits that show a difference of `step`, and more if it takes them to stay on the same
// side of each of the `limits`.
function rounded(value, step, limits = []) {
  for (let power = Math.floor(Math.log10(step)); Math.abs(value) < 1e15 * 10 ** power; power--) {
    const short = Number(`${Math.round(value / 10 ** power)}e${power}`);
    const crosses = (limit) => (value <= limit && short > limit) || (value >= limit && short < limit);
    if (!limits.some(crosses)) return short;
  }
  return value;
}

// Write all of a number's digits, in three parts: those that show a difference of `step`, the
// further ones, and the exponent.
function allDigits(value, step) {
  const [digits, power] = String(value).split("e");
  const decimals = Math.max(Number(power ?? 0) - Math.floor(Math.log10(step)), 0);
  const point = digits.indexOf(".");
  const end = point < 0 ? digits.length : point + (decimals && decimals + 1);
  return [digits.slice(0, end), digits.slice(end), power ? `e${power}` : ""];
}

const extent = (values) => [Math.min(...values), Math.max(...values)];
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

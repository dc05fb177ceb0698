// An axis of a chart: round ends that hold the values, its ticks, and where a value falls.

const tidy = (value) => Number(value.toPrecision(12));

export function axis(values, { from, to, ticks: wanted, isPercent, roundsEnds }) {
  let [low, high] = [Math.min(...values), Math.max(...values)];
  if (high - low <= 1e-9 * Math.abs(high))
    [low, high] = [low - (Math.abs(low) || 1) / 20, high + (Math.abs(high) || 1) / 20];
  const rough = (high - low) / wanted;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const least = !isPercent && values.every(Number.isInteger) ? 1 : 0;
  const step = Math.max(unit * [1, 2, 5, 10].find((each) => each * unit >= tidy(rough)), least);
  if (roundsEnds) [low, high] = [Math.floor(tidy(low / step)) * step, Math.ceil(tidy(high / step)) * step];
  const ticks = [];
  for (let count = Math.ceil(tidy(low / step)); count <= tidy(high / step); count++) ticks.push(tidy(count * step));
  const shown = (value) =>
    isPercent ? `${tidy(100 * value)}%` : value.toLocaleString("en-GB", { maximumSignificantDigits: 10 });
  return {
    at: (value) => Math.round(10 * (from + ((to - from) * (value - low)) / (high - low))) / 10,
    ticks: ticks.map((value) => ({ value, words: shown(value).replace("-", "−") })),
  };
}

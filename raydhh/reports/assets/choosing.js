// Choosing one design. These are the sums of preferences/choosing.py, in the same order, so that both agree to the bit.

/** What weights and goals are about: an objective's value, or its distance from its target. */
const judged = ({target}, value) => target === null ? value : Math.abs(value - target);

class Chooser {
  /** `objectives` are columns, whose first `size` rows are the front. */
  constructor(objectives, size, {sumTerm, noticeable}) {
    Object.assign(this, {size, sumTerm, noticeable, signs: objectives.map(column => column.sign)});
    this.F = objectives.map(column => column.values.slice(0, size).map(value => judged(column, value) * column.sign));
    this.known = range(size).map(row => this.F.every(values => Number.isFinite(values[row])));
    this.shares = this.F.map(values => {
      const [best, worst] = extentOf(values, range(size).filter(row => this.known[row]));
      return values.map((value, row) => this.known[row] ? (value - best) / (worst > best ? worst - best : 1) : 1);
    });
  }

  /** For a goal that is [goal, acceptable] in the user's signs: 0 at the first, and 1 at the second. */
  score(objective, [goal, acceptable], value) {
    const sign = this.signs[objective];
    return (value * sign - goal * sign) / (acceptable * sign - goal * sign);
  }

  /** The rows from the best to the worst, and each row's worst score. `goals` has null for an objective without one. */
  rank(weights, goals) {
    const heaviest = Math.max(...weights) || 1, relative = weights.map(weight => weight / heaviest);
    const [distance, allShares, worst, allScores] = range(4).map(() => new Float64Array(this.size));
    const hasGoals = goals.some(Boolean);
    for (let row = 0; row < this.size; row++) {
      let largest = 0, sum = 0, highest = -Infinity;
      for (let objective = 0; objective < this.F.length; objective++) {
        const share = this.shares[objective][row], weighted = share * relative[objective];
        largest = Math.max(largest, weighted);
        sum += weighted;
        allShares[row] += share;
        if (!goals[objective]) continue;
        const value = this.F[objective][row] * this.signs[objective];
        const score = this.known[row] ? this.score(objective, goals[objective], value) : 0;
        highest = Math.max(highest, score);
        allScores[row] += score;
      }
      distance[row] = largest + this.sumTerm * sum;
      worst[row] = hasGoals ? highest : 0;
    }
    const order = range(this.size).sort((a, b) =>
      this.known[b] - this.known[a]
      || Math.max(worst[a], 0) - Math.max(worst[b], 0)
      || distance[a] - distance[b]
      || worst[a] - worst[b]
      || allScores[a] - allScores[b]
      || allShares[a] - allShares[b]
      || a - b);
    return {order, worst};
  }

  /** For each objective, the next best row that is noticeably better in it than the first, or else better at all. */
  alternatives(order) {
    const rows = order.filter(row => this.known[row]);
    const found = this.shares.map(shares =>
      rows.find(row => shares[rows[0]] - shares[row] >= this.noticeable) ?? rows.find(row => shares[rows[0]] - shares[row] > 0));
    return [...new Set(found)].filter(row => row !== undefined);
  }
}

/** The least and the greatest finite value in these rows. Without any, the first is above the second. */
function extentOf(values, rows) {
  let low = Infinity, high = -Infinity;
  for (const row of rows) {
    if (!Number.isFinite(values[row])) continue;
    low = Math.min(low, values[row]);
    high = Math.max(high, values[row]);
  }
  return [low, high];
}

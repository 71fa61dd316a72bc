#include "solvers/bayes/held_out.hpp"

#include <bitset>
#include <numeric>

#include "linalg/quantile.hpp"
#include "solvers/bayes/series/gaps.hpp"
#include "solvers/rank/holding_out.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {
namespace {

// Its models differ by more than those of ratings do, and this many set its cover to within 0.4%.
constexpr Index kEnoughOfATallTable = 7000;

// For each modelled column, the first of those whose gaps go with its own: they correlate by more
// than a half over a sample of the rows, and by more than chance allows. None if all are apart.
std::vector<Index> groups_of_columns(const Table& table) {
  const Index cols = table.cols().modelled.all, lines = table.rows().modelled.here;
  if (tuning::kWellFilled * table.density() < 1) return {};
  constexpr Index kSampled = 512;
  const Index rows = std::min(lines, kSampled);
  std::vector<std::bitset<kSampled>> gaps(cols);
  for (Index row = 0; row < rows; ++row) {
    const Index i = table.rows().places[lines * row / rows];
    for (auto& column : gaps) column[row] = true;
    table.cells().in_row(i, [&](Index, Index j) {
      if (const Index col = table.cols().numbers[j]; col >= 0) gaps[col][row] = false;
    });
  }

  std::vector<Index> groups(cols);
  std::vector<double> counts;
  for (const auto& column : gaps) counts.push_back(column.count());
  bool any = false;
  for (Index j = 0; j < cols; ++j) {
    groups[j] = j;
    // In a wide table, the columns that go together are taken to stand together.
    for (Index k = j - 1; k >= std::max<Index>(j - tuning::kEnoughLines, 0) && counts[j] > 0; --k) {
      const double a = counts[j], b = counts[k], both = (gaps[j] & gaps[k]).count();
      const double correlation = (rows * both - a * b) / std::sqrt(a * b * (rows - a) * (rows - b));
      // A few gaps coincide by chance, but not in the same rows of three columns in a run.
      const bool is_run = k == j - 1 && k > 0 && gaps[j] == gaps[k] && gaps[k] == gaps[k - 1];
      const bool is_plain = both >= tuning::kPlainErrors + a * b / rows &&
                            correlation > std::max(0.5, tuning::kSurelyErrors / std::sqrt(rows));
      if (!is_run && !is_plain) continue;
      if (is_run) groups[k] = groups[k - 1];
      groups[j] = groups[k], any = true;
      break;
    }
  }
  return any ? groups : std::vector<Index>();
}

// Flags about this share of the blackouts, each whole. There may be few, so what luck leaves of
// half that share is made up from the first.
std::vector<bool> some_of(const std::vector<bool>& is_dark, double share, const Random& luck) {
  const Index steps = is_dark.size();
  std::vector<bool> is_drawn(steps);
  double owed = 0;
  for (Index t = 0, start = 0; t < steps; ++t) {
    if (!is_dark[t]) start = t + 1;
    is_drawn[t] = is_dark[t] && uniform_at(luck, start) < share;
    owed += is_dark[t] * share / 2 - is_drawn[t];
  }
  for (Index t = 0; t < steps && owed >= 1; ++t) {
    if (is_dark[t] && !is_drawn[t]) is_drawn[t] = true, --owed;
  }
  return is_drawn;
}

// Values with NaN for a gap, and how their gaps hang together in patches.
struct Patches {
  const Matrix<float>& known;
  std::vector<bool> is_asked;  // The rows whose gaps are to be filled.
  std::vector<Index> groups;   // Of the columns, or none.
  bool are_steps;              // Then a patch runs on down the rows, and may be a whole blackout.
};

// Copies of the gaps, each moved by some rows, and thinned by whole patches. Series that are apart
// are exchangeable, so their copies move across too. A gap at an end moves only across, since it is
// harder to fill than any other. Single cells make up the rest.
Matrix<bool> copies_of(const Patches& patches, double held_share, const Random& random) {
  const auto& [known, is_asked, groups, are_steps] = patches;
  const Index rows = known.rows(), cols = known.cols();
  const auto is_seen = !known.array().isNaN();
  const Eigen::Array<Index, 1, Eigen::Dynamic> counts = is_seen.colwise().count();
  Eigen::Array<Index, 1, Eigen::Dynamic> spare = counts / 2;
  const auto is_blackout = series::blackouts(series::missing_shares(known));
  const auto is_gap = [&](Index t, Index j) {
    return std::isnan(patches.known(t, j)) && patches.is_asked[t] && counts[j] > 0;
  };
  Matrix<bool> held = Matrix<bool>::Zero(rows, cols);
  Index taken = 0, gaps = 0;
  const auto can_hold = [&](Index t, Index j) { return is_seen(t, j) && !held(t, j); };
  const auto hold = [&](Index t, Index j) {
    if (can_hold(t, j) && spare[j] > 0) held(t, j) = true, --spare[j], ++taken;
  };
  std::vector<bool> is_dark(rows);
  for (Index t = 0; t < rows; ++t) {
    is_dark[t] = are_steps && is_blackout[t] && is_asked[t];
    for (Index j = 0; j < cols; ++j) gaps += is_gap(t, j);
  }

  const double observed = counts.sum(), singly = held_share / tuning::kHeldOutGroup,
               wanted = (held_share - singly) * observed;
  const double by_copy = gaps * observed / known.size();
  const bool keeps_ends =
      are_steps && known.size() < 2 * tuning::kTrialCells && series::have_open_ends(known);
  const series::Spans spans(known);
  std::vector<Index> starts(cols);
  std::vector<std::pair<Index, Index>> copied;
  for (Index copy = 0;
       copy < tuning::kMostCopies && gaps > 0 && taken < wanted / (keeps_ends ? 1 : 2); ++copy) {
    const Random luck(random.integer_at(copy));
    const double share = (wanted - taken) / by_copy;
    const Index later = luck.integer_at(-1) % rows,
                across = groups.empty() ? luck.integer_at(-2) % cols : 0;
    const std::vector<bool> as_blackout = some_of(is_dark, share, Random(luck.integer_at(-3)));
    for (Index t = 0; t < rows; ++t) {
      const Index to = (t + later) % rows;
      Index left = 0;
      copied.clear();
      for (Index j = 0; j < cols; ++j) {
        if (!are_steps || t == 0 || !is_gap(t - 1, j)) starts[j] = t;
        const Index patch = starts[j] * cols + (groups.empty() ? j : groups[j]);
        if (is_gap(t, j) && (is_dark[t] ? as_blackout[t] : uniform_at(luck, patch) < share)) {
          copied.emplace_back(keeps_ends && spans.beyond(t, j) > 0 ? t : to, (j + across) % cols);
        } else {
          left += can_hold(to, j);
        }
      }
      if (!are_steps && left == 0) continue;  // An empty row would tell no two models apart.
      for (const auto& [step, j] : copied) hold(step, j);
    }
  }
  const Random luck(random.integer_at(-1));
  const double single = std::max(singly, (wanted / 2 - taken) / observed);
  for (Index k = 0; k < known.size(); ++k) {
    if (uniform_at(luck, k) < single) hold(k / cols, k % cols);
  }
  return held;
}

// The 90% point of n scores has a relative error near 1 / sqrt(n). So that of a few is drawn
// towards the model's own Gaussian one, but no further than chance could have moved it.
void steady(std::vector<double>& ascending, double count) {
  if (ascending.empty()) return;
  const double excess = std::log(multiple_for(ascending, 0.9) / gaussian_multiple(0.9)),
               chance = 1.5 / std::sqrt(count);
  const double share = tuning::kWorthOfModel / (count + tuning::kWorthOfModel);
  for (double& score : ascending) score *= std::exp(-std::clamp(share * excess, -chance, chance));
}

// A kind of which the cells say little is drawn towards what they say of all. So these are the
// quantiles of a mixture: the kind's own cells, which count alike, and all, by their worth.
std::vector<double> scores_of_kind(const std::vector<Forecast>& ascending, Index kind) {
  double worth = 0, count = 0, all = 0;
  for (const Forecast& cell : ascending) {
    all += cell.worth;
    if (cell.kind == kind) worth += cell.worth, count += 1;
  }
  const double own = worth / (worth + tuning::kWorthOfAll);
  const Index kept = std::min<Index>(ascending.size(), tuning::kEnoughCells);
  std::vector<double> scores;
  double below = 0;
  for (const Forecast& cell : ascending) {
    below += (1 - own) * cell.worth / all + (cell.kind == kind ? own / count : 0);
    scores.resize(std::lround(below * kept), cell.mean);
  }
  steady(scores, std::min(worth + tuning::kWorthOfAll, all));
  return scores;
}

}  // namespace

Matrix<bool> steps_like_the_gaps(const Matrix<float>& known) {
  return copies_of({known, std::vector<bool>(known.rows(), true), {}, true},
                   1.0 / tuning::kHeldOutGroup, Random(0));
}

Buffer<std::uint8_t> cells_like_the_gaps(const Table& table,
                                         const std::optional<series::Timeline>& timeline,
                                         std::uint64_t seed) {
  const Cells& cells = table.cells();
  if (table.size() < tuning::kFewestToSplit) return {};
  Buffer<std::uint8_t> flags(cells.places(), 0);
  if (timeline) {
    const series::Grid grid(table, *timeline);
    std::vector<bool> is_asked(grid.values.rows(), false);
    for (const Index step : timeline->steps) {
      if (step >= 0) is_asked[step] = true;
    }
    const Matrix<bool> held =
        copies_of({grid.values, is_asked, {}, true}, 1.0 / tuning::kHeldOutGroup, Random(~seed));
    cells.for_each([&](Index k, Index i, Index j) {
      const auto [step, series] = timeline->spot_of(i, j);
      flags[k] = step >= 0 && held(step, series);
    });
    return flags;
  }

  const bool is_tall = tuning::kWellFilled * table.density() >= 1 &&
                       table.rows().modelled.all >= table.cols().modelled.all;
  const Index enough = is_tall ? kEnoughOfATallTable : tuning::kEnoughHeldOut,
              run = std::max(tuning::kHeldOutGroup, table.size() / enough);
  const Index before = total_before(cells.height, cells.size_here());
  if (std::vector<Index> groups = groups_of_columns(table); !groups.empty()) {
    const auto &rows = table.rows().numbers, &cols = table.cols().numbers;
    Matrix<float> known = Matrix<float>::Constant(table.rows().modelled.here, groups.size(), NAN);
    cells.for_each([&](Index k, Index i, Index j) {
      if (table.is_modelled(k, j)) known(rows[i], cols[j]) = 0;
    });
    const Matrix<bool> held =
        copies_of({known, std::vector<bool>(known.rows(), true), std::move(groups), false},
                  1.0 / run, Random(~seed));
    cells.for_each([&](Index k, Index i, Index j) {
      flags[k] = table.is_modelled(k, j) && held(rows[i], cols[j]);
    });
    return flags;
  }

  // The cells of a tall, well-filled table come from a sample of its rows, and so does any choice.
  const Index rows_run = is_tall ? run / tuning::kHeldOutGroup : 1;
  const HeldOutChoice choice(run / rows_run, Random(seed));
  for (const Index i : one_in(rows_run, cells.height, Random(~seed))) {
    Index ordinal = before + cells.positions.offsets[i], next = choice.first_from(ordinal);
    if (next >= ordinal + cells.count_in(i)) continue;
    cells.in_row(i, [&](Index k, Index) {
      if (ordinal++ == next) flags[k] = 1, next = choice.first_from(ordinal);
    });
  }
  return flags;
}

// A column that is held out whole keeps its unit, which an empty one would not know. Only a series
// goes by the values themselves.
Errors Errors::of(const Model& model, const Table& table, Index cols) {
  const Columns& columns = table.columns();
  SmallVector kept = SmallVector::Zero(columns.size());
  for (const HeldOutCell& cell : table.held_out()) kept[cell.col] -= 1;
  kept = total(table.rows().all, kept) + table.summary().counts.matrix();
  const Column unseen = unseen_column(columns);
  return {table, cols, [&](const HeldOutCell& cell) {
            const double mean = model.mean(cell.row, cell.col);
            if (kept[cell.col] > 0 || !model.is_linear()) return mean - cell.latent;
            return columns[cell.col].latent(unseen.value(mean, Hold::nothing)) - cell.latent;
          }};
}

double Errors::score() const {
  return std::sqrt(std::inner_product(values_.begin(), values_.end(), values_.begin(), 0.0) /
                   values_.size());
}

Gain Errors::gain_over(const Errors& other) const {
  using Values = Eigen::Map<const Eigen::ArrayXd>;
  const Eigen::ArrayXd theirs = Values(other.values_.data(), values_.size()).abs();
  if (values_.empty()) return {0, 0};
  std::vector<double> sizes(theirs.begin(), theirs.end());
  const double width = tuning::kOrdinaryValue *
                       std::max(quantile(sizes, tuning::kUpperQuartile), tuning::kExactTable);
  const Eigen::ArrayXd losses = (theirs / width).square().log1p();
  const Eigen::ArrayXd gains =
      losses - (Values(values_.data(), values_.size()) / width).square().log1p();
  const double whole = 2 * losses.sum();  // The loss is a square, and the share is of its root.
  if (!(whole > 0)) return {0, 0};
  return {gains.sum() / whole, std::sqrt((gains - gains.mean()).square().sum()) / whole};
}

SmallVector errors_by_column(const Model& model, const Table& table) {
  SmallVector squares = SmallVector::Zero(table.columns().size()), counts = squares;
  for (const HeldOutCell& cell : table.held_out()) {
    squares[cell.col] += std::pow(model.mean(cell.row, cell.col) - cell.latent, 2);
    counts[cell.col] += 1;
  }
  const Height& rows = table.rows().all;
  return total(rows, squares).cwiseQuotient(total(rows, counts).cwiseMax(1.0)).cwiseSqrt();
}

Scores calibrate(const Model& model, const Table& table, Index cols, bool with_weights) {
  const double usual = model.floor + table.precisions().usual;
  std::vector<Forecast> cells;  // Each has its score in the place of its mean.
  for (const HeldOutCell& cell : table.held_out()) {
    if (cell.col >= cols) continue;
    const double noise = with_weights ? (model.floor + cell.variance) / usual : 1;
    Forecast& found = cells.emplace_back(model.forecast(cell.row, cell.col, noise));
    found.mean = std::abs(cell.latent - found.mean) / std::sqrt(found.variance);
  }
  Scores scores(model.kinds_of_gap());
  if (scores.size() > 1) {
    std::sort(cells.begin(), cells.end(), [](auto& a, auto& b) { return a.mean < b.mean; });
    for (std::size_t kind = 0; kind < scores.size(); ++kind)
      scores[kind] = scores_of_kind(cells, kind);
    return scores;
  }
  for (const Forecast& cell : cells) scores[0].push_back(cell.mean);
  scores[0] = gathered(table.rows().all, std::move(scores[0]));
  std::sort(scores[0].begin(), scores[0].end());
  steady(scores[0], scores[0].size());
  return scores;
}

// Newton's method on the logarithm of the tail, which is concave, so it descends from this bound.
double gaussian_beyond(double share) {
  const double tail = std::clamp(share, 1e-300, 1.0);
  double x = std::sqrt(-std::log(tail));
  for (double step = 1; step > 1e-8;) {
    const double beyond = std::erfc(x);
    x -= step = std::log(tail / beyond) * beyond * std::exp(x * x) * std::sqrt(std::atan(1.0));
  }
  return std::sqrt(2.0) * x;
}

double multiple_for(const std::vector<double>& scores, double level) {
  const double count = scores.size(), place = std::ceil((count + 1) * level);
  if (place <= count) return scores[static_cast<Index>(place) - 1];
  if (scores.empty()) return gaussian_multiple(level);
  return scores.back() * gaussian_multiple(level) / gaussian_multiple(count / (count + 1));
}

}  // namespace lrcore

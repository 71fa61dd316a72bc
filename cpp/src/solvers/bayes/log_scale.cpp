#include "solvers/bayes/log_scale.hpp"

#include "operators/coverage.hpp"
#include "solvers/bayes/stages.hpp"
#include "solvers/bayes/tuning.hpp"
#include "solvers/rank/holding_out.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {
namespace {

using Flags = Buffer<std::uint8_t>;

bool can_be_formed(const Table& table, Index max_rank) {
  const double m = table.rows().all.all, n = table.cols().all.all, side = std::min(m, n);
  return max_rank + 2 >= side && m * n * side <= tuning::kMostLogScaleCost &&
         m * n <= static_cast<double>(tuning::kSparsestLogScale * table.size());
}

// The columns that are positive and skewed; or all, if they are positive and most are skewed. Those
// that share a unit go together. Empty if there are none.
Flags candidates(const Table& table) {
  const Cells& cells = table.cells();
  const Units& units = table.units();
  const Eigen::ArrayXXd sums = cells.by_column(
      Eigen::RowVector3d::Zero(),
      [&](double* sum, Index j, double y) {
        const double z = units.scale[j] > 0 ? (y - units.centre[j]) / units.scale[j] : 0;
        sum[0] += 1, sum[1] += y <= 0, sum[2] += z * z * z;
      },
      [](auto& into, const auto& from) { into += from; });
  const auto counts = sums.col(0), cubes = sums.col(2);
  const auto is_positive = sums.col(1) == 0;
  // A lognormal's skewness is about thrice its relative deviation. A narrow column's is not of that
  // kind, and its logarithm would change nothing.
  const auto is_skewed = counts >= tuning::kThinColumn && cubes > tuning::kLeastSkewness * counts &&
                         3 * units.scale.array() > tuning::kLeastSkewness * units.centre.array();

  const std::vector<Index>& modelled = table.cols().places;
  std::vector<std::pair<double, double>> own;
  for (const Index j : modelled) own.emplace_back(units.centre[j], units.scale[j]);
  std::sort(own.begin(), own.end());
  const bool share_a_unit =
      2 * std::count(own.begin(), own.end(), own[own.size() / 2]) > static_cast<Index>(own.size());
  const bool are_most_skewed = share_a_unit
                                   ? cubes.sum() > tuning::kLeastSkewness * counts.sum()
                                   : 2 * is_skewed.count() > static_cast<Index>(modelled.size());
  if (are_most_skewed && is_positive.all()) return Flags(counts.size(), 1);
  if (share_a_unit || !(is_positive && is_skewed).any()) return {};
  Flags logged(counts.size(), 0);
  for (const Index j : modelled) logged[j] = is_positive[j] && is_skewed[j];
  return logged;
}

// A gross error may be negative, as -999 is. Its logarithm is taken to be gross too.
Buffer<double> logarithms(const Cells& cells, const Flags& logged) {
  Buffer<double> values(cells.values, cells.values + cells.size_here());
  for (Index k = 0; k < cells.size_here(); ++k) {
    if (logged[cells.positions.indices[k]])
      values[k] = std::log(std::max(values[k], std::numeric_limits<double>::min()));
  }
  return values;
}

// Enough rows for a trial, without their gross errors, and with some cells held out.
struct Sample {
  Sample(const Table& table, std::uint64_t seed) : cols(table.cols().all.all) {
    const Cells& cells = table.cells();
    const CompressedRows& at = cells.positions;
    const HeldOutChoice choice(tuning::kHeldOutGroup, Random(~seed));
    // A tall table stays tall, and so keeps its kind of units.
    const Index stride =
        std::max<Index>(1, std::min(table.size() / tuning::kTrialCells, at.rows / (2 * cols)));
    kept.offsets.assign(1, 0);
    for (Index i = 0; i < at.rows; i += stride) {
      for (Index k = at.offsets[i]; k < at.offsets[i + 1]; ++k) {
        if (cells.is_set_aside(k)) continue;
        if (choice.first_from(k) == k) {
          held_out.push_back({i / stride, at.indices[k], cells.values[k]});
        } else {
          kept.indices.push_back(at.indices[k]);
          values.push_back(cells.values[k]);
        }
      }
      kept.offsets.push_back(values.size());
    }
  }

  Cells cells() const { return {positions_of(kept, cols), values.data(), kept.lines(), {}}; }

  Index cols;
  Adjacency kept;
  Buffer<double> values;
  std::vector<HeldOutCell> held_out;
};

double entry_in_units(const LowRank<double>& x, const Units& units, Index i, Index j) {
  const double standardised = x.U.eigen().row(i).cwiseProduct(x.V.eigen().row(j)).dot(x.s);
  return units.centre[j] + units.scale[j] * standardised;
}

// Sums of errors are ruled by the few largest values, so the evidence is each cell's own contrast,
// (|plain error| - |log error|) / (their sum). The sums may still veto a gain that is not large.
bool predicts_better(const Table& table, const Flags& logged, std::optional<bool> shared_units,
                     Index max_rank, std::uint64_t seed) {
  const Sample sample(table, seed);
  if (sample.values.empty()) return false;
  const Cells cells = sample.cells();
  const Table plain(cells, shared_units);
  const LogTable logs(cells, logged, shared_units);
  const Controls<double> rough{tuning::kTrialTolerance, tuning::kTrialSweeps, seed, {}};
  const LowRank<double> of_plain = complete_table(plain, {}, max_rank, true, rough).solution.x,
                        of_logs =
                            complete_table(logs.table(), {}, max_rank, true, rough).solution.x;

  std::vector<double> contrasts;
  Eigen::Array2d squares(0, 0), other_squares(0, 0);  // Plain, then with logarithms.
  for (const auto& [i, j, value, variance] : sample.held_out) {
    const double scale = table.units().scale[j];
    if (scale == 0) continue;
    const double second = entry_in_units(of_logs, logs.table().units(), i, j);
    const Eigen::Array2d estimates(entry_in_units(of_plain, plain.units(), i, j),
                                   logged[j] ? std::exp(second) : second);
    const Eigen::Array2d errors = (estimates - value).abs() / scale;
    (logged[j] ? squares : other_squares) += errors.square();
    if (logged[j] && errors.sum() > 0) contrasts.push_back((errors[0] - errors[1]) / errors.sum());
  }
  const Eigen::Map<const Eigen::ArrayXd> all(contrasts.data(), contrasts.size());
  if (!(all.sum() > tuning::kLogScaleErrors * std::sqrt(all.square().sum()))) return false;
  return other_squares[1] <= (1 + tuning::kHarmToOthers) * other_squares[0] &&
         (all.mean() > tuning::kDecisiveContrast || squares[1] < squares[0]);
}

}  // namespace

std::unique_ptr<LogTable> LogTable::if_better(const Table& plain, std::optional<bool> shared_units,
                                              Index max_rank, std::uint64_t seed) {
  if (plain.cells().height.peers || plain.is_weighted() || plain.size() < tuning::kFewestToSplit ||
      !can_be_formed(plain, max_rank))
    return nullptr;
  Flags logged = candidates(plain);
  if (logged.empty() || !predicts_better(plain, logged, shared_units, max_rank, seed))
    return nullptr;
  return std::make_unique<LogTable>(plain.cells(), std::move(logged), shared_units);
}

LogTable::LogTable(const Cells& original, Flags logged, std::optional<bool> shared_units)
    : logged_(std::move(logged)),
      values_(logarithms(original, logged_)),
      table_({original.positions, values_.data(), original.height, {}}, shared_units) {}

void LogTable::exponentiate(Matrix<double>& whole) const {
  for (Index i = 0; i < whole.rows(); ++i) {
    for (Index j = 0; j < whole.cols(); ++j) {
      if (logged_[j]) whole(i, j) = std::exp(whole(i, j));
    }
  }
}

}  // namespace lrcore

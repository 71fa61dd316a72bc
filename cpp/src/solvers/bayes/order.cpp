#include "solvers/bayes/order.hpp"

#include <array>

#include "solvers/bayes/tuning.hpp"

namespace lrcore {
namespace {

// A series' values so far.
struct Course {
  std::array<double, tuning::kFarLag> recent;
  Index count = 0, first = 0, last = 0;  // The last two are steps.
  bool rises = false, falls = false;

  double back(Index lag) const { return recent[(count - lag) % tuning::kFarLag]; }
  bool is_monotone() const { return count >= tuning::kFewestSorted && rises != falls; }

  void add(Index step, double value) {
    if (count == 0) first = step;
    if (count > 0) rises |= value > back(1), falls |= value < back(1);
    last = step;
    recent[count++ % tuning::kFarLag] = value;
  }

  // What the next value says: its vote, whether it cast one, and the two squares.
  Eigen::RowVector4d witness(double value) const {
    if (count < tuning::kFarLag) return Eigen::RowVector4d::Zero();
    const auto square = [&](Index lag) {
      return std::pow(std::min(std::abs(value - back(lag)), tuning::kLargestStep), 2);
    };
    const double near = square(1), far = square(tuning::kFarLag);
    return {double((near < far) - (far < near)), double(near != far), near, far};
  }
};

// Calls visit(series, step, standardised value) on the first so many series, with steps ascending.
// Both count only the modelled lines.
template <class Visit>
void walk(const Table& table, bool along_rows, Index series, const Visit& visit) {
  const Cells& cells = table.cells();
  const CompressedRows& at = cells.positions;
  const Units& units = table.units();
  for (Index row = 0; row < (along_rows ? table.rows().modelled.here : series); ++row) {
    if (row % 1024 == 0) poll_interrupt();
    const Index i = table.rows().places[row];
    for (Index k = at.offsets[i]; k < at.offsets[i + 1]; ++k) {
      const Index j = at.indices[k], col = table.modelled_col(j);
      if (along_rows && col >= series) break;
      if (col < 0 || cells.is_set_aside(k)) continue;
      visit(along_rows ? col : row, along_rows ? row : col,
            (cells.values[k] - units.centre[j]) / units.scale[j]);
    }
  }
}

// From the sums of what the values said.
bool neighbours_are_nearer(const Eigen::RowVector4d& sums) {
  return sums[0] > tuning::kPlainLead * sums[1] && sums[2] < tuning::kPlainRatio * sums[3];
}

}  // namespace

Order order_of(const Table& table, bool along_rows) {
  const Height& rows = table.rows().modelled;
  const Height& along = along_rows ? rows : table.cols().modelled;
  const Height& across = along_rows ? table.cols().modelled : rows;
  const Index wanted =
      std::max(tuning::kFewestVoters, tuning::kVotingCells * across.all / table.size());
  const Index series = std::clamp<Index>(wanted - across.first, 0, across.here);

  std::vector<Course> whole(series), so_far(series);
  walk(table, along_rows, series, [&](Index j, Index t, double y) { whole[j].add(t, y); });
  // A sort key would vote for itself. Running totals are all monotone, and none of them is a key.
  const auto monotone =
      std::count_if(whole.begin(), whole.end(), std::mem_fn(&Course::is_monotone));
  const auto is_key = [&](const Course& c) { return 2 * monotone <= series && c.is_monotone(); };

  Matrix<double> by_step = Matrix<double>::Zero(along.here, 4);
  walk(table, along_rows, series, [&](Index j, Index t, double y) {
    if (!is_key(whole[j])) by_step.row(t) += so_far[j].witness(y);
    so_far[j].add(t, y);
  });
  by_step = total(across, std::move(by_step));

  // A meter that broke has its gaps at an end too, but the other series keep their order there.
  const bool is_sorted = !rows.peers && std::any_of(whole.begin(), whole.end(), [&](const auto& c) {
    const Index gaps = along.here - c.count;
    const bool gaps_are_first = c.first == gaps, gaps_are_last = c.last + 1 == c.count;
    return is_key(c) && gaps > 0 && (gaps_are_first || gaps_are_last) &&
           !neighbours_are_nearer(
               by_step.middleRows(gaps_are_first ? 0 : c.count, gaps).colwise().sum());
  });
  if (is_sorted) return Order::sorted;

  // Series that move together are not separate evidence, so the error is taken over whole steps.
  const auto sums = total<Eigen::RowVector4d>(along, by_step.colwise().sum());
  const double error = std::sqrt(total(along, by_step.col(0).squaredNorm()));
  const bool is_plain = neighbours_are_nearer(sums) && sums[0] > tuning::kPlainErrors * error;
  return is_plain ? Order::plain : Order::none;
}

}  // namespace lrcore

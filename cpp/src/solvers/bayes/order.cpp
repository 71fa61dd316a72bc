#include "solvers/bayes/order.hpp"

#include <array>
#include <utility>

#include "solvers/bayes/tuning.hpp"

namespace lrcore {
namespace {

// A series' values so far.
struct Course {
  std::array<double, tuning::kFarLag> recent;
  Index count = 0, first = 0, last = 0;  // The last two are steps.
  bool rises = false, falls = false;
  Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();  // Of (1, step, value).
  double changes = 0;                                 // The sum of their squares.

  double back(Index lag) const { return recent[(count - lag) % tuning::kFarLag]; }
  bool is_monotone() const { return count >= tuning::kFewestSteps && rises != falls; }

  // Whether it is a straight line and noise, with none of the steps that classes would leave.
  bool is_a_line() const {
    if (count < tuning::kFewValues) return false;
    const Eigen::Matrix3d about = moments - moments.col(0) * moments.row(0) / count;
    const double left = about(2, 2) - about(1, 2) * about(1, 2) / about(1, 1);
    return left < tuning::kPlainLead * about(2, 2) && tuning::kPlainRatio * left < changes / 2;
  }

  void add(Index step, double value) {
    const Eigen::Vector3d terms(1, step, value);
    moments += terms * terms.transpose();
    if (count > 0) changes += std::pow(value - back(1), 2);
    if (count == 0) first = step;
    if (count > 0) rises |= value > back(1), falls |= value < back(1);
    last = step;
    recent[count++ % tuning::kFarLag] = value;
  }

  // What the next value says: its vote, whether it cast one, and the two squares.
  Eigen::RowVector4d witness(double value) const {
    if (count < tuning::kFarLag) return Eigen::RowVector4d::Zero();
    const auto square = [&](Index lag) {
      return std::pow(std::min(std::abs(value - back(lag)), tuning::kFarthestValue), 2);
    };
    const double near = square(1), far = square(tuning::kFarLag);
    return {double((near < far) - (far < near)), double(near != far), near, far};
  }
};

// Calls visit(series, step, latent value) on the first so many series and steps, with the steps
// ascending. Both count only the modelled lines.
template <class Visit>
void walk(const Table& table, bool along_rows, Index series, Index steps, const Visit& visit) {
  for (Index row = 0; row < (along_rows ? steps : series); ++row) {
    if (row % 1024 == 0) poll_interrupt();
    table.cells().in_row(table.rows().places[row], [&](Index k, Index j) {
      const Index col = table.cols().numbers[j];
      if (col >= 0 && col < (along_rows ? series : steps) && table.is_credible(k, j))
        visit(along_rows ? col : row, along_rows ? row : col, table.latent(k, j));
    });
  }
}

// From the sums of what the values said.
bool neighbours_are_nearer(const Eigen::RowVector4d& sums) {
  return sums[0] > tuning::kPlainLead * sums[1] && sums[2] < tuning::kPlainRatio * sums[3];
}

}  // namespace

// Along the columns each row is a witness, and their products go together. So the error is taken
// over whole steps, on both sides.
bool may_be_in_order(const Table& table, bool along_rows) {
  if (table.size() < tuning::kTrialCells || tuning::kWellFilled * table.density() < 1) return true;
  const Height& along = (along_rows ? table.rows() : table.cols()).modelled;
  const Height& across = (along_rows ? table.cols() : table.rows()).modelled;
  const Index series = std::clamp<Index>(tuning::kEnoughLines - across.first, 0, across.here),
              steps = std::min(along.here,
                               tuning::kTrialCells / std::min(across.all, tuning::kEnoughLines));
  SmallVector last = SmallVector::Zero(series), products = SmallVector::Zero(steps);
  double squares = 0;
  walk(table, along_rows, series, steps, [&](Index j, Index t, double y) {
    products[t] += y * std::exchange(last[j], y), squares += y * y;
  });
  products = total(across, products);
  const double sum = total(along, products.sum()),
               error = std::sqrt(total(along, products.squaredNorm()));
  // A table whose first lines are flat has yet to show what it is.
  const double cells = 1.0 * std::min(across.all, tuning::kEnoughLines) * total(along, 1.0 * steps);
  return std::abs(sum) > tuning::kPlainErrors * error ||
         total(table.rows().all, squares) < tuning::kNegligible * cells;
}

Order order_of(const Table& table, bool along_rows) {
  const Height& rows = table.rows().modelled;
  const Height& along = along_rows ? rows : table.cols().modelled;
  const Height& across = along_rows ? table.cols().modelled : rows;
  const Index wanted =
      std::max(tuning::kEnoughLines, tuning::kVotingCells * across.all / table.size());
  const Index series = std::clamp<Index>(wanted - across.first, 0, across.here);

  std::vector<Course> whole(series), so_far(series);
  walk(table, along_rows, series, along.here,
       [&](Index j, Index t, double y) { whole[j].add(t, y); });
  // A sort key would vote for itself. Running totals are all monotone, and none of them is a key.
  const auto monotone =
      std::count_if(whole.begin(), whole.end(), std::mem_fn(&Course::is_monotone));
  const auto is_key = [&](const Course& c) { return 2 * monotone <= series && c.is_monotone(); };

  Matrix<double> by_step = Matrix<double>::Zero(along.here, 4);
  walk(table, along_rows, series, along.here, [&](Index j, Index t, double y) {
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
  // Noise hides that neighbours on a slope are alike. With no key to be sorted on, it is time.
  const auto lines = std::count_if(whole.begin(), whole.end(), std::mem_fn(&Course::is_a_line));
  // A lone series has nothing but its order to go by.
  if (!rows.peers && monotone == 0 && (2 * lines >= series || across.all == 1)) return Order::plain;

  // Series that move together are not separate evidence, so the error is taken over whole steps.
  const auto sums = total<Eigen::RowVector4d>(along, by_step.colwise().sum());
  const double error = std::sqrt(total(along, by_step.col(0).squaredNorm()));
  const bool is_plain = neighbours_are_nearer(sums) && sums[0] > tuning::kPlainErrors * error;
  return is_plain ? Order::plain : Order::none;
}

}  // namespace lrcore

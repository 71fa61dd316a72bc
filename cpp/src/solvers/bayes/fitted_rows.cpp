// Rows that a fitted table has not seen.
#include <utility>

#include "solvers/bayes/fitted.hpp"

namespace lrcore {

namespace {

// A series may move to a new level. Unlike a marker's, its far values then follow each other and
// differ.
void admit_runs(const Cells& cells, const Columns& columns, Buffer<std::uint8_t>& roles) {
  std::vector<Index> last(cells.positions.cols, -1);
  const Buffer<std::uint8_t> before = roles;
  cells.for_each([&](Index k, Index, Index j) {
    const Index earlier = std::exchange(last[j], k);
    if (earlier < 0 || before[k] != kWild || before[earlier] != kWild) return;
    const double now = cells.values[k], then = cells.values[earlier];
    const bool is_near =
        2 * std::abs(now - then) < std::abs(now) && columns[j].on_scale(now) > -HUGE_VAL;
    if (is_near && (now != then || roles[earlier] == kOrdinary))
      roles[k] = roles[earlier] = kOrdinary;
  });
}

}  // namespace

// Wild cells are gaps here too. One that is known to be noisy may lie further out.
Matrix<double> FittedTable::latent_means(const Cells& cells, NewRows given) const {
  const auto noise_of = [&](Index k, Index j) {
    return cells.weights && references.size() > 0 ? noise(j, cells.weights[k]) : 1;
  };
  Buffer<double> calmed;
  if (cells.weights) calmed.assign(cells.values, cells.values + cells.places());
  if (cells.weights)
    cells.for_each([&](Index k, Index, Index j) {
      const Column& column = columns[j];
      const double kept = 1 / std::sqrt(std::max(noise_of(k, j), 1.0)), x = cells.values[k];
      calmed[k] =
          kept < 1 && std::isfinite(column.on_scale(x))
              ? column.off_scale(column.centre + kept * (column.on_scale(x) - column.centre))
              : x;
    });
  Cells judged{cells.positions, cells.weights ? calmed.data() : cells.values, cells.height};
  judged.roles = roles_of(judged, columns);
  if (!given.steps.empty() && !judged.roles.empty()) admit_runs(judged, columns, judged.roles);

  const CompressedRows& at = cells.positions;
  if (gaps_within.low.rows() == 1 || given.seed) given.limits = gaps_within.latent(columns);
  given.are_in_pieces = pieces.count > 1;
  Matrix<double> means;
  for (Index piece = 0; piece < pieces.count; ++piece) {
    const auto is_own = [&](Index j) { return pieces.count == 1 || pieces.of_cols[j] == piece; };
    LineList<double>& list = given.cells = {{Buffer<Index>(1, 0), {}}, {}, at.cols, {}};
    for (Index i = 0; i < at.rows; ++i) {
      list.add_line();
      cells.in_row(i, [&](Index k, Index j) {
        if (columns[j].scale == 0 || judged.role(k) == kWild || !is_own(j)) return;
        list.add_cell(j, columns[j].latent(cells.values[k]));
        if (cells.weights) list.weights.push_back(1 / noise_of(k, j));
      });
    }
    const Matrix<double> found = given.seed ? model->draw(given) : model->condition(given);
    if (given.seed) ++*given.seed;
    if (piece == 0) means = found;
    for (Index j = 0; j < at.cols && piece > 0; ++j) {
      if (is_own(j)) means.col(j) = found.col(j);
    }
  }
  return means;
}

Matrix<double> FittedTable::new_rows(const Cells& cells, Hold hold, std::vector<double> steps,
                                     bool are_on_the_clock) const {
  const Matrix<double> means =
      latent_means(layout.expanded(cells), {{}, std::move(steps), are_on_the_clock});
  const Matrix<float> chosen = filled_levels(cells);
  std::vector<Hold> holds(means.rows(), hold);
  cells.for_each([&](Index k, Index i, Index col) {  // Such a row is not like the data.
    const Index j = layout.latent(col);
    if (hold == Hold::all && j >= 0 && columns[j].is_never_negative && cells.values[k] < 0)
      holds[i] = Hold::bounds;
  });
  Matrix<double> whole(means.rows(), cols + 1);
  Blocks(whole.rows(), 16 * cols).for_each([&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      for (Index col = 0; col <= cols; ++col) {
        const Index j = layout.latent(col), c = -1 - j;
        whole(i, col) = j < 0 ? layout.categories()[c].numbers[static_cast<Index>(chosen(i, c))]
                              : gaps_within.held(rows, j, columns[j].value(means(i, j), holds[i]));
      }
    }
  });
  return whole;
}

}  // namespace lrcore

#include "solvers/bayes/gaussian/lines.hpp"

#include <cstring>

#include "solvers/bayes/gaussian/tuning.hpp"

namespace lrcore {
namespace {

// Lines by variables, as they are filled in. A gap has its limits until a value takes its place.
struct Draft {
  Draft(Index lines, Index size, bool is_weighted) : values(lines, size) {
    if (is_weighted) excess.setZero(lines, size);
  }

  // limits(line, variable) is a pair.
  template <class Limits>
  void limit(const Limits& limits) {
    low.resizeLike(values), high.resizeLike(values);
    for (Index k = 0; k < values.size(); ++k)
      std::tie(low.data()[k], high.data()[k]) = limits(k / values.cols(), k % values.cols());
  }

  // `more` is its noise beyond a precise value's.
  void set(Index line, Index variable, double value, double more) {
    values(line, variable) = static_cast<float>(value);
    if (excess.size() > 0) excess(line, variable) = static_cast<float>(more);
    if (low.size() > 0) low(line, variable) = -(high(line, variable) = INFINITY);
  }

  GapRows finish() {
    const auto is_noisy = excess.array() > tuning::kLeastNoise && !values.array().isNaN();
    const bool has_noisy = excess.size() > 0 && is_noisy.any();
    if (!has_noisy && low.size() == 0) return GapRows(std::move(values));
    GapRows rows(has_noisy ? is_noisy.select(NAN, values) : values);
    for_each_free(rows, up_to(rows.size()), [&](Index i, Index, Index j) {
      const bool is_measured = !std::isnan(values(i, j));
      rows.trusts.push_back(is_measured ? 1 / excess(i, j) : 0);
      rows.targets.push_back(is_measured ? values(i, j) : 0);
      if (low.size() > 0) rows.lows.push_back(low(i, j)), rows.highs.push_back(high(i, j));
    });
    return rows;
  }

  Matrix<float> values, excess, low, high;
};

// The usual case, whose rows are whole vectors.
bool is_plain_matrix(const Table& table) {
  const Columns& columns = table.columns();
  return table.cells().is_dense() && !table.is_weighted() && table.limits().are_none() &&
         table.cols().modelled.all == table.cols().all.all && !is_wide(table) &&
         std::none_of(columns.begin(), columns.end(), std::mem_fn(&Column::is_logged));
}

GapRows rows_of_matrix(const Table& table, Use use, const std::vector<Index>& lines) {
  const Cells& cells = table.cells();
  const Index cols = cells.positions.cols;
  Eigen::RowVectorXd centres(cols), factors(cols);
  for (Index j = 0; j < cols; ++j)
    centres[j] = table.columns()[j].centre, factors[j] = 1 / table.columns()[j].scale;
  Matrix<float> values(lines.size(), cols);
  Blocks(lines.size(), cols, 64).for_each([&](Index first, Index count) {
    for (Index line = first; line < first + count; ++line) {
      const Index start = lines[line] * cols;
      const Eigen::Map<const Eigen::RowVectorXd> row(cells.values + start, cols);
      values.row(line) = (row - centres).cwiseProduct(factors).cast<float>();
      const auto hide = [&](const Buffer<std::uint8_t>& flags, std::uint8_t flag) {
        if (flags.empty()) return;
        const std::uint8_t* const own = &flags[start];
        for (Index j = 0; const void* next = std::memchr(own + j, flag, cols - j); ++j)
          values(line, j = static_cast<const std::uint8_t*>(next) - own) = NAN;
      };
      hide(cells.roles, kWild);
      if (use == Use::training) hide(cells.held, 1);
    }
  });
  return GapRows(std::move(values));
}

}  // namespace

GapRows lines_of(const Table& table, Use use, const std::vector<Index>& lines) {
  if (is_plain_matrix(table)) return rows_of_matrix(table, use, lines);
  const Cells& cells = table.cells();
  const bool wide = is_wide(table);
  const Axis& across = wide ? table.rows() : table.cols();
  Draft draft(lines.size(), across.places.size(), table.is_weighted());
  draft.values.setConstant(NAN);
  if (!table.limits().are_none()) {
    draft.limit([&](Index line, Index k) {
      return wide ? table.limits().at(across.places[k], lines[line])
                  : table.limits().at(lines[line], across.places[k]);
    });
  }
  std::vector<Index> numbers(wide ? cells.positions.cols : 0, -1);
  for (std::size_t line = 0; wide && line < lines.size(); ++line) numbers[lines[line]] = line;

  const std::vector<Index>& rows = wide ? across.places : lines;
  Blocks(rows.size(), 4 * cells.positions.cols, 16).for_each([&](Index first, Index count) {
    for (Index row = first; row < first + count; ++row) {
      cells.in_row(rows[row], [&](Index k, Index j) {
        const Index col = wide ? numbers[j] : across.numbers[j];
        if (col < 0) return;
        const bool is_hidden = cells.role(k) == kWild || (use == Use::training && cells.is_held(k));
        // As in a plain matrix, so that every form of the data gives the same bits.
        const Column& column = table.columns()[j];
        const double value =
            (column.on_scale(cells.values[k]) - column.centre) * (1 / column.scale);
        draft.set(
            wide ? col : row, wide ? row : col,
            is_hidden ? NAN : std::clamp(value, -tuning::kLargestLatent, tuning::kLargestLatent),
            table.variance(k, j) - 1);
      });
    }
  });
  return draft.finish();
}

GapRows lines_of(const NewRows& given, bool by_columns, const std::vector<Index>& variables,
                 Index size, double precise) {
  const LineList<double>& rows = given.cells;
  Draft draft(by_columns ? rows.others.all : rows.lines.lines(), size, rows.is_weighted());
  draft.values.setConstant(NAN);
  if (!given.limits.are_none()) {
    std::vector<Index> places(size);
    for (std::size_t place = 0; place < variables.size(); ++place) {
      if (variables[place] >= 0) places[variables[place]] = place;
    }
    draft.limit([&](Index line, Index k) {
      return by_columns ? given.limits.at(places[k], line) : given.limits.at(line, places[k]);
    });
  }
  for (Index i = 0; i < rows.lines.lines(); ++i) {
    for (Index k = rows.lines.offsets[i]; k < rows.lines.offsets[i + 1]; ++k) {
      const Index j = rows.lines.indices[k], variable = variables[by_columns ? i : j];
      if (variable >= 0)
        draft.set(by_columns ? j : i, variable, rows.values[k], 1 / rows.weight(k) - precise);
    }
  }
  return draft.finish();
}

}  // namespace lrcore

#include "solvers/bayes/table.hpp"

#include <cstring>

namespace lrcore {
namespace {

void add_line(Axis& axis, bool is_modelled) {
  if (is_modelled) axis.places.push_back(axis.numbers.size());
  axis.numbers.push_back(is_modelled ? static_cast<std::int32_t>(axis.places.size()) - 1 : -1);
}

}  // namespace

Table::Table(Cells cells, Columns columns, std::optional<bool> shared_units,
             const GapLimits& limits)
    : cells_(std::move(cells)), columns_(std::move(columns)), shared_units_(shared_units) {
  const CompressedRows& at = cells_.positions;
  summary_ = find_units(cells_, shared_units, columns_);
  limits_ = limits.latent(columns_);
  const Eigen::ArrayXd& counts = summary_.counts;
  if (is_weighted()) precisions_ = Precisions(cells_, columns_);

  // If every column is constant they are all modelled, as zeros.
  bool any_varies = false, drops_cells = !cells_.roles.empty();
  for (Index j = 0; j < at.cols; ++j) any_varies |= counts[j] > 0 && columns_[j].scale > 0;
  for (Index j = 0; j < at.cols; ++j) {
    add_line(cols_, counts[j] > 0 && (columns_[j].scale > 0 || !any_varies));
    drops_cells |= counts[j] > 0 && cols_.numbers[j] < 0;
  }
  cols_.all = at.cols;
  cols_.modelled = static_cast<Index>(cols_.places.size());

  offsets_.assign(1, 0);
  for (Index i = 0; i < at.rows; ++i) {
    Index count = cells_.count_in(i);
    if (drops_cells) cells_.in_row(i, [&](Index k, Index j) { count -= !is_modelled(k, j); });
    // A row that is wholly beyond its limits says much.
    const bool informs = count > 0 || (cells_.count_in(i) == 0 && limits_.has_any(i));
    add_line(rows_, informs);
    if (informs) offsets_.push_back(offsets_.back() + count);
  }
  rows_.all = cells_.height;
  rows_.modelled = height_like(rows_.all, rows_.places.size());
  size_ = static_cast<Index>(total(rows_.all, static_cast<double>(offsets_.back())));
  hold_out(std::move(cells_.held));
}

void Table::hold_out(Buffer<std::uint8_t> flags) {
  cells_.held = std::move(flags);
  held_out_.clear();
  const CompressedRows& at = cells_.positions;
  const std::uint8_t* first = cells_.held.data();
  for (Index k = 0, i = 0, end = cells_.held.size(); k < end; ++k) {
    const void* next = std::memchr(first + k, 1, end - k);
    if (!next) break;
    k = static_cast<const std::uint8_t*>(next) - first;
    while ((at.indices ? at.offsets[i + 1] : (i + 1) * at.cols) <= k) ++i;
    const Index j = at.indices ? at.indices[k] : k - i * at.cols;
    if (is_modelled(k, j))
      held_out_.push_back({i, j, cells_.values[k], latent(k, j), variance(k, j)});
  }
  held_count_ = static_cast<Index>(total(rows_.all, static_cast<double>(held_out_.size())));
}

void Table::hide_the_held_from_the_units() {
  CellWriter writer(cells_);
  for (Index i = 0; i < rows_.all.here; writer.end_row(), ++i) {
    cells_.in_row(i, [&](Index k, Index j) {
      if (!cells_.is_held(k)) writer.add(k, j, cells_.values[k]);
    });
  }
  Cells kept = writer.finish(cols_.all.all);
  Columns blind = columns_;
  find_units(kept, shared_units_, blind);
  for (std::size_t j = 0; j < blind.size(); ++j) {
    Column& column = columns_[j];
    if (column.scale > 0 && blind[j].scale > 0)
      column.centre = blind[j].centre, column.scale = column.doubt = blind[j].scale;
  }
  hold_out(std::move(cells_.held));
}

// The statistic is chi-squared with two degrees of freedom, and this is the largest of many.
bool Table::looks_gaussian() const {
  const Eigen::ArrayXd statistics =
      summary_.counts / 6 * (summary_.skews.square() + (summary_.kurtoses - 3).square() / 4);
  const double chance = 2 * std::log(statistics.size()) + std::pow(tuning::kSurelyErrors, 2);
  return (summary_.deviations == 0 || statistics < chance).all();
}

template <class T>
LineLists<T> Table::lists(Use use) const {
  const Index rows = rows_.modelled.here;
  Adjacency kept{offsets_, {}};
  for (Index row = 0, held = 0; use == Use::training && row < rows; ++row) {
    while (held < static_cast<Index>(held_out_.size()) && held_out_[held].row == rows_.places[row])
      ++held;
    kept.offsets[row + 1] -= held;
  }
  kept.indices.resize(kept.offsets.back());
  Buffer<T> values(kept.indices.size()), variances(is_weighted() ? values.size() : 0);

  cells_.row_blocks(8).for_each([&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      if (rows_.numbers[i] < 0) continue;
      Index to = kept.offsets[rows_.numbers[i]];
      cells_.in_row(i, [&](Index k, Index j) {
        if (!is_modelled(k, j) || (use == Use::training && cells_.is_held(k))) return;
        kept.indices[to] = cols_.numbers[j];
        if (is_weighted()) variances[to] = static_cast<T>(variance(k, j));
        values[to++] = static_cast<T>(latent(k, j));
      });
    }
  });
  return {std::move(kept), std::move(values), rows_.modelled, cols_.modelled.all,
          std::move(variances)};
}

std::pair<LineList<double>, std::vector<Index>> Table::wild_rows() const {
  LineList<double> rows{{Buffer<Index>(1, 0), {}}, {}, cols_.all, {}};
  std::vector<Index> places;
  if (cells_.roles.empty()) return {std::move(rows), places};
  for (Index i = 0; i < rows_.all.here; ++i) {
    if (rows_.numbers[i] >= 0) continue;
    cells_.in_row(i, [&](Index k, Index j) {
      if (cells_.role(k) != kInWildRow || cols_.numbers[j] < 0) return;
      if (places.empty() || places.back() != i) places.push_back(i), rows.add_line();
      rows.add_cell(j, latent(k, j));
    });
  }
  return {std::move(rows), places};
}

#define LRCORE_INSTANTIATE(T) template LineLists<T> Table::lists(Use) const;
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore

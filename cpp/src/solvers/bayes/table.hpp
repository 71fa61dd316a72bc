// A table as the models see it: latent, and without its empty lines, its constant columns and its
// wild cells. None of those says anything about the rest.
#pragma once

#include "solvers/bayes/columns/gap_limits.hpp"
#include "solvers/bayes/columns/units.hpp"
#include "solvers/bayes/columns/weights.hpp"

namespace lrcore {

// The rows that are modelled, or the columns.
struct Axis {
  Height all, modelled;
  std::vector<Index> places;          // Of the modelled lines among all that are here, ascending.
  std::vector<std::int32_t> numbers;  // Of each line among the modelled ones, or -1.
};

struct HeldOutCell {
  Index row, col;
  double value, latent, variance;  // For the last, see columns/weights.hpp.
};

enum class Use { training, all };

class Table {
 public:
  // It finds the units and fences of these columns.
  Table(Cells cells, Columns columns, std::optional<bool> shared_units,
        const GapLimits& limits = {});

  const Cells& cells() const { return cells_; }
  const Columns& columns() const { return columns_; }
  const Axis& rows() const { return rows_; }
  const Axis& cols() const { return cols_; }
  Index size() const { return size_; }  // Of what is modelled, in all shards.
  double density() const { return size_ / (1.0 * rows_.modelled.all * cols_.modelled.all); }
  bool is_weighted() const { return cells_.weights; }
  const Precisions& precisions() const { return precisions_; }
  const GapLimits& limits() const { return limits_; }  // Latent.
  const Summary& summary() const { return summary_; }
  // Whether no column's skewness and kurtosis say otherwise, by Jarque and Bera's test.
  bool looks_gaussian() const;
  bool is_constant(Index col) const { return summary_.counts[col] > 0 && columns_[col].scale == 0; }
  Index count_in(Index row) const {  // Of its modelled cells.
    const Index number = rows_.numbers[row];
    return number < 0 ? 0 : offsets_[number + 1] - offsets_[number];
  }

  // Of the cell at place k, which is in column j.
  bool is_modelled(Index k, Index j) const {
    return cols_.numbers[j] >= 0 && cells_.role(k) == kOrdinary;
  }
  double latent(Index k, Index j) const { return columns_[j].latent(cells_.values[k]); }
  double variance(Index k, Index j) const {
    return is_weighted() ? precisions_.variance(j, cells_.weights[k]) : 1;
  }
  // Whether it can be read without its weight, as the tests of order do.
  bool is_credible(Index k, Index j) const {
    return cells_.role(k) == kOrdinary && (tuning::kNegligible * variance(k, j) < 1 ||
                                           std::abs(latent(k, j)) < tuning::kOrdinaryValue);
  }

  void hold_out(Buffer<std::uint8_t> flags);  // One for each place, or none.
  // A long gap in a trend hides where its column lies, so a fair copy of one must too.
  void hide_the_held_from_the_units();
  const std::vector<HeldOutCell>& held_out() const { return held_out_; }  // Those of this shard.
  bool has_held_out() const { return held_count_ > 0; }                   // In any shard.

  // The modelled cells, by their numbers among the modelled lines.
  template <class T>
  LineLists<T> lists(Use use) const;

  // The rows that are far out as a whole, as new rows, and their places.
  std::pair<LineList<double>, std::vector<Index>> wild_rows() const;

 private:
  Cells cells_;
  Columns columns_;
  std::optional<bool> shared_units_;
  Summary summary_;
  GapLimits limits_;
  Precisions precisions_;
  Axis rows_, cols_;
  Buffer<Index> offsets_;  // Of the modelled rows' modelled cells.
  Index size_, held_count_ = 0;
  std::vector<HeldOutCell> held_out_;
};

}  // namespace lrcore

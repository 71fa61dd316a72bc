// A table as the model sees it: standardised, and without its empty lines, its constant columns and
// its gross errors. None of those says anything about the rest.
#pragma once

#include "linalg/random.hpp"
#include "operators/line_lists.hpp"
#include "solvers/bayes/units.hpp"

namespace lrcore {

// The rows that are modelled, or the columns.
struct Axis {
  Height all, modelled;
  std::vector<Index> places;  // Of the modelled lines among all that are here, ascending.
};

struct HeldOutCell {
  Index row, col;  // Among the modelled ones.
  double value;
  double variance = 1;  // See weights.hpp.
};

class Table {
 public:
  Table(Cells cells, std::optional<bool> shared_units);

  const Cells& cells() const { return cells_; }
  const Units& units() const { return units_; }
  const Axis& rows() const { return rows_; }
  const Axis& cols() const { return cols_; }
  Index size() const { return size_; }  // Of what is modelled, in all shards.
  Index modelled_col(Index col) const { return numbers_[col]; }  // Its number among them, or -1.
  Coverage coverage() const;

  // See weights.hpp.
  bool is_weighted() const { return cells_.weights; }
  const SmallVector& precise_weights() const { return precise_weights_; }

  // The modelled cells. With a group above zero, one in each run of so many goes to `held_out`.
  template <class T>
  LineLists<T> lists(Index group = 0, std::uint64_t seed = 0,
                     std::vector<HeldOutCell>* held_out = nullptr) const;

 private:
  SmallVector find_units_and_counts(std::optional<bool> shared_units);
  bool is_modelled(Index k) const {
    return numbers_[cells_.positions.indices[k]] >= 0 && !cells_.is_set_aside(k);
  }

  Cells cells_;
  Units units_;
  SmallVector precise_weights_;
  Axis rows_, cols_;
  std::vector<std::int32_t> numbers_;  // Each column's among the modelled ones, or -1.
  Buffer<Index> offsets_;              // Of the modelled rows' modelled cells.
  Index size_, size_before_ = 0;
};

}  // namespace lrcore

// A table as the model sees it: standardised, and without its empty lines, its constant columns and
// its gross errors. None of those says anything about the rest.
#pragma once

#include "linalg/random.hpp"
#include "operators/line_lists.hpp"
#include "solvers/bayes/units.hpp"
#include "solvers/rank/holding_out.hpp"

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

// Which modelled cells are held out, by their places in the order of the rows: one in each run of
// `group`, or none if that is zero; or those of an ascending list, which it borrows.
class Withheld {
 public:
  explicit Withheld(Index group = 0, std::uint64_t seed = 0) : regular_(group, Random(seed)) {}
  explicit Withheld(const std::vector<Index>& listed) : regular_(0, Random(0)), listed_(&listed) {}

  Index count_before(Index place) const {
    if (!listed_) return regular_.count_before(place);
    return std::lower_bound(listed_->begin(), listed_->end(), place) - listed_->begin();
  }
  Index first_from(Index place) const {
    if (!listed_) return regular_.first_from(place);
    const std::size_t next = count_before(place);
    return next < listed_->size() ? (*listed_)[next] : std::numeric_limits<Index>::max();
  }

 private:
  HeldOutChoice regular_;
  const std::vector<Index>* listed_ = nullptr;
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

  // Calls visit(place, row, col, value) on each modelled cell, with the caller's indices and units.
  void for_each_modelled(const std::function<void(Index, Index, Index, double)>& visit) const;

  // The modelled cells. Those that are withheld go to `held_out`.
  template <class T>
  LineLists<T> lists(const Withheld& choice = Withheld(),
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

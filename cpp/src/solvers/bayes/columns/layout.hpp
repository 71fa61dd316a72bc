// From a table's columns to latent ones: its numbers come first, and then any indicators of the
// common levels of its categories.
#pragma once

#include "solvers/bayes/columns/cells.hpp"
#include "solvers/bayes/parts.hpp"

namespace lrcore {

// A column whose values only name its levels.
struct Category {
  Index place;                   // In the table.
  std::vector<double> numbers;   // The value that stands for each level.
  std::vector<Index> indicated;  // The levels that have an indicator.
  // The levels that the other categories' classifiers see, and their shares of the observations.
  std::vector<Index> featured = {};
  SmallVector shares = {};

  Index level_of(double value) const;  // The nearest, since single precision may have rounded it.
};

class Layout {
 public:
  Layout() = default;
  // It finds the categories' common levels. They ascend by their places.
  Layout(const Cells& cells, std::vector<Category> categories);

  const std::vector<Category>& categories() const { return categories_; }
  Index width() const { return static_cast<Index>(latent_.size()); }
  Index numbers() const { return width() - static_cast<Index>(categories_.size()); }
  // For each latent column, its place in the table.
  const std::vector<Index>& origins() const { return origins_; }
  // The latent column of a number. Category c has -1 - c, and the unseen column has the last.
  Index latent(Index col) const { return col < width() ? latent_[col] : origins_.size(); }

  bool has_indicators() const { return has_indicators_; }
  Layout with_indicators(bool wanted) const;

  Cells expanded(const Cells& cells) const;  // It may borrow them.
  // Rows by categories, with -1 for a gap.
  Matrix<float> levels_of(const Cells& cells) const;

  void keep(Store& store, Index cols);

 private:
  void arrange(Index cols);

  std::vector<Category> categories_;
  bool has_indicators_ = false;
  std::vector<Index> latent_, origins_;
};

}  // namespace lrcore

#include "solvers/bayes/columns/layout.hpp"

#include <numeric>
#include <utility>

#include "solvers/bayes/tuning.hpp"

namespace lrcore {

Index Category::level_of(double value) const {
  const auto size = static_cast<Index>(numbers.size());
  if (value >= 0 && value < size && numbers[static_cast<Index>(value)] == value) return value;
  const auto is_nearer = [&](double a, double b) {
    return std::abs(a - value) < std::abs(b - value);
  };
  return std::min_element(numbers.begin(), numbers.end(), is_nearer) - numbers.begin();
}

Layout::Layout(const Cells& cells, std::vector<Category> categories)
    : categories_(std::move(categories)) {
  arrange(cells.positions.cols);
  if (categories_.empty()) return;
  const Matrix<float> levels = levels_of(cells);
  const Index room =
      std::clamp<Index>(tuning::kIndicators / levels.cols(), 2, tuning::kIndicators / 8);
  for (Index c = 0; c < levels.cols(); ++c) {
    Category& category = categories_[c];
    SmallVector counts = SmallVector::Zero(category.numbers.size());
    for (const float level : levels.col(c)) {
      if (level >= 0) counts[static_cast<Index>(level)] += 1;
    }
    std::vector<Index> order(counts.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return counts[a] > counts[b]; });
    // The commonest has none. The others imply it, and that would cost a component.
    for (Index k = 1; k < std::min(room + 1, counts.size()); ++k) {
      if (counts[order[k]] >= tuning::kFewestOfALevel) category.indicated.push_back(order[k]);
    }
    if (category.indicated.empty()) category.indicated = {order[0]};
    // A level that is seen once can only be learned by heart.
    const Index most = std::max(room, 2 * tuning::kIndicators / levels.cols());
    for (Index k = 0; k < std::min(most, counts.size()) && counts[order[k]] > 1; ++k)
      category.featured.push_back(order[k]);
    category.shares = counts(category.featured) / std::max(counts.sum(), 1.0);
  }
}

void Layout::arrange(Index cols) {
  latent_.assign(cols, 0), origins_.clear();
  for (std::size_t c = 0; c < categories_.size(); ++c) latent_[categories_[c].place] = -1 - c;
  for (Index j = 0; j < cols; ++j) {
    if (latent_[j] == 0) latent_[j] = origins_.size(), origins_.push_back(j);
  }
  for (const Category& category : categories_)
    origins_.insert(origins_.end(), has_indicators_ * category.indicated.size(), category.place);
}

Layout Layout::with_indicators(bool wanted) const {
  Layout other = *this;
  other.has_indicators_ = wanted && !categories_.empty();
  other.arrange(width());
  return other;
}

Cells Layout::expanded(const Cells& cells) const {
  if (categories_.empty()) return cells;
  std::vector<Index> firsts{numbers()};
  for (const Category& category : categories_)
    firsts.push_back(firsts.back() + category.indicated.size());
  CellWriter writer(cells);
  for (Index i = 0; i < cells.positions.rows; writer.end_row(), ++i) {
    cells.in_row(i, [&](Index k, Index col) {
      if (latent_[col] >= 0) writer.add(k, latent_[col], cells.values[k]);
    });
    if (!has_indicators_) continue;
    cells.in_row(i, [&](Index k, Index col) {
      const Index c = -1 - latent_[col];
      if (c < 0) return;
      const Index level = categories_[c].level_of(cells.values[k]);
      for (Index j = firsts[c]; j < firsts[c + 1]; ++j)
        writer.add(k, j, categories_[c].indicated[j - firsts[c]] == level);
    });
  }
  return writer.finish(origins_.size());
}

Matrix<float> Layout::levels_of(const Cells& cells) const {
  Matrix<float> levels = Matrix<float>::Constant(cells.positions.rows, categories_.size(), -1);
  if (categories_.empty()) return levels;
  cells.for_each([&](Index k, Index i, Index j) {
    if (const Index c = -1 - latent_[j]; c >= 0)
      levels(i, c) = categories_[c].level_of(cells.values[k]);
  });
  return levels;
}

void Layout::keep(Store& store, Index cols) {
  store.number("has_indicators", has_indicators_);
  store.field(
      "category_places", categories_, Store::kAny,
      [](Category& category) -> Index& { return category.place; }, Store::finite, cols);
  Index last = -1;
  for (Category& category : categories_) {
    const std::string name = "category_" + std::to_string(category.place);
    Store::check(std::exchange(last, category.place) < category.place, "category_places");
    store.vector(name + "_numbers", category.numbers, Store::kAny);
    store.places(name + "_indicated", category.indicated, Store::kAny, category.numbers.size());
    store.places(name + "_featured", category.featured, Store::kAny, category.numbers.size());
    store.vector(name + "_shares", category.shares, category.featured.size());
  }
  if (store.is_reading()) arrange(cols);
}

}  // namespace lrcore

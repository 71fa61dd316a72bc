// A fitted table's categories, which follow from the rest of their rows; and its draws.
#include "linalg/small.hpp"
#include "solvers/bayes/fitted.hpp"

namespace lrcore {
namespace {

// Calls visit(some) on the rows that have no level, as many at a time as have features to spare.
template <class Visit>
void for_gaps(const Matrix<float>& levels, Index category, const Visit& visit) {
  std::vector<Index> some;
  for (Index i = 0; i < levels.rows(); ++i) {
    if (levels(i, category) < 0) some.push_back(i);
    if (Index(some.size()) == tuning::kEnoughCells || (i + 1 == levels.rows() && !some.empty()))
      visit(some), some.clear();
  }
}

std::vector<Index> seen_rows(const Matrix<float>& levels, Index category) {
  std::vector<Index> seen;
  for (Index i = 0; i < levels.rows(); ++i) {
    if (levels(i, category) >= 0) seen.push_back(i);
  }
  require(!seen.empty(), "a category has no observations");
  return seen;
}

// Of each row, with -1 for a gap.
Matrix<float> levels_in(const Cells& cells, const Category& category) {
  Matrix<float> levels = Matrix<float>::Constant(cells.positions.rows, 1, -1);
  cells.for_each([&](Index k, Index i, Index col) {
    if (col == category.place) levels(i, 0) = category.level_of(cells.values[k]);
  });
  return levels;
}

}  // namespace

// The numbers, filled, and the other categories' levels. The target column is hidden while the
// numbers are filled, or they would give it away.
Matrix<double> FittedTable::features(const Cells& all, const std::vector<Index>& wanted,
                                     Index target, bool as_released) const {
  const std::vector<Category>& categories = layout.categories();
  Cells cells = rows_of(all, wanted, target);
  cells.weights = nullptr;
  const Index count = layout.numbers();
  Matrix<double> z(wanted.size(), 0);
  if (count > 0) {
    const Cells expanded = layout.expanded(cells);
    z = latent_means(expanded, {{}, {}, false, true}).leftCols(count);
    expanded.for_each([&](Index k, Index i, Index j) {
      if (j < count) z(i, j) = std::fmax(columns[j].latent(expanded.values[k]), -HUGE_VAL);
    });
    for (Index j = 0; j < count; ++j) z.col(j) *= columns[j].scale > 0;
    z = z.cwiseMin(tuning::kOrdinaryValue).cwiseMax(-tuning::kOrdinaryValue);
  }
  if (count > tuning::kMostFeatured) {
    const ConstView<double> right = model->linear().right;
    Matrix<double> loadings = right.eigen().topRightCorner(count, right.cols() - 1);
    loadings.array().rowwise() /=
        (count * loadings.colwise().squaredNorm().array() + 1).sqrt().eval();
    z = loadings.size() > 0 ? times(z, loadings) : Matrix<double>(z.rows(), 0);
  }

  const Index size = z.cols(), bent = (as_released ? 2 : 3) * size;
  Index width = bent;
  for (const Category& category : categories)
    width += category.place == target ? 0 : category.featured.size();
  Matrix<double> found = Matrix<double>::Zero(z.rows(), width);
  // The square lets a level prefer the middle. It is bounded, so that it is not extrapolated.
  found.leftCols(size) = z.array().tanh();
  found.middleCols(size, size) = found.leftCols(size).cwiseAbs2();
  if (!as_released) found.middleCols(2 * size, size) = z;
  const Matrix<float> known = layout.levels_of(cells);
  for (Index c = 0, first = bent; c < known.cols(); ++c) {
    const auto& [place, numbers, indicated, featured, shares] = categories[c];
    if (place == target) continue;
    std::vector<Index> places(numbers.size(), -1);
    for (Index k = 0; k < shares.size(); ++k) places[featured[k]] = first + k;
    for (Index i = 0; i < known.rows(); ++i) {
      if (known(i, c) < 0)
        found.row(i).segment(first, shares.size()) = shares;
      else if (const Index at = places[static_cast<Index>(known(i, c))]; at >= 0)
        found(i, at) = 1;
    }
    first += shares.size();
  }
  return found;
}

Classifier FittedTable::classifier_for(const Cells& cells, const std::vector<Index>& seen,
                                       const Category& target, bool by_commonest) const {
  const Index size = seen.size();
  std::vector<Index> some =
      one_in((size - 1) / tuning::kEnoughHeldOut + 1, size, Random(target.place));
  for (Index& row : some) row = seen[row];
  const Matrix<float> known = levels_in(rows_of(cells, some), target);
  const bool is_blind = by_commonest || target.numbers.size() == 1;
  return Classifier::fitted(
      is_blind ? Matrix<double>(some.size(), 0) : features(cells, some, target.place, false),
      {known.data(), known.data() + known.size()});
}

Matrix<double> FittedTable::scores_of(const Classifier& classifier, const Cells& cells,
                                      const std::vector<Index>& wanted,
                                      const Category& target) const {
  const bool is_blind = classifier.slopes.rows() == 0;
  return classifier.probabilities(
      is_blind ? Matrix<double>(wanted.size(), 0)
               : features(cells, wanted, target.place, classifier.is_regression));
}

Matrix<float> FittedTable::filled_levels(const Cells& cells) const {
  Matrix<float> filled = layout.levels_of(cells);
  parallel_for(filled.cols(), [&](Index c) {
    for_gaps(filled, c, [&](const std::vector<Index>& gaps) {
      const Matrix<double> scores = scores_of(classifiers[c], cells, gaps, layout.categories()[c]);
      for (Index k = 0, best = 0; k < scores.rows(); ++k)
        scores.row(k).maxCoeff(&best), filled(gaps[k], c) = classifiers[c].classes[best];
    });
  });
  return filled;
}

void FittedTable::classify(const Cells& cells, bool by_commonest) {
  const Matrix<float> known = layout.levels_of(cells);
  classifiers.resize(known.cols());
  parallel_for(known.cols(), [&](Index c) {
    classifiers[c] =
        classifier_for(cells, seen_rows(known, c), layout.categories()[c], by_commonest);
  });
  levels = filled_levels(cells);
}

// A column of numbers gets its classifier only now. Its own fill is one of the features.
Matrix<double> FittedTable::probabilities(const Cells& cells, Index col,
                                          const std::vector<double>& numbers) const {
  require(col >= 0 && col < cols && !numbers.empty(), "the column has no levels");
  const Index c = -1 - layout.latent(col);
  const Category target = c >= 0 ? layout.categories()[c] : Category{col, numbers, {}};
  const Matrix<float> known = levels_in(cells, target);
  const Classifier classifier =
      c >= 0 ? classifiers[c] : classifier_for(cells, seen_rows(known, 0), target, false);
  Matrix<double> found = Matrix<double>::Zero(rows, target.numbers.size());
  for (Index i = 0; i < rows; ++i) {
    if (known(i, 0) >= 0) found(i, static_cast<Index>(known(i, 0))) = 1;
  }
  for_gaps(known, 0, [&](const std::vector<Index>& gaps) {
    found(gaps, classifier.classes) = scores_of(classifier, cells, gaps, target);
  });
  return found;
}

// The numbers come first. Each category then follows from all that has been drawn, by a classifier
// that is fitted again to a resample of the rows.
Matrix<double> FittedTable::draw(const Cells& cells, std::uint64_t seed) const {
  NewRows given{};
  given.seed = seed;
  given.spreads = multiples(0.9, false);
  for (double& spread : given.spreads) spread /= gaussian_multiple(0.9);
  Matrix<double> latent = latent_means(layout.expanded(cells), given);
  RowMap(columns, Hold::all).apply(latent);
  Matrix<double> whole = Matrix<double>::NullaryExpr(rows, cols, [&](Index i, Index col) {
    const Index j = layout.latent(col);
    if (j < 0) return double{NAN};
    return gaps_within.held(i, j,
                            columns[j].is_flag ? latent(i, j) > columns[j].flag_cut : latent(i, j));
  });
  cells.for_each([&](Index k, Index i, Index col) { whole(i, col) = cells.values[k]; });

  const Matrix<float> known = layout.levels_of(cells);
  Buffer<Index> offsets(rows + 1, 0);
  for (Index c = 0; c < known.cols(); ++c) {
    for (Index i = 0; i < rows; ++i)
      offsets[i + 1] = offsets[i] + cols - whole.row(i).array().isNaN().count();
    const Cells so_far{{rows, cols, offsets.data(), nullptr}, whole.data(), rows};
    const Random random(Random(seed).integer_at(-4 - c));
    const std::vector<Index> seen = seen_rows(known, c);
    std::vector<Index> resample(seen.size());
    for (std::size_t k = 0; k < seen.size(); ++k)
      resample[k] = seen[random.integer_at(rows + k) % seen.size()];
    const Category& category = layout.categories()[c];
    const Classifier classifier = classifier_for(so_far, resample, category, false);
    for_gaps(known, c, [&](const std::vector<Index>& gaps) {
      const Matrix<double> scores = scores_of(classifier, so_far, gaps, category);
      for (Index k = 0; k < scores.rows(); ++k) {
        Index own = 0;
        for (double left = uniform_at(random, gaps[k]);
             own + 1 < scores.cols() && (left -= scores(k, own)) >= 0;)
          ++own;
        whole(gaps[k], category.place) = category.numbers[classifier.classes[own]];
      }
    });
  }
  return whole;
}

}  // namespace lrcore

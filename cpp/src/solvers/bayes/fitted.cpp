#include "solvers/bayes/fitted.hpp"

#include "linalg/quantile.hpp"
#include "solvers/bayes/candidate.hpp"

namespace lrcore {

FittedTable FittedTable::restored(Parts parts, const std::string& model, Index rows, Index cols) {
  require(rows > 0 && cols > 0, "its shape is empty");
  FittedTable fit{rows, cols, 0, {}, {}, model_kind(model).blank(), {}, true, {}};
  Store store(parts, Store::reading);
  fit.keep(store);
  if (!fit.classifiers.empty()) {  // The slopes must suit the rest.
    const Index offsets[] = {0, 0};
    fit.new_rows({{1, cols, offsets, nullptr}, nullptr, 1}, Hold::all);
  }
  return fit;
}

Parts FittedTable::parts() const {
  Parts found;
  Store store(found, Store::writing);
  const_cast<FittedTable&>(*this).keep(store);  // Writing changes nothing.
  return found;
}

void FittedTable::keep(Store& store) {
  layout.keep(store, cols);
  const Index width = layout.origins().size();
  Store::check(width > 0, "category_places");
  Columns seen(columns.begin(), columns.end() - !columns.empty());
  lrcore::keep(store, seen, width);
  model->keep(store, rows, width);
  pieces.keep(store, rows, width);
  store.number("is_bounded", is_bounded);
  store.number("most_terms", most_terms);
  Store::check(most_terms > 0, "most_terms");

  const auto keep_scores = [&](const std::string& name, Scores& kept) {
    if (store.is_reading()) kept.resize(model->kinds_of_gap());
    for (std::size_t kind = 0; kind < kept.size(); ++kind)
      store.vector(name + std::to_string(kind), kept[kind], Store::kAny);
  };
  keep_scores("scores_", scores);
  std::vector<double> of_seen(references.begin(), references.end() - (references.size() > 0));
  if (store.has("weights_reference", !of_seen.empty())) {
    store.vector("weights_reference", of_seen, width);
    store.number("weights_floor", model->floor);
    store.number("weights_floor_share", floor_share);
    keep_scores("weights_scores_", weighted_scores);
    Store::check(floor_share > 0 && model->floor > 0 &&
                     *std::min_element(of_seen.begin(), of_seen.end()) >= 0,
                 "weighting");
  }

  // Limits for every row are shared out with the rows.
  for (const std::string prefix : {"gaps_", "row_gaps_"}) {
    const Index height = prefix == "gaps_" ? 1 : rows;
    if (!store.has(prefix + "low", gaps_within.low.rows() == height)) continue;
    store.matrix(prefix + "low", gaps_within.low, height, layout.numbers(), Store::unlimited);
    store.matrix(prefix + "high", gaps_within.high, height, layout.numbers(), Store::unlimited);
    Store::check((gaps_within.low.array() <= gaps_within.high.array()).all(), prefix + "low");
  }

  const std::vector<Category>& categories = layout.categories();
  if (store.is_reading()) classifiers.resize(categories.size());
  if (!categories.empty()) store.matrix("row_levels", levels, rows, categories.size());
  for (std::size_t c = 0; c < categories.size(); ++c) {
    const Index count = categories[c].numbers.size();
    classifiers[c].keep(store, "category_" + std::to_string(categories[c].place), count);
    Store::check(levels.col(c).minCoeff() >= 0 && levels.col(c).maxCoeff() < count, "row_levels");
  }

  if (!store.is_reading()) return;
  (columns = seen).push_back(unseen_column(seen));
  if (of_seen.empty()) return;
  references.resize(width + 1);
  std::copy(of_seen.begin(), of_seen.end(), references.begin());
  references[width] = median_of(of_seen);
}

double FittedTable::level_at(Index row, Index c) const {
  const Index level = row < rows ? static_cast<Index>(levels(row, c)) : classifiers[c].classes[0];
  return layout.categories()[c].numbers[level];
}

double FittedTable::entry(Index row, Index col, Hold hold) const {
  const Index j = layout.latent(col);
  if (j < 0) return level_at(row, -1 - j);
  const bool is_unseen = row == rows || col == cols;
  return columns[j].value(mean(row, j),
                          is_unseen && hold == Hold::bounds ? Hold::all : of_matrix(hold));
}

template <class T>
void FittedTable::write_rows(const Index* wanted, Hold hold, const View<T>& out,
                             const ConstView<T>& data) const {
  const RowMap row_map(columns, of_matrix(hold));
  const Index width = columns.size();
  const Blocks blocks(out.rows(), width * (model->components() + 16), 1 + (1 << 16) / width + 16);
  blocks.for_each([&](Index first, Index count) {
    Matrix<double> means(count, width);
    model->means(wanted + first, View<double>(means));
    for (Index k = 0; k < means.size() && pieces.count > 1; ++k)
      means.data()[k] = mean(wanted[first + k / width], k % width);
    row_map.apply(means);
    for (Index i = 0; i < count; ++i) {
      const Index row = wanted[first + i];
      for (Index j = 0; j < gaps_within.low.cols() && hold == Hold::all; ++j)
        means(i, j) = gaps_within.held(row, j, means(i, j));
      auto line = out.eigen().row(first + i);
      if (layout.categories().empty()) line = means.row(i).head(out.cols()).template cast<T>();
      for (Index col = 0; col < out.cols() && !layout.categories().empty(); ++col) {
        const Index j = layout.latent(col);
        line[col] = static_cast<T>(j < 0 ? level_at(row, -1 - j) : means(i, j));
      }
      for (Index col = 0; col < data.cols(); ++col) {  // An index is cheaper than a branch here.
        const T both[] = {data.row(first + i)[col], line[col]};
        line[col] = both[std::isnan(both[0])];
      }
    }
  });
}

std::vector<double> FittedTable::multiples(double level, bool with_weights) const {
  require(!with_weights || references.size() > 0, "the fit has no weights");
  std::vector<double> found;
  for (const auto& own : with_weights ? weighted_scores : scores)
    found.push_back(multiple_for(own, level));
  return found;
}

std::pair<double, double> FittedTable::interval(Index row, Index col,
                                                const std::vector<double>& multiples,
                                                double weight) const {
  const Index j = layout.latent(col);
  require(j >= 0, "a category has no interval");
  const Forecast found =
      model->forecast(pieces.are_linked(row, j) ? row : rows, j, weight > 0 ? noise(j, weight) : 1);
  const double half = multiples[found.kind] * std::sqrt(found.variance);
  const auto end = [&](double above) { return columns[j].value(found.mean, Hold::all, above); };
  // A cell whose estimate is outside the limits of a gap was observed.
  if (gaps_within.held(row, j, end(0)) != end(0)) return {end(-half), end(half)};
  return {gaps_within.held(row, j, end(-half)), gaps_within.held(row, j, end(half))};
}

#define LRCORE_INSTANTIATE(T)                                                                    \
  template void FittedTable::write_rows(const Index*, Hold, const View<T>&, const ConstView<T>&) \
      const;
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore

// A fitted table: a model, and the columns that give its answers back in the caller's terms.
#pragma once

#include "solvers/bayes/columns/classifier.hpp"
#include "solvers/bayes/columns/layout.hpp"
#include "solvers/bayes/held_out.hpp"
#include "solvers/bayes/pieces.hpp"

namespace lrcore {

// Row `rows` and column `cols` stand for lines that the table had not. Nothing here checks an
// index.
struct FittedTable {
  // Throws std::invalid_argument if the parts do not fit together.
  static FittedTable restored(Parts parts, const std::string& model, Index rows, Index cols);
  Parts parts() const;

  // Hold::bounds gives the entries of the fit as a matrix.
  double entry(Index row, Index col, Hold hold) const;
  // Of these rows, in as many columns as `out` has. If `data` has that shape too, any of it that is
  // not NaN is written instead.
  template <class T>
  void write_rows(const Index* wanted, Hold hold, const View<T>& out,
                  const ConstView<T>& data = {}) const;

  // For each kind of gap, the half-width of an interval at this level, in deviations.
  std::vector<double> multiples(double level, bool with_weights) const;
  // Of a number. The weight of the value to come is 0 if it is not known.
  std::pair<double, double> interval(Index row, Index col, const std::vector<double>& multiples,
                                     double weight) const;

  // Whole rows from some of their cells, in cols + 1 columns. The steps are as in NewRows.
  Matrix<double> new_rows(const Cells& cells, Hold hold, std::vector<double> steps = {},
                          bool are_on_the_clock = false) const;

  // These three take the table's own cells.

  // One joint draw of the whole table. Observed cells keep their values.
  Matrix<double> draw(const Cells& cells, std::uint64_t seed) const;
  // Of each row's level in this column: rows by levels. Those of a column of numbers are given.
  Matrix<double> probabilities(const Cells& cells, Index col,
                               const std::vector<double>& numbers) const;
  // Fits the classifiers, and fills the categories.
  void classify(const Cells& cells, bool by_commonest);

  // Its factors, in factored.cpp. Each column that is not linear in the model adds a term.
  std::vector<Index> bent_columns(Hold hold) const;
  Index linear_terms() const;
  Index terms(const std::vector<Index>& bent) const;
  // A shard's, which has peers, must have no bent column.
  LowRank<double> svd(const std::vector<Index>& bent, Hold hold, const Height& height) const;

  // The noise of a value with this weight, over the usual.
  double noise(Index latent_col, double weight) const {
    return floor_share + references[latent_col] / weight;
  }
  double mean(Index row, Index latent_col) const {
    return model->mean(pieces.are_linked(row, latent_col) ? row : rows, latent_col);
  }

  Index rows, cols, most_terms;
  Layout layout;
  Columns columns;  // The latent ones, and then the unseen one.
  std::shared_ptr<Model> model;
  Pieces pieces;
  bool is_bounded = true;  // Whether the matrix is within the bounds, as its fills always are.

  Scores scores;
  Scores weighted_scores = {};  // These three are for a fit with weights.
  double floor_share = 1;
  SmallVector references = {};

  GapLimits gaps_within = {};
  std::vector<Classifier> classifiers = {};
  Matrix<float> levels = {};  // Rows by categories.

 private:
  void keep(Store& store);
  Hold of_matrix(Hold hold) const {
    return hold == Hold::bounds && !is_bounded ? Hold::nothing : hold;
  }
  double level_at(Index row, Index category) const;
  Matrix<double> latent_means(const Cells& expanded, NewRows given) const;
  Matrix<double> features(const Cells& cells, const std::vector<Index>& wanted, Index target,
                          bool as_released) const;
  Classifier classifier_for(const Cells& cells, const std::vector<Index>& seen,
                            const Category& target, bool by_commonest) const;
  Matrix<double> scores_of(const Classifier& classifier, const Cells& cells,
                           const std::vector<Index>& wanted, const Category& target) const;
  Matrix<float> filled_levels(const Cells& cells) const;
};

}  // namespace lrcore

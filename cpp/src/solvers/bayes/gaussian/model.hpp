// A fitted Gaussian over the short side of a table, with or without mixtures that refine it.
#pragma once

#include <optional>

#include "solvers/bayes/gaussian/mixtures.hpp"
#include "solvers/bayes/model.hpp"

namespace lrcore {

class GaussianModel final : public Model {
 public:
  explicit GaussianModel(bool has_mixtures = false) {
    if (has_mixtures) mixtures.emplace();
  }

  const char* name() const override { return mixtures ? "mixture" : "gaussian"; }
  Index components() const override { return form.loadings.cols(); }
  Linear linear() const override { return {ConstView<double>(left_), ConstView<double>(right_)}; }
  bool is_linear() const override { return is_low_rank; }

  double mean(Index row, Index col) const override;
  void means(const Index* rows, const View<double>& out) const override;
  Forecast forecast(Index row, Index col, double noise) const override;
  Matrix<double> condition(const NewRows& given) const override;
  Matrix<double> draw(const NewRows& given) const override;
  void keep(Store& store, Index rows, Index cols) override;

  // Once the members below are set: conditions these lines of a table with so many rows and
  // columns. Any other line is taken to be empty; or if it `is_partial`, must not be asked for.
  void take_lines(GapRows lines, const std::vector<Index>& places, Index rows, Index cols,
                  bool is_partial);
  // The trusts of lines_of are those of a noise of 1 for each unit of variance.
  void weigh(GapRows& lines) const;

  bool is_wide = false;
  std::vector<Index>
      variables;  // Their places among the table's columns, or its rows if it is wide.
  Gaussian gaussian;
  SmallVector variances;  // Its own.
  LowRankForm form{{}, {}};
  bool is_low_rank = true;  // Then `form` is the covariance. Otherwise it is only its leading part.
  double ridge = 1;         // In lines for each variable.
  // Under weights: the noise that each unit of a cell's variance adds, and the usual variance.
  double noise_unit = 0, usual = 1;
  std::optional<Mixtures> mixtures;

 private:
  void arrange(Index rows, Index cols);
  // Calls take(line, its factors, its means, its variances) on each.
  template <class Take>
  void condition_lines(GapRows lines, bool for_the_table, const Mixtures* mixtures,
                       const Take& take) const;
  GapRows lines_for(const NewRows& given, bool by_columns) const;
  Matrix<double> as_new_variables(const LineList<double>& rows) const;

  Index rows_ = 0, cols_ = 0;
  std::vector<Index> numbers_;  // Of each line of the short side among the variables, or -1.
  Matrix<double> left_, right_;
  Matrix<float> estimate_;           // Unless it is of low rank. It has the table's shape.
  Matrix<std::uint8_t> deviations_;  // By their logarithms.
};

}  // namespace lrcore

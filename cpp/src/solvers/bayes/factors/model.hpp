// The fitted factor model of lrcore/complete.hpp.
#pragma once

#include "lrcore/complete.hpp"
#include "solvers/bayes/model.hpp"

namespace lrcore {

class FactorModel final : public Model {
 public:
  FactorModel() = default;
  // Each side's last line is at its prior.
  FactorModel(Beliefs of_rows, Beliefs of_cols);

  const char* name() const override { return "factors"; }
  Index components() const override { return rows.side() - 2; }
  Linear linear() const override { return {rows.moments.columns(0, rows.side()), right_}; }
  double mean(Index row, Index col) const override {
    return rows.moments.eigen().row(row).head(rows.side()).dot(right_.eigen().row(col));
  }
  Forecast forecast(Index row, Index col, double noise) const override;
  Matrix<double> condition(const NewRows& given) const override;
  Matrix<double> draw(const NewRows& given) const override;
  void keep(Store& store, Index height, Index width) override;

  double noise(Index row, Index col) const { return rows.noise[row] * cols.noise[col]; }
  Beliefs beliefs_about(const LineList<double>& new_rows) const;

  Beliefs rows, cols;
  std::optional<RowGuide> guide;
  bool is_lenient = false;  // See tuning::kLenientRidge.

 private:
  Factor<double> right_;
};

// Beliefs about new rows, given the columns'. Their values are in the columns' units.
Beliefs fold_in_rows(const LineList<double>& rows, const LinePrior& prior, const Beliefs& cols,
                     const std::optional<RowGuide>& guide);

}  // namespace lrcore

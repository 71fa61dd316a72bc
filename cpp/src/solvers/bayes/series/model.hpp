// A fitted series in time. Its series are on their columns' scales, but not latent: one that runs
// along a row would otherwise change its unit from step to step.
#pragma once

#include "solvers/bayes/factors/model.hpp"
#include "solvers/bayes/series/gaps.hpp"
#include "solvers/bayes/series/process.hpp"

namespace lrcore::series {

class SeriesModel final : public Model {
 public:
  const char* name() const override { return "series"; }
  Index components() const override { return plain.components(); }
  Index kinds_of_gap() const override { return kKinds + 1; }
  Linear linear() const override { return plain.linear(); }
  bool is_linear() const override { return false; }

  double mean(Index row, Index col) const override {
    return has(row, col) ? estimate(row, col) : plain.mean(row, col);
  }
  void means(const Index* rows, const View<double>& out) const override;
  Forecast forecast(Index row, Index col, double noise) const override;
  Matrix<double> condition(const NewRows& given) const override;
  Matrix<double> draw(const NewRows& given) const override;
  void keep(Store& store, Index rows, Index cols) override;

  bool has(Index row, Index col) const { return row < estimate.rows() && col < estimate.cols(); }
  // The latent variance by which a value with this multiple of the usual noise is noisier than a
  // precise one. The process has learned the noise of those.
  double excess(Index row, Index col, double noise) const {
    return std::max(noise - precise, 0.0) * plain.noise(row, col);
  }

  // Of series j, at a step on the clock.
  double level(Index j, double step) const { return centre[j] + slope[j] * step; }

  FactorModel plain;
  double precise = 1;  // The noise of a precise cell, over the usual.

  bool along_rows = true;
  std::vector<double> steps;  // Of each row on the caller's clock, or each column on the grid.
  SmallVector unit_centre, unit_scale;  // Of the table's columns.
  SmallVector centre, scale, slope;     // Of the series. The centre is that of step 0.
  Process process;
  Matrix<float> factors;  // Over the whole circle, if time runs along the columns.
  SmallVector shares;     // For each kind of gap, the process's share beside the plain model's.

  // These have the table's shape. A cell that the process does not reach has the kind kKinds.
  Matrix<double> estimate;   // Latent.
  Matrix<float> deviations;  // In those of `scale`.
  Kinds kinds;
  Matrix<float> worths;  // Only while cells are held out.
};

}  // namespace lrcore::series

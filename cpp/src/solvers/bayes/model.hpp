// What every model of a table does. It sees only latent values, which columns/column.hpp makes.
#pragma once

#include <memory>

#include <optional>

#include "solvers/bayes/columns/gap_limits.hpp"

namespace lrcore {

// Of a value that is yet to be observed.
struct Forecast {
  double mean, variance;
  Index kind = 0;    // Of its gap. Each kind has intervals of its own.
  double worth = 1;  // As evidence, beside a cell whose error is independent of the others'.
};

// Their weights are the inverses of multiples of the usual noise.
struct NewRows {
  LineList<double> cells;
  // With a step for each row, or NaN, they may inform each other. Without, each stands alone.
  std::vector<double> steps = {};
  bool are_on_the_clock = false;  // Of the fit. Otherwise the steps only give their order.
  bool may_be_rough = false;      // Then a costly model answers by its linear part.
  GapLimits limits = {};          // Latent.
  // For a draw: its seed, and whether any of a row's cells have been left out as another piece's.
  std::optional<std::uint64_t> seed = {};
  bool are_in_pieces = false;
  std::vector<double> spreads = {};  // By kind of gap: the held-out errors over those foreseen.
};

// The matrix left right'. The first column of `left` is all ones.
struct Linear {
  ConstView<double> left, right;
};

// A fitted model of m x n values. Row m and column n stand for lines that the table had not.
class Model {
 public:
  virtual ~Model() = default;

  virtual const char* name() const = 0;
  virtual Index components() const = 0;
  virtual Index kinds_of_gap() const { return 1; }

  // All of the model if it is linear, and otherwise the part of it that is.
  virtual Linear linear() const = 0;
  virtual bool is_linear() const { return true; }

  virtual double mean(Index row, Index col) const {
    const auto [left, right] = linear();
    return left.eigen().row(row).dot(right.eigen().row(col));
  }
  // Of these rows, in as many columns as `out` has.
  virtual void means(const Index* rows, const View<double>& out) const;
  // For a value whose noise is this multiple of the usual.
  virtual Forecast forecast(Index row, Index col, double noise) const = 0;
  // The means of rows that it has not seen, in n + 1 columns.
  virtual Matrix<double> condition(const NewRows& rows) const = 0;

  // The same for its own rows, as one joint draw of their gaps, noise included.
  virtual Matrix<double> draw(const NewRows& rows) const = 0;

  virtual void keep(Store& store, Index rows, Index cols) = 0;

  double floor = 1;  // Of the noise, under weights. See columns/weights.hpp.
};

}  // namespace lrcore

// The one way to hold cells out, and the one rule that judges by them.
#pragma once

#include "solvers/bayes/model.hpp"
#include "solvers/bayes/series/grid.hpp"

namespace lrcore {

// Flags about a tenth of the cells, or none in a tiny table, so that they lie as the gaps do.
//
// Where gaps fall independently, a single cell is like one. But a gap may come with others: along
// time, or in columns that go missing together. A single cell would keep those neighbours, which a
// real gap has lost. So such patches of gaps are copied whole onto other rows.
Buffer<std::uint8_t> cells_like_the_gaps(const Table& table,
                                         const std::optional<series::Timeline>& timeline,
                                         std::uint64_t seed);

// The same for values with NaN for a gap, whose rows are steps in time.
Matrix<bool> steps_like_the_gaps(const Matrix<float>& known);

// The share by which one error is lower than another, and its standard error.
struct Gain {
  double share, error;

  bool is_plain() const { return share > std::max(error, tuning::kLeastGain); }
};

// Standardised errors on held-out cells, from all the shards.
class Errors {
 public:
  explicit Errors(std::vector<double> values = {}) : values_(std::move(values)) {}

  // error(cell) is that of each of the table's, in its first so many columns. Their weights do not
  // follow a model's floor, so that any two can be compared.
  template <class Error>
  Errors(const Table& table, Index cols, const Error& error) {
    for (const HeldOutCell& cell : table.held_out()) {
      if (cell.col < cols)
        values_.push_back(std::sqrt(floored_weight(cell.variance, 1)) * error(cell));
    }
    values_ = gathered(table.rows().all, std::move(values_));
  }
  static Errors of(const Model& model, const Table& table, Index cols);

  double score() const;  // Their root mean square.

  // On the same cells. Far beyond the other's typical error the loss grows only as a logarithm, so
  // that no few cells decide.
  Gain gain_over(const Errors& other) const;

 private:
  std::vector<double> values_;
};

// For each kind of gap, held-out errors over their predicted deviations, ascending.
using Scores = std::vector<std::vector<double>>;

// The root mean square of the held-out errors in each column, or zero if it has none.
SmallVector errors_by_column(const Model& model, const Table& table);

// From the held-out cells in the first so many columns, with their own weights or as usual cells.
Scores calibrate(const Model& model, const Table& table, Index cols, bool with_weights);

// The half-width that leaves out this share of a standard normal, and the one that holds it.
double gaussian_beyond(double share);
inline double gaussian_multiple(double share) { return gaussian_beyond(1 - share); }

// The split conformal quantile of such scores. Beyond their reach, a Gaussian tail carries on.
double multiple_for(const std::vector<double>& scores, double level);

}  // namespace lrcore

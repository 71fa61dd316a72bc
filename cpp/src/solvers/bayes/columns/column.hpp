// A column turns its values into latent ones, which have a mean near 0 and a variance near 1, and
// turns a model's answers back. Models know of nothing else.
#pragma once

#include <algorithm>
#include <cmath>

#include "solvers/bayes/columns/cells.hpp"
#include "solvers/bayes/parts.hpp"
#include "solvers/bayes/tuning.hpp"

namespace lrcore {

// Which limits an answer keeps to. Those that the data only suggest would cost a fit its low rank,
// so they hold for fills and intervals alone.
enum class Hold { nothing, bounds, all };

struct Column {
  // Positive values whose errors are in proportion to them are modelled by their logarithms. Their
  // fit is then the median of each entry.
  bool is_logged = false;
  double zero = 0;  // The positive value that stands in for a zero, if the column had any.

  // These are on that scale. `doubt` is the scale of the errors, which differs from `scale` for a
  // constant column. Beyond the fences, a value is wild.
  double centre = 0, scale = 1, doubt = 1;
  double low_fence = -HUGE_VAL, high_fence = HUGE_VAL;

  // An exponential magnifies the error of an estimate that goes past the greatest observation. So
  // only this share of its logarithm's excess is believed.
  double record = 0, belief = 1;

  double low = -HUGE_VAL, high = HUGE_VAL;  // The caller's bounds.
  // As far as the data show. A flag has only zeros and ones, and a draw above its cut is a one.
  bool is_never_negative = false, is_flag = false;
  double flag_cut = 0.5;

  bool has_bounds() const { return low > -HUGE_VAL || high < HUGE_VAL; }

  // Not finite if it has no logarithm.
  double on_scale(double value) const {
    return is_logged ? std::log(value == 0 ? zero : value) : value;
  }
  double off_scale(double x) const {
    return is_logged ? std::exp(std::min(x, std::log(std::numeric_limits<double>::max()) - 1)) : x;
  }

  double tempered(double x) const {
    return belief < 1 && x > record ? record + belief * (x - record) : x;
  }

  double latent(double value) const {
    if (scale == 0) return 0;
    return std::clamp((on_scale(value) - centre) / scale, -tuning::kLargestLatent,
                      tuning::kLargestLatent);
  }
  // At so many deviations of the errors above a latent mean. An interval that reaches down to
  // zero's stand-in must hold zero.
  double value(double mean, Hold hold, double above = 0) const {
    const double found = off_scale(tempered(centre + scale * mean) + doubt * above);
    return held(is_logged && above < 0 && found <= zero ? 0 : found, hold);
  }
  double held(double value, Hold hold) const {
    if (hold == Hold::nothing) return value;
    const bool by_data = hold == Hold::all;
    return std::min(std::max(value, by_data && is_never_negative ? 0 : low),
                    by_data && is_flag ? 1 : high);
  }

  bool is_fenced_in(double value) const {
    const double x = on_scale(value);
    return scale > 0 ? low_fence < x && x < high_fence : std::isfinite(x);
  }
  // How far out a value lies, as a share of the way to its fence.
  double wildness(double value) const {
    const double x = on_scale(value);
    if (!std::isfinite(x)) return HUGE_VAL;
    return scale > 0 ? (x - centre) / ((x > centre ? high_fence : low_fence) - centre) : 0;
  }
};

using Columns = std::vector<Column>;

// Column::value for whole rows at a time.
class RowMap {
 public:
  RowMap(const Columns& columns, Hold hold);
  void apply(Matrix<double>& latent) const;  // It may lack the last columns.

 private:
  Eigen::Array<double, 1, Eigen::Dynamic> centre_, scale_, low_, high_;
  std::vector<std::pair<Index, Column>> logged_;
};

void keep(Store& store, Columns& columns, Index size);

// A column that the table had not: a typical one, with the widest limits of any.
Column unseen_column(const Columns& columns);

// Of each column's ordinary values, on its scale and over all shards.
struct Summary {
  Eigen::ArrayXd counts, lows, highs, means, deviations, skews, kurtoses;
};

// The same columns with those logged that are skewed and never negative; or all of them, if most
// are skewed. Those that share a unit go together. None if there are none.
Columns with_logarithms(const Summary& summary, Columns columns);

// Sets the record and belief of each logged column, from its held-out error in latent units.
void temper(const Summary& summary, const SmallVector& errors, Columns& columns);

// Clears is_never_negative and is_flag unless the values bear them out.
void find_ranges(const Summary& summary, Columns& columns);

}  // namespace lrcore

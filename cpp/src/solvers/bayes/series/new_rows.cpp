#include "solvers/bayes/series/new_rows.hpp"

#include <numeric>

#include "linalg/quantile.hpp"
#include "linalg/small.hpp"
#include "solvers/bayes/held_out.hpp"
#include "solvers/bayes/series/conditional.hpp"
#include "solvers/bayes/series/deviations.hpp"

namespace lrcore::series {
namespace {

using Steps = std::vector<double>;  // NaN is none.

// In deviations. Beyond it, single precision could not hold the other values beside this one.
constexpr double kWild = 1 / tuning::kLeastWhite;

// The plain model knows nothing of a series that has left its range. So it does not see those
// cells.
LineList<double> within_range(const LineList<double>& cells, std::vector<bool>& has_left) {
  LineList<double> kept{{Buffer<Index>(1, 0), {}}, {}, cells.others, {}};
  for (Index i = 0; i < cells.lines.lines(); ++i) {
    kept.add_line();
    for (Index k = cells.lines.offsets[i]; k < cells.lines.offsets[i + 1]; ++k) {
      const Index j = cells.lines.indices[k];
      if (std::sqrt(cells.weight(k)) * std::abs(cells.values[k]) >
          lrcore::tuning::kWildDeviations) {
        has_left[j] = true;
        continue;
      }
      kept.add_cell(j, cells.values[k]);
      if (cells.is_weighted()) kept.weights.push_back(cells.weights[k]);
    }
  }
  return kept;
}

// Standardised values on a grid, with NaN for a gap. Those that share a spot are averaged.
class Spots {
 public:
  Spots(Index steps, Index series)
      : sums_(Matrix<float>::Zero(steps, series)), counts_(sums_), excess_(sums_) {}

  void add(Index step, Index series, double value, double excess = 0) {
    if (!(std::abs(value) < kWild)) return;
    sums_(step, series) += static_cast<float>(value), counts_(step, series) += 1;
    excess_(step, series) += static_cast<float>(excess);
  }
  Matrix<float> known() const { return sums_.cwiseQuotient(counts_); }

  Matrix<float> filled(const Circle& circle, const Precision& precision, Index period) const {
    Matrix<float> values = first_fill(circle, known(), period);
    Conditional(circle, known(), excess_.cwiseQuotient(counts_.cwiseMax(1.0f).cwiseAbs2()))
        .move_to_mean(precision, tuning::kMean, values);
    return values;
  }

 private:
  Matrix<float> sums_, counts_, excess_;
};

// It borrows the model and the cells. Its estimates are latent.
class NewSteps {
 public:
  NewSteps(const SeriesModel& model, const LineList<double>& cells)
      : model_(model),
        cells_(cells),
        rows_(cells.lines.lines()),
        cols_(model.estimate.cols()),
        periods_(periods_in(model.process.kernels)),
        has_left_(cols_, false),
        plain_(model.plain.condition({within_range(cells, has_left_)})) {}

  const Matrix<double>& plain() const { return plain_; }

  // Beside the nearest fitted rows.
  Matrix<double> at(const Steps& steps) const {
    const std::vector<Index> near = context(steps);
    Steps all = steps;
    for (const Index row : near) all.push_back(model_.steps[row]);
    const std::vector<Index> places = on_grid(all, tuning::kContextSteps, periods_.longest);
    const Index last = *std::max_element(places.begin(), places.end());
    const Index least =
        std::max<Index>({tuning::kContextSteps, periods_.longest, Index(all.size())});
    if (last < 0 || last > lrcore::tuning::kSparsestGrid * least) return plain_;

    Spots spots(std::max(last + 1, periods_.longest), cols_);
    for_each_cell([&](Index i, Index j, double latent, double excess) {
      if (places[i] >= 0)
        spots.add(places[i], j, standardised(latent, steps[i], j), excess / ratio(j));
    });
    for (std::size_t k = 0; k < near.size(); ++k) {
      for (Index j = 0; j < cols_; ++j)
        spots.add(places[rows_ + k], j,
                  standardised(model_.estimate(near[k], j), model_.steps[near[k]], j));
    }
    const Matrix<float> known = spots.known();
    const Circle circle(padded_length(known, model_.process.kernels), model_.process.kernels);
    const Matrix<float> filled =
        spots.filled(circle, ProcessPrecision(circle, model_.process), periods_.shortest);
    const Kinds kinds = GapShapes(known).kinds;

    Matrix<double> estimate = plain_;
    for (Index i = 0; i < rows_; ++i) {
      for (Index j = 0; j < cols_ && places[i] >= 0; ++j) {
        const bool is_known = cells_.count_here(i) > 0 && !has_left_[j] && model_.slope[j] == 0;
        blend(estimate(i, j), is_known ? model_.shares[kinds(places[i], j)] : 1, j,
              model_.level(j, steps[i]), model_.scale[j], filled(places[i], j));
      }
    }
    return estimate;
  }

  // The steps, moved past the fitted ones, to where the rows best match their mean cycle.
  Steps in_phase(Steps steps) const {
    const Index cycle = periods_.longest;
    const double start =
        *std::max_element(model_.steps.begin(), model_.steps.end()) + tuning::kApart;
    Spots fitted(cycle, cols_);
    for (const Index row : context({start})) {
      for (Index j = 0; j < cols_; ++j)
        fitted.add(std::fmod(model_.steps[row], cycle), j,
                   standardised(model_.estimate(row, j), model_.steps[row], j));
    }
    const Matrix<float> means = fitted.known(), profile = means.array().isNaN().select(0, means);
    Matrix<float> sums = Matrix<float>::Zero(cycle, cols_), counts = sums;
    for_each_cell([&](Index i, Index j, double latent, double) {
      const double value = standardised(latent, start + steps[i], j);
      if (std::isnan(steps[i]) || !(std::abs(value) < kWild)) return;
      const auto phase = static_cast<Index>(std::fmod(steps[i], cycle));
      sums(phase, j) += static_cast<float>(value), counts(phase, j) += 1;
    });
    SmallVector misfits = SmallVector::Zero(cycle);
    for (Index phase = 0; phase < cycle; ++phase) {
      poll_interrupt();
      for (Index shift = 0; shift < cycle && counts.row(phase).any(); ++shift) {
        const auto usual = profile.row((phase + shift) % cycle).array();
        misfits[shift] +=
            (usual * (counts.row(phase).array() * usual - 2 * sums.row(phase).array())).sum();
      }
    }
    const Index best = std::min_element(misfits.begin(), misfits.end()) - misfits.begin();
    const double moved = start + std::fmod(best + cycle - std::fmod(start, cycle), cycle);
    for (double& step : steps) step += moved;
    return steps;
  }

  // They may have been shuffled, as by a split for cross-validation.
  bool order_helps(const Steps& steps) const {
    Spots spots(rows_, cols_);
    for_each_cell(
        [&](Index i, Index j, double y, double) { spots.add(i, j, y / std::sqrt(ratio(j))); });
    const Matrix<float> known = spots.known();
    const Matrix<bool> held = steps_like_the_gaps(known);
    if (2 * held.count() < lrcore::tuning::kFewValues) return false;
    LineList<double> kept{{Buffer<Index>(1, 0), {}}, {}, cols_, {}};
    for (Index i = 0; i < rows_; ++i) {
      kept.add_line();
      for (Index k = cells_.lines.offsets[i]; k < cells_.lines.offsets[i + 1]; ++k) {
        if (held(i, cells_.lines.indices[k])) continue;
        kept.add_cell(cells_.lines.indices[k], cells_.values[k]);
        if (cells_.is_weighted()) kept.weights.push_back(cells_.weights[k]);
      }
    }
    const NewSteps rest(model_, kept);
    const auto errors = [&](const Matrix<double>& estimate) {
      std::vector<double> found;
      for_each_cell([&](Index i, Index j, double, double) {
        if (held(i, j)) found.push_back(estimate(i, j) / std::sqrt(ratio(j)) - known(i, j));
      });
      return Errors(std::move(found));
    };
    return errors(rest.at(steps)).score() < tuning::kErrorInOrder * errors(rest.plain()).score();
  }

  // Each is standardised as the plain model sees it, and counts for nothing to the others. Its
  // loadings have the second moments of the fitted ones, and one more factor frees its level.
  Matrix<double> as_new_series() const {
    const Process& process = model_.process;
    std::vector<Index> timed;
    for (Index j = 0; j < cols_; ++j) {
      if (model_.steps[j] >= 0) timed.push_back(j);
    }
    std::vector<double> scales;
    for (const double scale : model_.scale) {
      if (scale > 0) scales.push_back(scale);
    }
    const double unit = median_of(scales);
    SmallVector centres(rows_), deviations(rows_);
    for (Index i = 0; i < rows_; ++i) {
      const Eigen::ArrayXd guess = Eigen::ArrayXd::NullaryExpr(
          timed.size(), [&](Index k) { return on_scale(plain_(i, timed[k]), timed[k]) / unit; });
      centres[i] = unit * guess.mean();
      deviations[i] =
          unit * std::max(std::sqrt((guess - guess.mean()).square().mean()),
                          1 / (lrcore::tuning::kWildDeviations * lrcore::tuning::kWildGap));
    }

    const auto step_of = [&](Index j) { return static_cast<Index>(model_.steps[j]); };
    Index length = periods_.longest;
    for (const Index j : timed) length = std::max(length, step_of(j) + 1);
    Spots spots(length, rows_);
    for_each_cell([&](Index i, Index j, double latent, double excess) {
      if (step_of(j) < 0) return;
      spots.add(step_of(j), i, (on_scale(latent, j) - centres[i]) / deviations[i],
                excess * std::pow(model_.unit_scale[j] / deviations[i], 2));
    });
    const Circle circle(model_.factors.rows(), process.kernels);
    const SmallSvd<double> svd = small_svd(process.loadings);
    const Matrix<double> root = svd.V * svd.s.asDiagonal() / std::sqrt(process.loadings.rows());
    Matrix<float> scaled = Matrix<float>::Ones(circle.length(), root.cols() + 1);
    scaled.leftCols(root.cols()) = times<double>(model_.factors.cast<double>(), root).cast<float>();
    const Matrix<float> filled = spots.filled(
        circle, NewSeriesPrecision(circle, scaled, process.own_mix.rowwise().mean(), rows_),
        periods_.shortest);

    // Which steps are blackouts is a matter of the fitted series, not of these.
    const Kinds kinds = GapShapes(spots.known()).kinds;
    Matrix<double> estimate = plain_;
    for (const Index j : timed) {
      const auto fitted = model_.kinds.col(j).array();
      const bool is_dark = (fitted >= kDepthClasses && fitted < kKinds).any();
      for (Index i = 0; i < rows_; ++i) {
        if (cells_.count_here(i) == 0) continue;
        const double share = is_dark ? 1 : model_.shares[kinds(step_of(j), i) % kDepthClasses];
        blend(estimate(i, j), share, j, centres[i], deviations[i], filled(step_of(j), i));
      }
    }
    return estimate;
  }

 private:
  // Calls visit(row, col, latent value, latent excess of its noise).
  template <class Visit>
  void for_each_cell(const Visit& visit) const {
    for (Index i = 0; i < rows_; ++i) {
      for (Index k = cells_.lines.offsets[i]; k < cells_.lines.offsets[i + 1]; ++k) {
        const Index j = cells_.lines.indices[k];
        visit(i, j, cells_.values[k],
              model_.excess(model_.estimate.rows(), j, 1 / cells_.weight(k)));
      }
    }
  }

  double on_scale(double latent, Index j) const {
    return model_.unit_centre[j] + model_.unit_scale[j] * latent;
  }
  double standardised(double latent, double step, Index j) const {
    return model_.scale[j] > 0 ? (on_scale(latent, j) - model_.level(j, step)) / model_.scale[j]
                               : NAN;
  }
  double ratio(Index j) const { return std::pow(model_.scale[j] / model_.unit_scale[j], 2); }

  // Moves a latent value of column j towards the standardised value of a series.
  void blend(double& latent, double share, Index j, double centre, double scale,
             double value) const {
    if (scale == 0 || model_.unit_scale[j] == 0) return;
    latent +=
        share * ((centre - model_.unit_centre[j] + scale * value) / model_.unit_scale[j] - latent);
  }

  // The fitted rows that are nearest to these steps, and all that are next to a scattered one.
  std::vector<Index> context(const Steps& steps) const {
    const Steps& own = model_.steps;
    Steps wanted, with_values;
    for (std::size_t i = 0; i < steps.size(); ++i) {
      if (std::isnan(steps[i])) continue;
      wanted.push_back(steps[i]);
      if (Index(steps.size()) == rows_ && cells_.count_here(i) > 0) with_values.push_back(steps[i]);
    }
    if (wanted.empty()) return {};
    std::sort(wanted.begin(), wanted.end());
    std::sort(with_values.begin(), with_values.end());
    // Values at fitted steps may be another site's, and then so may the empty rows among them.
    const bool is_displacing = std::any_of(own.begin(), own.end(), [&](double step) {
      return step >= 0 && std::binary_search(with_values.begin(), with_values.end(), step);
    });
    std::vector<std::pair<double, Index>> by_distance;
    Index count = std::max(tuning::kContextSteps, tuning::kContextCycles * periods_.longest);
    for (Index row = 0; row < Index(own.size()); ++row) {
      const auto after = std::lower_bound(wanted.begin(), wanted.end() - 1, own[row]);
      const double distance = std::min(std::abs(*after - own[row]),
                                       std::abs(after[-(after > wanted.begin())] - own[row]));
      if (own[row] < 0 || (is_displacing && distance == 0)) continue;
      by_distance.emplace_back(distance, row);
      count += distance < tuning::kContextCycles;
    }
    std::sort(by_distance.begin(), by_distance.end());
    std::vector<Index> near(std::min<Index>(count, by_distance.size()));
    for (std::size_t k = 0; k < near.size(); ++k) near[k] = by_distance[k].second;
    return near;
  }

  const SeriesModel& model_;
  const LineList<double>& cells_;
  const Index rows_, cols_;
  const Periods periods_;
  std::vector<bool> has_left_;
  const Matrix<double> plain_;
};

}  // namespace

// The estimate, plus the way that a draw from the process strays from the process's own mean. That
// has the covariance of the errors, whatever the values, so it is taken of zeros. Each cell's stray
// is then stretched to the width of its interval.
Matrix<double> SeriesModel::draw(const NewRows& given) const {
  Steps known = steps;
  std::replace(known.begin(), known.end(), -1.0, double{NAN});
  const Index longest = periods_in(process.kernels).longest;
  const std::vector<Index> places = on_grid(known, tuning::kContextSteps, longest);
  const auto spot = [&](Index i, Index j) {
    return along_rows ? std::pair(places[i], j) : std::pair(places[j], i);
  };
  Matrix<float> zeros = Matrix<float>::Constant(
      std::max(longest, 1 + *std::max_element(places.begin(), places.end())), scale.size(), NAN);
  const LineList<double>& cells = given.cells;
  for (Index i = 0; i < estimate.rows(); ++i) {
    for (Index k = cells.lines.offsets[i]; k < cells.lines.offsets[i + 1]; ++k) {
      if (const auto [t, j] = spot(i, cells.lines.indices[k]); t >= 0) zeros(t, j) = 0;
    }
  }
  const Circle circle(padded_length(zeros, process.kernels), process.kernels);
  Matrix<float> strays = Matrix<float>::Zero(circle.length(), zeros.cols());
  Random random(*given.seed);
  const ProcessPrecision precision(circle, process);
  const GapShapes shapes(zeros);
  Conditional(circle, zeros).move_to_draw(precision, tuning::kThorough, random, strays);
  const Matrix<float> foreseen = series::deviations(circle, precision, shapes);

  Matrix<double> found = plain.draw(given);
  for (Index i = 0; i < estimate.rows(); ++i) {
    for (Index col = 0; col < estimate.cols(); ++col) {
      const auto [t, j] = spot(i, col);
      if (t < 0 || kinds(i, col) == kKinds) continue;
      const double width =
          given.spreads[kinds(i, col)] * deviations(i, col) * scale[j] / unit_scale[col];
      found(i, col) = estimate(i, col) + width * strays(t, j) / foreseen(t, j);
    }
  }
  return found;
}

Matrix<double> condition_in_order(const SeriesModel& model, const NewRows& given) {
  const NewSteps rows(model, given.cells);
  if (!model.along_rows) return rows.as_new_series();
  if (given.are_on_the_clock) return rows.at(given.steps);
  if (Index(given.steps.size()) < lrcore::tuning::kFewestSteps) return rows.plain();
  const Steps steps = rows.in_phase(given.steps);
  return rows.order_helps(steps) ? rows.at(steps) : rows.plain();
}

std::vector<Index> on_grid(const Steps& steps, double longest_gap, Index cycle) {
  std::vector<Index> order, places(steps.size(), -1);
  for (std::size_t k = 0; k < steps.size(); ++k) {
    if (!std::isnan(steps[k])) order.push_back(k);
  }
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return steps[a] < steps[b]; });
  Index place = 0;
  for (std::size_t k = 0; k < order.size(); ++k) {
    const double gap = k > 0 ? steps[order[k]] - steps[order[k - 1]] : 0;
    places[order[k]] = place +=
        gap > longest_gap ? longest_gap + std::fmod(gap - longest_gap, cycle) : gap;
  }
  return places;
}

}  // namespace lrcore::series

#include "solvers/bayes/series/in_order.hpp"

#include "linalg/small.hpp"
#include "solvers/bayes/in_units.hpp"
#include "solvers/bayes/series/evidence.hpp"
#include "solvers/bayes/series/learner.hpp"
#include "solvers/bayes/series/tuning.hpp"
#include "solvers/bayes/stages.hpp"

namespace lrcore::series {
namespace {

// Those whose lasting kernels hold a share of the variance.
std::vector<Index> seasons_in_use(const Process& process, const std::vector<Index>& periods) {
  const SmallVector variances =
      process.factor_mix.lazyProduct(process.loadings.colwise().squaredNorm().transpose()) +
      process.own_mix.rowwise().sum();
  std::vector<Index> used;
  for (const Index period : periods) {
    double own = 0;
    for (Index q = 0; q < variances.size(); ++q) {
      const Kernel& kernel = process.kernels[q];
      if (kernel.period == period && kernel.cycles > tuning::kPassingCycles) own += variances[q];
    }
    if (own > tuning::kReportedShare * variances.sum()) used.push_back(period);
  }
  return used;
}

// Whole matrices here have the table's shape, and the units of its values.
class Contest {
 public:
  Contest(const Table& table, Timeline timeline, Index max_rank, std::uint64_t seed)
      : table_(table),
        units_(table.units()),
        grid_(table, std::move(timeline)),
        max_rank_(max_rank),
        seed_(seed) {
    std::vector<bool> is_asked(grid_.values.rows(), false);
    for (const Index step : grid_.timeline.steps) {
      if (step >= 0) is_asked[step] = true;
    }
    is_held_ = like_the_gaps(grid_.values, is_asked, Random(~seed));
    table.for_each_modelled([&](Index place, Index row, Index col, double value) {
      const auto [t, j] = grid_.spot_of(row, col);
      if (t < 0 || !is_held_(t, j)) return;
      places_.push_back(place);
      held_out_.push_back({row, col, value});
    });
  }

  const std::vector<Index>& held_out_places() const { return places_; }

  // None unless the process lowers the sketch's held-out error.
  std::optional<SeriesFit> against(const Sketch& sketch, const Hints& hints) const {
    const Matrix<float> rest = is_held_.select(NAN, grid_.values);
    const Kinds kinds = GapShapes(rest).kinds;
    const Matrix<double> unaided =
        level_in_blackouts(formed_in_units(sketch.unaided, units_), kinds);
    const SmallVector of_plain = errors_of(unaided);
    if (of_plain.squaredNorm() <= tuning::kLeastWhite * of_plain.size()) return std::nullopt;

    const std::vector<Index> periods = find_periods(table_, grid_.timeline, hints);
    const Index sweeps =
        std::clamp(tuning::kSweptCells / rest.size(), tuning::kFewestSweeps, tuning::kMostSweeps);
    Learner learner(rest, guess_from(unaided, kinds), periods, factor_count(), seed_);
    Estimate estimate = learner.fit(rest, sweeps);

    std::vector<Witness> witnesses;
    SmallVector deviations(held_out_.size());
    for (const Cell& cell : held_out_) {
      const auto [t, j] = grid_.spot_of(cell.row, cell.col);
      deviations[witnesses.size()] =
          estimate.deviations(t, j) * (grid_.scale[j] / units_.scale[cell.col]);
      witnesses.emplace_back(estimate.shapes, t, j);
    }
    SeriesFit fit;
    fit.shares = best_shares(witnesses, of_plain,
                             errors_of(blended(unaided, estimate, SmallVector::Ones(kKinds))));
    const SmallVector errors = errors_of(within_rank(blended(unaided, estimate, fit.shares)));
    const bool is_likely = grid_.timeline.along_rows || hints.timeline || hints.period > 0;
    const double gain = is_likely ? tuning::kLeastGain : tuning::kLeastGainOfColumns;
    if (!(errors.norm() < (1 - gain) * of_plain.norm())) return std::nullopt;
    fit.scores = scores_by_kind(witnesses, errors.cwiseAbs().cwiseQuotient(deviations));

    estimate = learner.fit(grid_.values, sweeps / tuning::kLastSweepRatio);
    fit.whole = within_rank(
        blended(formed_in_units(sketch.completion.solution.x, units_), estimate, fit.shares));
    fit.deviations.setZero(unaided.rows(), unaided.cols());
    fit.kinds.setConstant(unaided.rows(), unaided.cols(), kKinds);
    for_each_reached([&](Index row, Index col, Index t, Index j) {
      fit.deviations(row, col) = estimate.deviations(t, j);
      fit.kinds(row, col) = estimate.shapes.kinds(t, j);
    });
    fit.timeline = grid_.timeline, fit.centre = grid_.centre, fit.scale = grid_.scale;
    fit.process = learner.process();
    fit.seasons = seasons_in_use(fit.process, periods);
    if (!fit.timeline.along_rows) fit.factors = learner.factors();
    return fit;
  }

 private:
  struct Cell {
    Index row, col;
    double value;
  };

  Index factor_count() const {
    return std::max<Index>(1, std::min({tuning::kMostFactors, grid_.values.cols() / 2,
                                        grid_.values.rows() / tuning::kStepsPerFactor}));
  }

  // Calls visit(row, col, step, series) on each cell that has a step, in a series on the grid
  // and a column that is not constant.
  template <class Visit>
  void for_each_reached(const Visit& visit) const {
    for (Index row = 0; row < table_.rows().all.all; ++row) {
      poll_interrupt();
      for (Index col = 0; col < table_.cols().all.all; ++col) {
        const auto [t, j] = grid_.spot_of(row, col);
        if (t >= 0 && grid_.scale[j] > 0 && units_.scale[col] > 0) visit(row, col, t, j);
      }
    }
  }

  // The plain model knows nothing of a blackout. It would seem to, in a held-out column that has
  // kept its own centre and scale. So there it is judged as each series' mean.
  Matrix<double> level_in_blackouts(Matrix<double> plain, const Kinds& kinds) const {
    for_each_reached([&](Index row, Index col, Index t, Index j) {
      if (kinds(t, j) >= kDepthClasses) plain(row, col) = grid_.centre[j];
    });
    return plain;
  }

  // Blackouts are left NaN.
  Matrix<float> guess_from(const Matrix<double>& plain, const Kinds& kinds) const {
    Matrix<float> guess = Matrix<float>::Constant(kinds.rows(), kinds.cols(), NAN);
    for_each_reached([&](Index row, Index col, Index t, Index j) {
      if (kinds(t, j) < kDepthClasses)
        guess(t, j) = (plain(row, col) - grid_.centre[j]) / grid_.scale[j];
    });
    return guess;
  }

  Matrix<double> blended(Matrix<double> plain, const Estimate& estimate,
                         const SmallVector& shares) const {
    for_each_reached([&](Index row, Index col, Index t, Index j) {
      const double value = grid_.centre[j] + grid_.scale[j] * estimate.values(t, j);
      plain(row, col) += shares[estimate.shapes.kinds(t, j)] * (value - plain(row, col));
    });
    return plain;
  }

  // Beside the columns' centres, it may have the components and one more term.
  Matrix<double> within_rank(Matrix<double> whole) const {
    if (max_rank_ + 2 >= std::min(whole.rows(), whole.cols())) return whole;
    whole.rowwise() -= units_.centre.transpose();
    whole.array().rowwise() /=
        (units_.scale.array() > 0).select(units_.scale, 1).transpose().array();
    const SmallSvd<double> svd = small_svd(std::move(whole));
    const LowRank<double> x{Factor<double>(ConstView<double>(svd.U)), svd.s,
                            Factor<double>(ConstView<double>(svd.V))};
    return formed_in_units(truncate(x, max_rank_ + 1), units_);
  }

  // At the held-out cells, standardised.
  SmallVector errors_of(const Matrix<double>& whole) const {
    SmallVector errors(held_out_.size());
    for (Index k = 0; k < errors.size(); ++k) {
      const auto [row, col, value] = held_out_[k];
      errors[k] = (whole(row, col) - value) / units_.scale[col];
    }
    return errors;
  }

  const Table& table_;
  const Units& units_;
  const Grid grid_;
  const Index max_rank_;
  const std::uint64_t seed_;
  Matrix<bool> is_held_;
  std::vector<Index> places_;
  std::vector<Cell> held_out_;
};

}  // namespace

OrderedCompletion complete_in_order(const Table& table, const Ordering& ordering,
                                    const Hints& hints, Index max_rank, bool stop_at_noise,
                                    const Controls<double>& controls) {
  const Contest contest(table, *ordering.timeline, max_rank, controls.seed);
  Sketch sketch = sketch_table(table, ordering.chains, contest.held_out_places(), max_rank,
                               stop_at_noise, controls);
  const std::vector<double> history = sketch.completion.solution.history;
  Controls<double> remaining = controls;
  remaining.max_iter -= history.size();
  Status& status = sketch.completion.solution.status;
  if (status == Status::stopped || remaining.max_iter < 1) {
    if (status == Status::stationary) status = Status::max_iter;  // It is only a sketch.
    return {std::move(sketch.completion), {}};
  }
  if (std::optional<SeriesFit> fit = contest.against(sketch, hints))
    return {std::move(sketch.completion), std::move(fit)};

  Completion plain = complete_table(table, ordering.chains, max_rank, stop_at_noise, remaining);
  plain.solution.history.insert(plain.solution.history.begin(), history.begin(), history.end());
  return {std::move(plain), {}};
}

}  // namespace lrcore::series

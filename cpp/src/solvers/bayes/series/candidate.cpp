#include "solvers/bayes/series/candidate.hpp"

#include <numeric>

#include "linalg/small.hpp"
#include "solvers/bayes/factors/candidate.hpp"
#include "solvers/bayes/series/learner.hpp"
#include "solvers/bayes/series/model.hpp"
#include "solvers/bayes/series/trends.hpp"
#include "solvers/bayes/series/tuning.hpp"

namespace lrcore::series {
namespace {

// Those whose lasting kernels hold a share of the variance.
std::vector<Index> seasons_in_use(const Process& process) {
  const SmallVector variances =
      process.factor_mix.lazyProduct(process.loadings.colwise().squaredNorm().transpose()) +
      process.own_mix.rowwise().sum();
  std::map<Index, double> by_period;
  for (Index q = 0; q < variances.size(); ++q) {
    const Kernel& kernel = process.kernels[q];
    if (kernel.cycles > tuning::kPassingCycles) by_period[kernel.period] += variances[q];
  }
  std::vector<Index> used;
  for (const auto& [period, variance] : by_period) {
    if (variance > tuning::kReportedShare * variances.sum()) used.push_back(period);
  }
  return used;
}

class SeriesCandidate final : public Candidate {
 public:
  explicit SeriesCandidate(Task& task, std::shared_ptr<Candidate> plain)
      : task_(task),
        table_(task.table),
        timeline_(*task.ordering.timeline),
        grid_(table_, timeline_),
        plain_(std::move(plain)),
        sweeps_(std::clamp(tuning::kSweptCells / grid_.values.size(), tuning::kFewestSweeps,
                           4 * tuning::kFewestSweeps)) {
    const Columns& columns = table_.columns();
    const auto of_columns = [&](double Column::* member) -> SmallVector {
      return SmallVector::NullaryExpr(columns.size(), [&](Index j) { return columns[j].*member; });
    };
    model_.along_rows = timeline_.along_rows;
    const std::vector<Index>& steps = timeline_.clock.empty() ? timeline_.steps : timeline_.clock;
    model_.steps.assign(steps.begin(), steps.end());
    model_.unit_centre = of_columns(&Column::centre),
    model_.unit_scale = of_columns(&Column::scale);
  }

  void learn(Effort) override {
    if (learner_) return;
    if (!plain_) (plain_ = factor_kind().enter(task_, nullptr))->learn(Effort::sketch);
    take_up_plain();
    if (!task_.goes_on()) return;
    Matrix<float> known = grid_.values;
    for (const HeldOutCell& cell : table_.held_out()) {
      if (const auto [t, j] = timeline_.spot_of(cell.row, cell.col); t >= 0) known(t, j) = NAN;
    }
    take_up_trends(known);
    learner_.emplace(known, guess(known), find_periods(table_, task_.ordering), factor_count(),
                     task_.driver.controls().seed);
    const Estimate estimate = learner_->fit(known, excess(), sweeps_);
    model_.shares = best_shares(estimate);
    blend(estimate);
    const auto in_short_gaps = [&](const Matrix<double>& means) {
      std::vector<double> errors;
      for (const HeldOutCell& cell : table_.held_out()) {
        if (model_.kinds(cell.row, cell.col) == 0)
          errors.push_back(means(cell.row, cell.col) - cell.latent);
      }
      return Errors(std::move(errors));
    };
    is_better_in_short_gaps_ =
        in_short_gaps(model_.estimate).gain_over(in_short_gaps(of_plain_)).is_plain();
  }

  // Its blend holds the plain model, and a few long gaps would hide what it gains in the rest. With
  // too few values to hold any out, the evidence of order must do.
  bool earns(Gain gain) const override {
    return !table_.has_held_out() || gain.is_plain() || is_better_in_short_gaps_;
  }

  void resume(const Start& start) override {
    const auto& from = dynamic_cast<const SeriesModel&>(start.model);
    require(periods_in(from.process.kernels).longest <= timeline_.length(),
            "init has a period that is longer than the data; leave init out");
    (plain_ = factor_kind().enter(task_, nullptr))->resume({from.plain, start.rows, start.cols});
    take_up_plain();
    model_.shares = from.shares;
    Matrix<float> known = grid_.values;
    take_up_trends(known);
    Matrix<float> guessed = guess(known);
    for_each_reached([&](Index row, Index col, Index t, Index j) {
      if (start.rows[row] >= 0 && start.cols[col] >= 0)
        guessed(t, j) = standardised(from.mean(start.rows[row], start.cols[col]), col, t, j);
    });
    learner_.emplace(grid_.values, guessed,
                     for_series(from.process, from.along_rows ? start.cols : start.rows),
                     task_.driver.controls().seed);
  }

  // It counts as one more iteration.
  void finish() override {
    plain_->finish();
    take_up_plain();
    if (!learner_) return;
    blend(learner_->fit(grid_.values, excess(), sweeps_ / tuning::kLastSweepRatio));
    model_.worths.resize(0, 0);
    task_.plan.periods = seasons_in_use(model_.process);

    Eigen::Array2d squares(0, 0);
    table_.cells().for_each([&](Index k, Index row, Index col) {
      if (!table_.is_modelled(k, col)) return;
      const double value = table_.latent(k, col);
      squares += Eigen::Array2d(value - model_.estimate(row, col), value).square() /
                 (model_.floor + table_.variance(k, col));
    });
    task_.iterate([&] { return Progress{std::sqrt(squares[0] / squares[1]), true}; });
  }

  std::unique_ptr<Model> model(Scope) const override {
    if (model_.estimate.size() == 0) return plain_->model(Scope::all);
    return std::make_unique<SeriesModel>(model_);
  }

 private:
  void take_up_trends(Matrix<float>& known) {
    times_.setZero(known.rows());
    for (std::size_t k = 0; k < timeline_.steps.size(); ++k) {
      if (timeline_.steps[k] >= 0) times_[timeline_.steps[k]] = model_.steps[k];
    }
    model_.slope = take_out_trends(grid_, known, times_);
    model_.centre = grid_.centre, model_.scale = grid_.scale;
  }

  void take_up_plain() {
    model_.plain = std::move(dynamic_cast<FactorModel&>(*plain_->model(Scope::all)));
    model_.floor = model_.plain.floor;
    model_.precise = (model_.floor + 1) / (model_.floor + table_.precisions().usual);
    std::vector<Index> rows(table_.rows().all.all);
    std::iota(rows.begin(), rows.end(), 0);
    of_plain_.resize(rows.size(), table_.cols().all.all);
    model_.plain.means(rows.data(), View<double>(of_plain_));
  }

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
        const auto [t, j] = timeline_.spot_of(row, col);
        if (t >= 0 && grid_.scale[j] > 0 && model_.unit_scale[col] > 0) visit(row, col, t, j);
      }
    }
  }

  // Between a latent value of this column and one of this series.
  double standardised(double latent, Index col, Index t, Index j) const {
    return (model_.unit_centre[col] - model_.level(j, times_[t]) +
            model_.unit_scale[col] * latent) /
           grid_.scale[j];
  }
  double latent(const Estimate& estimate, Index col, Index t, Index j) const {
    return (model_.level(j, times_[t]) - model_.unit_centre[col] +
            grid_.scale[j] * estimate.values(t, j)) /
           model_.unit_scale[col];
  }

  // The plain model's, which has nothing to say of a blackout.
  Matrix<float> guess(const Matrix<float>& known) const {
    const auto is_blackout = blackouts(missing_shares(known));
    Matrix<float> guess = Matrix<float>::Constant(known.rows(), known.cols(), NAN);
    for_each_reached([&](Index row, Index col, Index t, Index j) {
      if (!is_blackout[t] || !std::isnan(known(t, j)))
        guess(t, j) = model_.slope[j] == 0 ? standardised(of_plain_(row, col), col, t, j) : NAN;
    });
    return guess;
  }

  Matrix<float> excess() const {
    if (!table_.is_weighted()) return {};
    Matrix<float> found = Matrix<float>::Zero(grid_.values.rows(), grid_.values.cols());
    table_.cells().for_each([&](Index k, Index row, Index col) {
      const auto [t, j] = timeline_.spot_of(row, col);
      if (t < 0 || grid_.scale[j] == 0) return;
      const double noise = model_.precise / floored_weight(table_.variance(k, col), model_.floor);
      found(t, j) =
          model_.excess(row, col, noise) * std::pow(model_.unit_scale[col] / grid_.scale[j], 2);
    });
    return found;
  }

  // For each kind of gap, the process's share in the blend of least squared error. A kind of which
  // the cells say little is drawn towards all. In a blackout the plain model gets none.
  SmallVector best_shares(const Estimate& estimate) const {
    Eigen::ArrayXd pulls = Eigen::ArrayXd::Zero(kDepthClasses), squares = pulls, worths = pulls;
    for (const auto& [row, col, value, truth, variance] : table_.held_out()) {
      const auto [t, j] = timeline_.spot_of(row, col);
      if (t < 0 || grid_.scale[j] == 0 || estimate.shapes.kinds(t, j) >= kDepthClasses) continue;
      const int kind = estimate.shapes.kinds(t, j);
      const double change = latent(estimate, col, t, j) - of_plain_(row, col),
                   weight = floored_weight(variance, 1);
      pulls[kind] += weight * change * (truth - of_plain_(row, col));
      squares[kind] += weight * change * change;
      worths[kind] += estimate.shapes.worth(t, j);
    }
    const auto share = [](double pull, double square) {
      return square > 0 ? std::clamp(pull / square, 0.0, 1.0) : 1;
    };
    const double of_all = share(pulls.sum(), squares.sum());
    SmallVector shares = SmallVector::Ones(kKinds);
    for (int kind = 0; kind < kDepthClasses; ++kind) {
      const double own = worths[kind] / (worths[kind] + lrcore::tuning::kWorthOfAll);
      shares[kind] = own * share(pulls[kind], squares[kind]) + (1 - own) * of_all;
    }
    return shares;
  }

  // What the plain model moves a cell by is in doubt too.
  void blend(const Estimate& estimate) {
    const Index rows = of_plain_.rows(), cols = of_plain_.cols();
    Matrix<double>& whole = model_.estimate = of_plain_;
    model_.worths = model_.deviations.setZero(rows, cols);
    model_.kinds.setConstant(rows, cols, kKinds);
    std::vector<bool> is_wild(rows, false);  // The process has not seen such a row.
    for (const Index row : table_.wild_rows().second) is_wild[row] = true;
    for_each_reached([&](Index row, Index col, Index t, Index j) {
      if (is_wild[row]) return;
      const int kind = model_.kinds(row, col) = estimate.shapes.kinds(t, j);
      const double own = latent(estimate, col, t, j),
                   moved = (1 - model_.shares[kind]) * (whole(row, col) - own),
                   doubt = moved * model_.unit_scale[col] / grid_.scale[j];
      whole(row, col) = own + moved;
      model_.deviations(row, col) =
          std::sqrt(std::pow(estimate.deviations(t, j), 2) + doubt * doubt);
      model_.worths(row, col) = estimate.shapes.worth(t, j);
    });
    model_.process = learner_->process();
    if (!timeline_.along_rows) model_.factors = learner_->factors();

    // Beside the columns' centres, it may have the components and one more term.
    if (const Index terms = task_.max_rank + 1; terms + 1 < std::min(rows, cols)) {
      const SmallSvd<double> svd = small_svd(std::move(whole));
      whole = times<double>(svd.U.leftCols(terms) * svd.s.head(terms).asDiagonal(),
                            svd.V.leftCols(terms).transpose());
    }
  }

  Task& task_;
  const Table& table_;
  const Timeline& timeline_;
  Grid grid_;
  SmallVector times_;  // Of each step that has a row, on the clock.
  std::shared_ptr<Candidate> plain_;
  const Index sweeps_;
  Matrix<double> of_plain_;
  std::optional<Learner> learner_;
  SeriesModel model_;
  bool is_better_in_short_gaps_ = false;
};

}  // namespace

ModelKind series_kind() {
  return {"series",
          [](const Task& task) {
            const bool is_idle =
                !task.ordering.obstacle && task.least_error < lrcore::tuning::kNearlyExact;
            return is_idle ? "a simpler model leaves nothing to gain" : task.ordering.obstacle;
          },
          [](Task& task, const std::shared_ptr<Candidate>& best) -> std::shared_ptr<Candidate> {
            return std::make_shared<SeriesCandidate>(task, best);
          },
          []() -> std::unique_ptr<Model> { return std::make_unique<SeriesModel>(); }};
}

}  // namespace lrcore::series

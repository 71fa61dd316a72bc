#include "solvers/bayes/factors/candidate.hpp"

#include "solvers/bayes/factors/diagonal.hpp"
#include "solvers/bayes/factors/full.hpp"
#include "solvers/bayes/factors/model.hpp"
#include "solvers/bayes/held_out.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {
namespace {

class FactorCandidate final : public Candidate {
 public:
  explicit FactorCandidate(Task& task)
      : task_(task),
        table_(task.table),
        shorter_side_(std::min(table_.rows().modelled.all, table_.cols().modelled.all)),
        max_rank_(std::min(task.max_rank, shorter_side_)),
        random_(task.driver.controls().seed) {}

  void learn(Effort effort) override {
    effort_ = effort;
    if (!sweeps_) begin();
    if (!is_grown_ && is_unfinished()) find_components();
    if (effort == Effort::whole && is_unfinished() && table_.has_held_out()) try_mask_priors();
    if (is_unfinished()) settle();
  }

  void resume(const Start& start) override {
    const auto& from = dynamic_cast<const FactorModel&>(start.model);
    Posterior posterior{taken_from(from.rows, start.rows, table_.rows()),
                        taken_from(from.cols, start.cols, table_.cols()), from.floor};
    scale_noise(posterior, floored_weight(table_.precisions().usual, from.floor));
    if (from.rows.diagonal) {
      auto diagonal = std::make_unique<DiagonalSweeps>(table_, task_.ordering.chains, &posterior);
      diagonal->set_lenient(from.is_lenient);
      sweeps_ = std::move(diagonal);
    } else {
      sweeps_ = std::make_unique<FullSweeps>(table_, task_.ordering.chains, std::move(posterior));
    }
    if (from.guide && MaskPriors::suit(table_))
      sweeps_->take_priors(MaskPriors::of(table_, random_));
    settle();
  }

  void finish() override {
    if (task_.goes_on() && table_.has_held_out()) {
      sweeps_->add_held_out();
      settle();
    }
    if (task_.goes_on()) sweeps_->prune();
    task_.plan.uses_mask = sweeps_->has_mask_priors();
  }

  std::unique_ptr<Model> model(Scope) const override {
    Posterior found = sweeps_->whole_posterior();
    // From here on, u_i v_j is the noise of a usual cell.
    scale_noise(found, 1 / floored_weight(table_.precisions().usual, found.floor));
    auto model = std::make_unique<FactorModel>(std::move(found.rows), std::move(found.cols));
    model->floor = found.floor;
    model->guide = sweeps_->guide();
    model->is_lenient = diagonal() && diagonal()->is_lenient();
    if (const auto [cells, places] = table_.wild_rows(); !places.empty()) {
      const Beliefs wild = model->beliefs_about(cells);
      for (std::size_t k = 0; k < places.size(); ++k) copy_line(wild, k, model->rows, places[k]);
    }
    return model;
  }

 private:
  static void scale_noise(Posterior& posterior, double factor) {
    posterior.cols.noise *= factor;
    posterior.cols.prior.noise *= factor;
  }

  DiagonalSweeps* diagonal() const { return dynamic_cast<DiagonalSweeps*>(sweeps_.get()); }
  bool is_unfinished() const { return task_.goes_on() && !is_exact_; }

  // A stage that only leads to another must end, even if the caller's tolerance is zero.
  void run(Settling settling, bool is_last = false) {
    const double never = is_last ? 0 : std::numeric_limits<double>::min();
    sweeps_->begin_run(settling);
    const double exact = task_.driver.controls().tolerance > 0 ? tuning::kExactTable : never;
    task_.status = task_.driver.advance(*sweeps_, exact);
    is_exact_ = task_.status == Status::tolerance;
  }

  void settle() {
    const double asked = task_.driver.controls().tolerance;
    const bool is_rough = task_.stop_at_noise && (effort_ == Effort::sketch || diagonal());
    Settling settling{is_rough ? std::max(asked, tuning::kRoughTolerance) : asked};
    if (effort_ == Effort::sketch) settling.most_sweeps = tuning::kSketchSweeps;
    run(settling, true);
  }

  void begin() {
    sweeps_ = std::make_unique<DiagonalSweeps>(table_, task_.ordering.chains);
    if (table_.has_held_out()) task_.plan.trials.push_back({"offsets", errors().score()});
  }

  void take_full_covariances() {
    Posterior start = std::exchange(sweeps_, nullptr)->posterior();
    sweeps_ = std::make_unique<FullSweeps>(table_, task_.ordering.chains, std::move(start));
  }

  void find_components() {
    is_grown_ = true;
    if (shorter_side_ <= tuning::kNarrowTable) {
      take_full_covariances();
      grow(table_.has_held_out() ? tuning::kNarrowGrowth : tuning::kTinyGrowth);
      return;
    }
    const bool has_more = grow(tuning::kDiagonalGrowth);
    if (is_hasty()) return void(is_grown_ = false);
    if (has_more && table_.has_held_out())
      grow(tuning::kDiagonalGrowth, [&] { diagonal()->set_lenient(true); });
    if (!is_unfinished() || !full_covariances_pay()) return;

    // If the diagonal held the fit back, it may also have rejected components that are of use.
    take_full_covariances();
    const Errors of_diagonal = errors();
    run(tuning::kFullGrowth.stage);
    const bool was_held_back = errors().gain_over(of_diagonal).share > tuning::kHeldBack;
    if (is_unfinished() && full_cost() <= (was_held_back ? 10 : 1) * tuning::kTrivialCost)
      grow(tuning::kFullGrowth);
  }

  // With them, components that were too weak to keep may be of use.
  void try_mask_priors() {
    if (!MaskPriors::suit(table_) || !MaskPriors::are_promising(table_, *sweeps_)) return;
    const Growth& growth = diagonal() ? tuning::kDiagonalGrowth : tuning::kFullGrowth;
    const Errors before = errors();
    sweeps_->remember();
    sweeps_->take_priors(MaskPriors::of(table_, random_));
    run(growth.stage);
    if (!task_.goes_on()) return;
    const Errors after = errors();
    const bool do_help = after.gain_over(before).is_plain();
    task_.plan.trials.push_back({"mask priors", after.score(), do_help});
    if (!do_help) {
      sweeps_->take_priors(std::nullopt);
      sweeps_->go_back();
    } else if (is_unfinished()) {
      grow(growth);
    }
  }

  // The priors have already removed the components that the data do not support, so an offer stays
  // unless it does harm. They also shrink away while the noise is still high, so that some did
  // proves little. Returns whether the residual may hold more, which the model would not keep.
  bool grow(const Growth& growth, const std::function<void()>& prepare = [] {}) {
    Sweeps& model = *sweeps_;
    Errors now = errors();
    for (bool some_went = model.rank() > 0; model.rank() < max_rank_;) {
      const Index rank = model.rank();
      const Index least = some_went ? std::max(tuning::kLeastGrowth, rank) / 3
                                    : std::max(tuning::kLeastGrowth, rank / 2);
      // With the offsets, they fill the vectors that they need anyway.
      const Index offered = std::min((rank + least + 2 + 7) / 8 * 8 - 2, max_rank_);
      const bool is_in_doubt = some_went && full_cost() > tuning::kTrivialCost;
      model.remember();
      prepare();
      const double cut = rank == 0 ? growth.first_cut : growth.later_cut;
      if (!model.grow({offered - rank, cut, is_in_doubt}, random_)) return false;
      run(growth.stage);
      if (task_.status != Status::stationary) return false;
      model.prune();
      some_went = model.rank() < offered;

      const bool grew = model.rank() > rank;
      if (!table_.has_held_out()) {
        if (grew) continue;
        return true;
      }
      const Errors before = std::exchange(now, errors());
      const double gain = now.gain_over(before).share;
      if (gain < 0) model.go_back();
      // Offers that only sharpen what is there could spend all the iterations before a rival's
      // turn.
      const bool is_brief = is_hasty() || (!grew && effort_ == Effort::sketch);
      if (gain <= (is_brief ? tuning::kSketchGain
                   : grew   ? tuning::kGrowthGain
                            : tuning::kLeastGain))
        return true;
    }
    return false;
  }

  // Of a sweep, in multiply-adds.
  double full_cost() const {
    const double side = sweeps_->rank() + 2,
                 lines = table_.rows().modelled.all + table_.cols().modelled.all;
    return side * side * (table_.size() + side * lines / 2);
  }

  // A sketch takes only the cheap steps, unless all are.
  bool is_hasty() const { return effort_ == Effort::sketch && full_cost() > tuning::kTrivialCost; }

  bool full_covariances_pay() const {
    const double cost = full_cost();
    return cost <= (table_.density() >= 0.5 ? tuning::kDenseTableCost : tuning::kTrivialCost) ||
           (cost <= tuning::kMostFullCost &&
            diagonal()->loss_per_component() > tuning::kDiagonalLoss);
  }

  Errors errors() const {
    const auto &rows = table_.rows().numbers, &cols = table_.cols().numbers;
    return {table_, task_.numbers, [&](const HeldOutCell& cell) {
              return sweeps_->value_at(rows[cell.row], cols[cell.col]).mean - cell.latent;
            }};
  }

  Task& task_;
  const Table& table_;
  const Index shorter_side_, max_rank_;
  Random random_;
  std::unique_ptr<Sweeps> sweeps_;
  Effort effort_ = Effort::whole;
  bool is_grown_ = false, is_exact_ = false;
};

// After a Gaussian it is tried only for what that lacks.
const char* obstacle(const Task& task) {
  const Table& table = task.table;
  if (task.is_asked || task.least_error == HUGE_VAL) return nullptr;
  const auto [size, lines] = std::minmax(table.rows().modelled.all, table.cols().modelled.all);
  const bool may_add = lines < tuning::kManyLinesEach * size || table.density() < 2.0 / 3 ||
                       task.least_error < tuning::kNearTheFloor || task.max_rank + 2 < size ||
                       table.precisions().most > 1 || task.ordering.chains.rows ||
                       task.ordering.chains.cols;
  return may_add ? nullptr : "a covariance is well determined, so it would add nothing";
}

}  // namespace

ModelKind factor_kind() {
  return {"factors", obstacle,
          [](Task& task, const std::shared_ptr<Candidate>&) -> std::shared_ptr<Candidate> {
            return std::make_shared<FactorCandidate>(task);
          },
          []() -> std::unique_ptr<Model> { return std::make_unique<FactorModel>(); }};
}

}  // namespace lrcore

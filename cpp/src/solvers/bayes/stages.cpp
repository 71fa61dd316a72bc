#include "solvers/bayes/stages.hpp"

#include "solvers/bayes/diagonal.hpp"
#include "solvers/bayes/full.hpp"
#include "solvers/bayes/noise.hpp"
#include "solvers/bayes/weights.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {
namespace {

// Of the expected matrix, in the caller's units and weights, and with the cells that were set
// aside.
double relative_residual(const Table& table, const Beliefs& rows, const Beliefs& cols) {
  using Row = Eigen::Map<const SmallVector>;
  const Cells& cells = table.cells();
  const CompressedRows& at = cells.positions;
  const Units& units = table.units();
  const Index side = rows.side();
  const double top = std::max({units.centre.lpNorm<Eigen::Infinity>(), units.scale.maxCoeff(),
                               std::numeric_limits<double>::min()});
  Factor<double> right(means(cols));
  right.eigen().col(0).swap(right.eigen().col(1));
  right.eigen().array().colwise() *= units.scale.array() / top;
  right.eigen().col(0) += units.centre / top;

  const double heaviest = cells.weights ? Row(cells.weights, cells.size_here()).maxCoeff() : 1;
  Eigen::Vector2d sums = cells.row_blocks(side).sum(
      Eigen::Vector2d(0, 0), [&](Index first, Index count, Eigen::Vector2d& sum) {
        for (Index i = first; i < first + count; ++i) {
          const Row z(rows.moments.row(i), side);
          for (Index k = at.offsets[i]; k < at.offsets[i + 1]; ++k) {
            const double y = std::clamp(cells.values[k] / top, -tuning::kLargestStandardised,
                                        tuning::kLargestStandardised);
            const double weight = cells.weights ? cells.weights[k] / heaviest : 1;
            sum += weight *
                   Eigen::Vector2d(y - z.dot(Row(right.row(at.indices[k]), side)), y).cwiseAbs2();
          }
        }
      });
  sums = total(cells.height, sums);
  return sums[1] > 0 ? std::sqrt(sums[0] / sums[1]) : 0;
}

class Stages {
 public:
  Stages(const Table& table, Chains chains, Index max_rank, bool stop_at_noise,
         const Controls<double>& controls, const std::vector<Index>* sketch_without = nullptr)
      : table_(table),
        chains_(chains),
        height_(table.rows().modelled),
        shorter_side_(std::min(height_.all, table.cols().modelled.all)),
        max_rank_(std::min(max_rank, shorter_side_)),
        stop_at_noise_(stop_at_noise),
        group_(table.size() < tuning::kFewestToSplit
                   ? 0
                   : std::max(tuning::kHeldOutGroup, table.size() / tuning::kEnoughScores)),
        is_sketch_(sketch_without),
        withheld_(is_sketch_ ? Withheld(*sketch_without) : Withheld(group_, controls.seed)),
        driver_(controls),
        random_(controls.seed) {}

  Sketch sketch() {
    Completion completion = run();
    return {std::move(completion), std::move(unaided_)};
  }

  Completion run() {
    std::unique_ptr<BayesModel> model = find_components();
    if (is_unfinished() && group_ > 0 && !is_sketch_) try_mask_priors(*model);
    const double asked = driver_.controls().tolerance;
    const bool stops_sooner =
        stop_at_noise_ && (is_sketch_ || dynamic_cast<DiagonalBayes*>(model.get()));
    const double tolerance = stops_sooner ? std::max(asked, tuning::kLargeTableTolerance) : asked;

    if (is_unfinished()) settle(*model, tolerance);
    const double usual =
        table_.is_weighted() ? usual_variance(table_.cells(), table_.precise_weights()) : 1;
    std::vector<double> scores = scores_of(*model, usual), weighted_scores;
    if (table_.is_weighted()) weighted_scores = scores_of(*model, std::nullopt);
    if (is_sketch_) unaided_ = model->iterate();
    if (goes_on() && group_ > 0) {
      model->add_held_out();
      settle(*model, tolerance);
    }
    if (!ends_the_solve(status_)) model->prune();

    std::optional<RowGuide> guide = model->guide();
    Posterior found = std::exchange(model, nullptr)->whole_posterior();
    Outcome<double> outcome{expected_matrix(found.rows, found.cols), status_,
                            relative_residual(table_, found.rows, found.cols)};
    std::optional<Weighting> weighting;
    if (table_.is_weighted()) {  // From here on, u_i v_j is the noise of a usual cell.
      const double floor = found.floor, weight = floored_weight(usual, floor);
      found.cols.noise /= weight;
      found.cols.prior.noise /= weight;
      weighting = {floor / (floor + usual), table_.precise_weights() / (floor + usual),
                   std::move(weighted_scores)};
    }
    return {driver_.finish(std::move(outcome), 1, Zero::is_an_answer),
            std::move(found.rows),
            std::move(found.cols),
            std::move(scores),
            std::move(weighting),
            std::move(guide)};
  }

 private:
  bool goes_on() const { return !ends_the_solve(status_) && status_ != Status::diverged; }

  bool is_unfinished() const { return goes_on() && status_ != Status::tolerance; }

  // A stage that only leads to another must end, even if the caller's tolerance is zero.
  void run(BayesModel& model, Settling settling, bool is_last = false) {
    const double never = is_last ? 0 : std::numeric_limits<double>::min();
    model.begin_run(settling);
    status_ =
        driver_.advance(model, driver_.controls().tolerance > 0 ? tuning::kExactTable : never);
  }
  void settle(BayesModel& model, double tolerance) { run(model, {tolerance}, true); }

  std::unique_ptr<BayesModel> find_components() {
    auto diagonal = std::make_unique<DiagonalBayes>(table_, chains_,
                                                    table_.lists<float>(withheld_, &held_out_));
    const bool is_narrow = shorter_side_ <= tuning::kNarrowTable;
    if (!is_narrow) {
      const bool has_more = grow(*diagonal, tuning::kDiagonalGrowth);
      if (has_more && group_ > 0 && !is_hasty(*diagonal))
        grow(*diagonal, tuning::kDiagonalGrowth, [&] { diagonal->lower_ridge(); });
      if (!is_unfinished() || is_hasty(*diagonal) || !full_covariances_pay(*diagonal))
        return diagonal;
    }

    Posterior start = std::exchange(diagonal, nullptr)->posterior();
    auto full = std::make_unique<FullBayes>(table_, chains_, table_.lists<double>(withheld_),
                                            std::move(start));
    if (is_narrow) {
      grow(*full, group_ > 0 ? tuning::kNarrowGrowth : tuning::kTinyGrowth);
      return full;
    }
    // If the diagonal held the fit back, it may also have rejected components that are of use.
    const double diagonal_error = held_out_error(*full);
    run(*full, tuning::kFullGrowth.stage);
    const bool was_held_back = held_out_error(*full) <= (1 - tuning::kHeldBack) * diagonal_error;
    const double affordable = was_held_back ? tuning::kRegrowthCost : tuning::kTrivialCost;
    if (is_unfinished() && full_cost(full->rank()) <= affordable) grow(*full, tuning::kFullGrowth);
    return full;
  }

  // With them, components that were too weak to keep may be of use.
  void try_mask_priors(BayesModel& model) {
    if (!MaskPriors::are_promising(table_, model)) return;
    const Growth& growth =
        dynamic_cast<DiagonalBayes*>(&model) ? tuning::kDiagonalGrowth : tuning::kFullGrowth;
    const double before = held_out_error(model);
    model.remember();
    model.take_priors(MaskPriors::of(table_, random_));
    run(model, growth.stage);
    if (!goes_on()) return;
    if (held_out_error(model) > (1 - tuning::kMaskPriorGain) * before) {
      model.take_priors(std::nullopt);
      model.go_back();
    } else if (is_unfinished()) {
      grow(model, growth);
    }
  }

  // Components shrink away while the noise is still high, so that some did proves little. Returns
  // whether the residual may still hold components, which the model would not keep.
  bool grow(BayesModel& model, const Growth& growth, const std::function<void()>& prepare = [] {}) {
    double error = held_out_error(model);
    for (bool some_went = model.rank() > 0; model.rank() < max_rank_;) {
      const Index rank = model.rank();
      const Index least = some_went ? std::max(tuning::kLeastRetry, rank / 3)
                                    : std::max(tuning::kLeastGrowth, rank / 2);
      // With the offsets, they fill the vectors that they need anyway.
      const Index offered = std::min((rank + least + 2 + 7) / 8 * 8 - 2, max_rank_);
      const bool is_in_doubt = some_went && full_cost(rank) > tuning::kTrivialCost;
      model.remember();
      prepare();
      if (!model.grow(
              {offered - rank, rank == 0 ? growth.first_cut : growth.later_cut, is_in_doubt},
              random_))
        return false;
      run(model, growth.stage);
      if (status_ != Status::stationary) return false;
      model.prune();
      some_went = model.rank() < offered;

      const double before = std::exchange(error, held_out_error(model));
      const bool grew = model.rank() > rank;
      const double gain = is_hasty(model) ? tuning::kSketchGain
                          : grew          ? tuning::kGrowthGain
                                          : tuning::kRetryGain;
      if (group_ > 0 && error > before) model.go_back();
      if (!(group_ > 0 ? error < (1 - gain) * before : grew)) return true;
    }
    return false;
  }

  // Of a sweep, in multiply-adds.
  double full_cost(Index rank) const {
    const double side = rank + 2, lines = height_.all + table_.cols().modelled.all;
    return side * side * (table_.size() + side * lines / 2);
  }

  // A sketch takes only the cheap steps, unless all are.
  bool is_hasty(const BayesModel& model) const {
    return is_sketch_ && full_cost(model.rank()) > tuning::kTrivialCost;
  }

  bool full_covariances_pay(const DiagonalBayes& model) const {
    const double cost = full_cost(model.rank());
    const bool is_dense =
        2.0 * table_.size() >= static_cast<double>(height_.all) * table_.cols().modelled.all;
    return cost <= (is_dense ? tuning::kDenseTableCost : tuning::kTrivialCost) ||
           (cost <= tuning::kMostFullCost && model.loss_per_component() > tuning::kDiagonalLoss);
  }

  // Its weights do not follow the floor, so that any two fits can be compared.
  double held_out_error(const BayesModel& model) const {
    double sum = 0;
    for (const HeldOutCell& cell : held_out_) {
      sum += floored_weight(cell.variance, tuning::kFirstFloor) *
             std::pow(cell.value - model.predict(cell).mean, 2);
    }
    return std::sqrt(total(height_, sum));
  }

  // As if every cell had this variance, or else with its own.
  std::vector<double> scores_of(const BayesModel& model, std::optional<double> variance) const {
    std::vector<double> scores;
    for (HeldOutCell cell : held_out_) {
      cell.variance = variance.value_or(cell.variance);
      const Prediction p = model.predict(cell);
      scores.push_back(std::abs(cell.value - p.mean) / std::sqrt(p.variance));
    }
    return height_.peers ? height_.peers->gather(scores) : scores;
  }

  const Table& table_;
  const Chains chains_;
  const Height& height_;
  const Index shorter_side_, max_rank_;
  const bool stop_at_noise_;
  const Index group_;
  const bool is_sketch_;
  const Withheld withheld_;
  Driver<double> driver_;
  Random random_;
  std::vector<HeldOutCell> held_out_;
  LowRank<double> unaided_;
  Status status_ = Status::running;
};

}  // namespace

Completion complete_table(const Table& table, Chains chains, Index max_rank, bool stop_at_noise,
                          const Controls<double>& controls) {
  require_option(max_rank >= 1, "max_rank", max_rank, "at least 1");
  return Stages(table, chains, max_rank, stop_at_noise, controls).run();
}

Sketch sketch_table(const Table& table, Chains chains, const std::vector<Index>& held_out,
                    Index max_rank, bool stop_at_noise, const Controls<double>& controls) {
  return Stages(table, chains, max_rank, stop_at_noise, controls, &held_out).sketch();
}

Beliefs fold_in_standardised(const LineList<double>& data, const LinePrior& prior,
                             const Beliefs& given, const ConstView<double>& shifts) {
  const Beliefs cols = with_full_moments(given);
  const Axis unordered;
  Beliefs rows = beliefs_from(prior, data.lines.lines());
  for (int round = 0; round < tuning::kFoldInRounds; ++round) {
    rows.noise = noise_of_lines(
        data.counts, update_posteriors(data, cols, Chain(unordered), shifts, rows), prior);
  }
  return rows;
}

}  // namespace lrcore

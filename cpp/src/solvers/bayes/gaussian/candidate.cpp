#include "solvers/bayes/gaussian/candidate.hpp"

#include "linalg/small.hpp"
#include "solvers/bayes/gaussian/limits.hpp"
#include "solvers/bayes/gaussian/lines.hpp"
#include "solvers/bayes/gaussian/tuning.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {
namespace {

struct Pass {
  Pass& operator+=(const Pass& other) {
    return moments += other.moments, noise += other.noise, *this;
  }

  RowMoments moments;
  // Over the noisy cells: their squared errors, and the shares of them that the fit leaves.
  Eigen::Array2d noise{0, 0};
};

const char* obstacle(const Task& task) {
  const Table& table = task.table;
  const bool wide = is_wide(table);
  const double lines = (wide ? table.cols() : table.rows()).modelled.all,
               size = (wide ? table.rows() : table.cols()).modelled.all;
  if (wide && table.rows().all.peers) return "a wide table needs to be on one machine for it";
  if (tuning::kSparsestGrid * table.density() < 1) return "under a tenth of the cells have a value";
  if (table.columns()[table.cols().places[0]].scale == 0) return "every column is constant";
  if (task.is_asked) return nullptr;

  if (task.ordering.timeline) return "it would make no use of the order";
  if (table.size() < tuning::kFewestToSplit) return "there are under 200 values";
  if (lines < (wide ? tuning::kManyLinesEach : tuning::kFewLinesEach) * size)
    return "the table is too near to square for a covariance";
  if (wide && !table.cells().roles.empty() && !table.wild_rows().second.empty())
    return "the table is wide and has wild rows";
  const double precise = table.precisions().most > 1 ? 1 - tuning::kUpperQuartile : 1,
               free = (1 - precise * table.density()) * size;
  if (tuning::kWellFilled * table.density() < 1 ||
      free * free * free / 2 > tuning::kGapCost * size * size)
    return "the rows have too many gaps or noisy cells for it to be quick";
  return nullptr;
}

}  // namespace

GaussianCandidate::GaussianCandidate(Task& task)
    : task_(task), table_(task.table), along_(is_wide(table_) ? table_.cols() : table_.rows()) {
  state_.is_wide = is_wide(table_);
  state_.variables = (state_.is_wide ? table_.rows() : table_.cols()).places;
  const Index size = state_.variables.size();
  state_.gaussian = Gaussian(SmallVector::Zero(size), Matrix<double>::Identity(size, size));
  state_.variances.setOnes(size);
  state_.form = {Matrix<double>(size, 0), state_.variances};
  state_.is_low_rank = false;
  state_.usual = table_.precisions().usual;
  // At first, a precise cell's noise is half of its variance. From above, it falls in one step.
  if (table_.precisions().most > 1) state_.noise_unit = 0.5;
}

// At least so many lines for each variable, unless the caller has set the tolerance.
void GaussianCandidate::load(Use use, Index lines_each) {
  const Index size = state_.variables.size(),
              wanted = std::max(lines_each * size, tuning::kTrialCells / size);
  const Index run = is_rough() ? std::max<Index>(along_.modelled.all / wanted, 1) : 1;
  std::vector<Index> places = one_in(run, along_.modelled, Random(task_.driver.controls().seed));
  for (Index& place : places) place = along_.places[place];
  lines_ = GapRows();  // Never hold the old and the new together.
  lines_ = lines_of(table_, use_ = use, places);
  state_.weigh(lines_);
  meet_limits(lines_, state_.gaussian);
  count_ = total(along_.all, 1.0 * places.size());
  missing_ = total(along_.all, 1.0 * lines_.free.indices.size()) / count_ / size;
}

// It returns how far the partial variances moved, as the root mean square of their logarithms.
double GaussianCandidate::round() {
  const Gaussian& now = state_.gaussian;
  const std::vector<float> ones(GapBlock::kRows, 1);
  const auto add = [&](GapBlock& block, const std::vector<Index>& some, Pass& sum) {
    block.add_moments(some, now, ones.data(), sum.moments);
    if (lines_.trusts.empty()) return;
    for_each_free(lines_, some, [&](Index k, Index at, Index j) {
      const double trust = lines_.trusts[at], mean = now.mean[j] + block.deviation(k, j),
                   variance = block.variance(k, j);
      if (Truncated::applies(lines_, at))
        return Truncated(lines_, at, mean, variance).update(lines_);
      if (trust > 0)
        sum.noise +=
            Eigen::Array2d(trust * std::pow(lines_.targets[at] - mean, 2), 1 - trust * variance);
    });
  };
  Pass pass = sum_over_blocks(lines_, up_to(lines_.size()), Pass{RowMoments(now.size())}, add);
  const SmallVector before = partial_variances(now);
  spread_.emplace(std::move(pass.moments), now, along_.all);
  take_up(*spread_, before);
  double moved = (partial_variances(now).cwiseQuotient(before)).array().log().square().mean();

  if (const Eigen::Array2d noise = total(along_.all, pass.noise); noise[1] > 0) {  // MacKay's rule.
    const double change =
        std::max(noise[0] / noise[1], tuning::kLeastVariance / (state_.noise_unit * state_.usual));
    state_.noise_unit *= change;
    for (std::size_t at = 0; at < lines_.trusts.size(); ++at) {
      if (!Truncated::applies(lines_, at)) lines_.trusts[at] /= static_cast<float>(change);
    }
    moved += std::pow(
        std::log(change) * std::min(1.0, state_.noise_unit * state_.usual / before.mean()), 2);
  }
  return std::sqrt(moved);
}

void GaussianCandidate::take_up(const Spread& spread, const SmallVector& partial) {
  if (state_.is_low_rank) state_.form.improve(spread.covariance);
  Matrix<double> covariance = state_.is_low_rank
                                  ? state_.form.covariance()
                                  : ridged(spread, partial, state_.ridge * partial.size());
  state_.variances = covariance.diagonal();
  state_.gaussian = Gaussian(spread.mean, std::move(covariance));
}

// EM's steps shrink by a steady ratio, which says how far there is still to go. It is the share
// that is missing, or more if some columns nearly fix each other.
void GaussianCandidate::settle(bool is_last) {
  const double asked = task_.driver.controls().tolerance;
  const double tolerance = is_rough() ? std::max(asked, tuning::kRoughVariances) : asked;
  Index rounds = 0;
  double moved = 0;
  task_.iterate([&] {
    if (const double before = std::exchange(moved, round()); before > 0) ratio_ = moved / before;
    const double ratio = std::min(std::max(ratio_, missing_), 1 - 1.0 / tuning::kSparsestGrid),
                 left = moved * ratio / (1 - ratio);
    const bool is_spent = (!is_last || asked > 0) && ++rounds == tuning::kMostRounds;
    return Progress{residual(), (left <= tolerance && (!is_last || asked > 0)) || is_spent};
  });
}

std::vector<Index> GaussianCandidate::lines_with_held_out() const {
  std::vector<bool> has_any(along_.numbers.size(), false);
  for (const HeldOutCell& cell : table_.held_out())
    has_any[state_.is_wide ? cell.col : cell.row] = true;
  std::vector<Index> places;
  std::copy_if(along_.places.begin(), along_.places.end(), std::back_inserter(places),
               [&](Index place) { return has_any[place]; });
  return places;
}

// It fills the free cells of those lines, which takes a fraction of the time of a whole model.
Errors GaussianCandidate::errors_on(GapRows& lines, const std::vector<Index>& places) const {
  const Gaussian& now = state_.gaussian;
  meet_limits(lines, now);
  for_each_block(lines, up_to(lines.size()), [&](GapBlock& block, const std::vector<Index>& some) {
    block.condition(some, now, GapBlock::means);
    for_each_free(lines, some, [&](Index k, Index, Index j) {
      lines.values(some[k], j) = now.mean[j] + block.deviation(k, j);
    });
  });
  std::vector<Index> lines_at(along_.numbers.size());
  for (std::size_t line = 0; line < places.size(); ++line) lines_at[places[line]] = line;
  const bool wide = state_.is_wide;
  const auto& variables = (wide ? table_.rows() : table_.cols()).numbers;
  return {table_, task_.numbers, [&](const HeldOutCell& cell) {
            const Index line = wide ? cell.col : cell.row, other = wide ? cell.row : cell.col;
            return lines.values(lines_at[line], variables[other]) - cell.latent;
          }};
}

// The low-rank form is the simpler, and stands unless the whole covariance beats it.
void GaussianCandidate::choose_form() {
  const std::vector<Index> places = lines_with_held_out();
  GapRows held = lines_of(table_, Use::training, places);
  state_.weigh(held);
  const auto errors = [&] { return errors_on(held, places); };
  const SmallVector partial = partial_variances(state_.gaussian);
  const Index size = partial.size();
  const bool may_be_full = task_.max_rank + 2 >= size && table_.has_held_out();
  // No held-out cell lies within the gaps' limits, so none can speak for a form or a ridge there.
  const bool must_be_full = task_.max_rank + 2 >= size && !table_.limits().are_none();
  Errors best;
  if (may_be_full && !must_be_full) {
    best = errors();
    // A ridge that adds under a hundredth to the noise is too small to tell from the next.
    while (state_.ridge * size < spread_->count &&
           tuning::kRidgeStep * size > tuning::kNegligible * spread_->count) {
      state_.ridge *= tuning::kRidgeStep;
      take_up(*spread_, partial);
      Errors next = errors();
      if (next.gain_over(best).share <= tuning::kGrowthGain) {
        state_.ridge /= tuning::kRidgeStep;
        break;
      }
      best = std::move(next);
    }
  }
  const double lines = spread_->count * std::pow(1 - std::min(missing_, 1 - table_.density()), 2);
  state_.form =
      LowRankForm(spread_->covariance, partial, lines, std::min(task_.max_rank, size - 1));
  state_.is_low_rank = true;
  take_up(*spread_, partial);
  if (!must_be_full) {
    if (!may_be_full) return;
    const auto [share, error] = best.gain_over(errors());
    if (share <= std::max(error, tuning::kGrowthGain)) return;
  }
  state_.is_low_rank = false;
  take_up(*spread_, partial);
}

void GaussianCandidate::learn(Effort) {
  if (spread_) return;
  const Errors of_means(table_, task_.numbers, [](const HeldOutCell& cell) { return cell.latent; });
  if (table_.has_held_out()) task_.plan.trials.push_back({"means", of_means.score()});
  load(Use::training, tuning::kManyLinesEach);
  settle(false);
  if (count_ < along_.modelled.all) load(Use::training, tuning::kAmpleLinesEach), settle(false);
  if (spread_) choose_form();
}

void GaussianCandidate::resume(const Start& start) {
  const auto& from = dynamic_cast<const GaussianModel&>(start.model);
  const Index size = state_.variables.size();
  std::vector<Index> ours, theirs;
  for (Index k = 0; k < size && from.is_wide == state_.is_wide; ++k) {
    const Index place = (from.is_wide ? start.rows : start.cols)[state_.variables[k]];
    const auto same = std::lower_bound(from.variables.begin(), from.variables.end(), place);
    if (same != from.variables.end() && *same == place)
      ours.push_back(k), theirs.push_back(same - from.variables.begin());
  }
  Matrix<double> earlier = from.gaussian.precision.leftCols(from.gaussian.size()).cast<double>(),
                 covariance = Matrix<double>::Identity(size, size);
  earlier = invert_semidefinite(earlier, 0);
  covariance(ours, ours) = earlier(theirs, theirs);
  covariance.diagonal() *= 1 + epsilon<float>;
  SmallVector mean = SmallVector::Zero(size);
  mean(ours) = from.gaussian.mean(theirs).cast<double>();
  state_.gaussian = Gaussian(mean, std::move(covariance));
  // A new variable begins with next to no loadings. With none at all, a component could not form.
  state_.form.loadings =
      tuning::kNegligible * Matrix<double>::Identity(size, std::min(from.components(), size));
  state_.form.loadings(ours, Eigen::indexing::all) =
      from.form.loadings(theirs, Eigen::seqN(0, state_.components()));
  state_.form.noise(ours) = from.form.noise(theirs);
  state_.is_low_rank = from.is_low_rank, state_.ridge = from.ridge;
  if (state_.noise_unit > 0 && from.noise_unit > 0) state_.noise_unit = from.noise_unit;
  load(Use::all, tuning::kAmpleLinesEach), settle(true);
}

// A few cells more would not move the covariance. Nor may a rough one now go much further than it
// had when the intervals were calibrated.
void GaussianCandidate::finish() {
  const double held = total(table_.rows().all, 1.0 * table_.held_out().size()) / table_.size();
  const bool matter = !is_rough() || held * state_.variables.size() > tuning::kLeastGain * count_;
  if (use_ == Use::training && matter) {
    load(Use::all, tuning::kAmpleLinesEach);
    is_rough() ? task_.iterate([&] { return round(), Progress{residual(), true}; }) : settle(true);
  }
  use_ = Use::all;
  lines_ = GapRows();
}

std::unique_ptr<Model> GaussianCandidate::with_lines(GaussianModel model, Scope scope) const {
  std::vector<Index> places = scope == Scope::held_out ? lines_with_held_out() : along_.places;
  if (scope == Scope::all && !model.is_wide) {
    for (const Index row : table_.wild_rows().second) places.push_back(row);
  }
  GapRows lines = lines_of(table_, use_, places);
  model.take_lines(std::move(lines), places, table_.rows().all.here, table_.cols().all.all,
                   scope == Scope::held_out);
  return std::make_unique<GaussianModel>(std::move(model));
}

ModelKind gaussian_kind() {
  return {"gaussian", obstacle,
          [](Task& task, const std::shared_ptr<Candidate>&) -> std::shared_ptr<Candidate> {
            return std::make_shared<GaussianCandidate>(task);
          },
          []() -> std::unique_ptr<Model> { return std::make_unique<GaussianModel>(); }};
}

}  // namespace lrcore

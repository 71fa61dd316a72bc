// The atoms of A'diag(y)A follow the few largest intensities rather than the matrix. So atoms come
// from a bounded function of the intensities, and the first steps give the large ones less weight.
#include "solvers/admira/intensities.hpp"

#include "linalg/lanczos.hpp"
#include "linalg/quantile.hpp"
#include "operators/weights/weighted.hpp"
#include "solvers/admira/intensity_descent.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/engine/warm_start.hpp"
#include "solvers/rank/holding_out.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {
namespace {

// S A' diag(t) A S + shift I, for a diagonal S.
template <class T>
class SpectralMap final : public LinearMap<T> {
 public:
  SpectralMap(const LinearMap<T>& A, const Eigen::ArrayXd& S, Eigen::ArrayXd t, double shift)
      : A_(A), S_(S), t_(std::move(t)), shift_(shift) {}

  Index rows() const override { return A_.cols(); }
  Index cols() const override { return A_.cols(); }
  void add_product(const Factor<T>& x, Factor<T>& y) const override {
    Factor<T> z = x;
    assign_weighted(x, S_, z);
    const Factor<T> image = A_.times(z);
    assign_weighted(image, t_, image);
    assign_weighted(A_.adjoint_times(image), S_, z);
    combine(1.0, y, 1.0, z);
    combine(1.0, y, shift_, x);
  }
  void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const override { add_product(y, x); }

 private:
  const LinearMap<T>& A_;
  const Eigen::ArrayXd& S_;
  const Eigen::ArrayXd t_;
  const double shift_;
};

Eigen::ArrayXd inverse_or_zero(const Eigen::ArrayXd& a) { return (a > 0).select(a.inverse(), 0); }

// How far each measurement counts before the last stage: fully, unless its weight is tiny.
Eigen::ArrayXd trust_in(const Eigen::ArrayXd& weights) {
  std::vector<double> positive;
  std::copy_if(weights.begin(), weights.end(), std::back_inserter(positive),
               [](double weight) { return weight > 0; });
  return (weights / (tuning::kTrustedWeight * quantile(positive, 0.5))).min(1.0);
}

template <class T>
class IntensityFit {
 public:
  // It borrows them all, and fits only the measurements that it trusts.
  IntensityFit(const RankOneSide<T>& A, const Intensities& data, const Eigen::ArrayXd& trust,
               Random& random)
      : A_(A),
        data_(data),
        random_(random),
        even_(trust * inverse_or_zero(A.row_squares)),
        typical_(A.row_squares * (even_ * data.y.abs()).sum() / trust.sum()),
        tempered_(even_ * inverse_or_zero(data.y.max(0.0) + tuning::kIntensityFloor * typical_)) {}

  LowRank<T> zero() const { return LowRank<T>::zero(A_.map.cols(), A_.map.cols()); }

  // Adds atoms up to this rank, and descends under the tempered weights.
  Outcome<T> roughly(Driver<T>& driver, const LowRank<T>& x, Index rank, Goal goal) {
    return descend(driver, with_atoms(x, rank - x.rank()), tempered_, goal);
  }

  Outcome<T> descend(Driver<T>& driver, Factor<T> F, const Eigen::ArrayXd& w, Goal goal) const {
    IntensityDescent<T> method(A_, data_, w, std::move(F), goal.least_decrease);
    return driver.run(method, goal.residual, goal.patience);
  }

  Eigen::ArrayXd intensities_of(const Factor<T>& F) const {
    Eigen::ArrayXd fitted = Eigen::ArrayXd::Zero(data_.y.size());
    if (F.cols() == 0) return fitted;
    const Factor<T> image = A_.map.times(F);
    for (Index k = 0; k < fitted.size(); ++k) fitted[k] = row_dot(image, image, k);
    return fitted;
  }

 private:
  // The leading eigenvectors of A' diag((y - u) / (y + c u)) A, with A's rows and columns brought
  // to one length. Here u is what x predicts, or with no x the typical intensity.
  Factor<T> with_atoms(const LowRank<T>& x, Index count) {
    const Factor<T> F = balance(x).left;
    if (count == 0) return F;
    const Eigen::ArrayXd fitted = intensities_of(F), y = data_.y.max(0.0),
                         &u = x.rank() > 0 ? fitted : typical_, S = A_.col_shares().rsqrt();
    Eigen::ArrayXd t = (y - u) * inverse_or_zero(y + tuning::kSpectralBound * u);
    // Its negative eigenvalues are the larger, and Lanczos goes by magnitude.
    const double shift = tuning::kSpectralShift * std::sqrt(t.square().mean());
    t *= even_ * (S.size() / (even_ * A_.row_squares).sum());
    const SpectralMap<T> map(A_.map, S, std::move(t), shift);
    Lanczos<T> lanczos(map, count, count, random_);
    for (int advance = 0; advance < tuning::kMostAtomAdvances; ++advance) {
      lanczos.advance();
      if (lanczos.residuals().maxCoeff() <= tuning::kSpectralAccuracy * shift) break;
    }
    // A product without the shift clears them of what A cannot see, which no step would remove.
    const Factor<T> rough = lanczos.triplets(count).U;
    Factor<T> atoms = map.times(rough);
    combine(1.0, atoms, -shift, rough);
    assign_weighted(atoms, S, atoms);

    // Together they are as bright as the misfit.
    const double brightness = (even_ * intensities_of(atoms)).sum(),
                 misfit = (even_ * (y - fitted).abs()).sum();
    scale_columns(
        atoms, SmallVector::Constant(count, brightness > 0 ? std::sqrt(misfit / brightness) : 0));
    return join(F, atoms);
  }

  const RankOneSide<T>& A_;
  const Intensities& data_;
  Random& random_;
  const Eigen::ArrayXd even_;      // Weights that bring the rows to one length.
  const Eigen::ArrayXd typical_;   // The intensity that each row's length suggests.
  const Eigen::ArrayXd tempered_;  // Weights under which misfits are about those of amplitudes.
};

template <class T>
Goal rough_goal(const Driver<T>& driver) {
  return {exact_residual(driver.controls()), tuning::kRoughDecrease, kEndless};
}

// Adds one atom at a time, for as long as that helps to predict held-out intensities.
template <class T>
Outcome<T> choose_rank(const RankOneSide<T>& A, const Intensities& data, Eigen::ArrayXd trust,
                       Index max_rank, Driver<T>& driver, Random& random) {
  Eigen::ArrayXd judge = Eigen::ArrayXd::Zero(trust.size());
  const HeldOutChoice choice(tuning::kHeldOutGroup, random);
  for (Index k = choice.first_from(0); k < trust.size(); k = choice.first_from(k + 1))
    judge[k] = data.weights[k], trust[k] = 0;
  IntensityFit<T> fit(A, data, trust, random);
  Outcome<T> now{fit.zero(), Status::running, 1}, best = now;
  double least = std::numeric_limits<double>::infinity();
  for (int failures = 0; failures < tuning::kGrowthFailures && now.x.rank() < max_rank;) {
    now = fit.roughly(driver, now.x, now.x.rank() + 1, rough_goal(driver));
    if (now.status == Status::tolerance || ends_the_solve(now.status)) return now;
    const double error =
        std::sqrt((judge * (data.y - fit.intensities_of(balance(now.x).left)).square()).sum());
    const bool helped = error < (1 - tuning::kGrowthGain) * least;
    if (helped) best = now, least = error;
    failures = helped ? 0 : failures + 1;
  }
  return best;
}

// One more column gives room to get round a false minimum. No fit to noise gains as much by it.
template <class T>
void try_through_higher_rank(IntensityFit<T>& fit, Driver<T>& driver, Outcome<T>& outcome) {
  Driver<T> aside = driver.aside();
  const Index rank = outcome.x.rank();
  const Goal detour{tuning::kCollapse * outcome.residual, tuning::kRoughDecrease,
                    tuning::kDetourPatience};
  const Outcome<T> wider = fit.roughly(aside, outcome.x, rank + 1, detour);
  if (wider.residual > tuning::kDetourGain * outcome.residual) return;
  Outcome<T> trial = fit.roughly(aside, truncate(wider.x, rank), rank, rough_goal(driver));
  if (trial.residual < tuning::kDetourGain * outcome.residual)
    outcome = driver.adopt(std::move(trial));
}

template <class T>
Intensities intensities_in(const Measurements<T>& b, const Buffer<double>& weights) {
  const Index size = b.size();
  Intensities data{Eigen::ArrayXd(size), Eigen::ArrayXd::Ones(size), 0, 0};
  if (weights_differ(weights, size)) {
    std::copy(weights.begin(), weights.end(), data.weights.begin());
    data.weights /= data.weights.maxCoeff();
  }
  for (Index k = 0; k < size; ++k) {
    data.y[k] = std::real(b[k]);
    data.imaginary += data.weights[k] * std::imag(b[k]) * std::imag(b[k]);
    data.square += data.weights[k] * std::norm(Wide<T>(b[k]));
  }
  return data;
}

}  // namespace

template <class T>
Solution<T> fit_intensities(const Operator<T>& A, Measurements<T> b,
                            const AdmiraOptions<T>& options, const Controls<T>& controls) {
  const Problem<T> problem = pose(A, b, options.rank);
  const RankOneSide<T>& side = as_rank_one(A)->left();
  const Intensities data = intensities_in(b, options.weights);
  const Eigen::ArrayXd trust = trust_in(data.weights);
  Driver<T> driver(controls, problem.exponent);
  Random random(controls.seed);
  IntensityFit<T> fit(side, data, trust, random);

  Index rank = options.choose_rank ? 1 : options.rank;
  Outcome<T> outcome{warm_start(problem, options.start, rank), Status::running, 1};
  if (!(trust * side.row_squares * data.y > 0).any()) {
    outcome = {fit.zero(), Status::stationary, 1};
    if (data.square == 0) outcome.status = Status::tolerance, outcome.residual = 0;
  } else {
    if (options.choose_rank && (trust > 0).count() >= tuning::kFewestPairs) {
      outcome = choose_rank(side, data, trust, options.rank, driver, random);
      rank = outcome.x.rank();
    }
    if (!ends_the_solve(outcome.status))
      outcome = fit.roughly(driver, outcome.x, rank, rough_goal(driver));
    if (outcome.status == Status::stationary && rank < A.cols())
      try_through_higher_rank(fit, driver, outcome);
    if (!ends_the_solve(outcome.status) && outcome.residual > controls.tolerance) {
      const Goal goal{controls.tolerance, least_decrease_for(controls), kEndless};
      outcome = fit.descend(driver, balance(outcome.x).left, data.weights, goal);
    }
  }
  Solution<T> solution = driver.finish(std::move(outcome), rank);
  solution.x.V = solution.x.U;
  return solution;
}

template <class T>
std::optional<LowRank<T>> start_for_intensities(const Operator<T>& A, const Measurements<T>& b,
                                                const AdmiraOptions<T>& options,
                                                const Controls<T>& controls) {
  const auto* rank_one = as_rank_one(A);
  if (!rank_one || !rank_one->has_one_side() || options.start || options.choose_rank ||
      options.max_residual || !options.refine)
    return std::nullopt;
  double positive = 0, all = 0;
  for (const T value : b)
    positive += std::max<double>(std::real(value), 0), all += std::abs(Wide<T>(value));
  if (positive <= tuning::kPositiveShare * all) return std::nullopt;
  return fit_intensities(A, b, options,
                         {exact_residual(controls), tuning::kTrialIterations, controls.seed, {}})
      .x;
}

#define LRCORE_INSTANTIATE(T)                                                        \
  template Solution<T> fit_intensities(const Operator<T>&, Measurements<T>,          \
                                       const AdmiraOptions<T>&, const Controls<T>&); \
  template std::optional<LowRank<T>> start_for_intensities(                          \
      const Operator<T>&, const Measurements<T>&, const AdmiraOptions<T>&, const Controls<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore

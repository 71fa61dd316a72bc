// A sweep updates each row's posterior, the rows' prior, and then the same for the columns.
// Components that the data do not support shrink away and are pruned. Until some are, more are
// added.
#include "lrcore/complete.hpp"

#include "linalg/subspace.hpp"
#include "solvers/bayes/posterior.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/rank/holding_out.hpp"

namespace lrcore {
namespace {

constexpr double kExact =
    1e-5;  // As a relative residual. Sums of squares cannot resolve much less.

// The factors' means, about their own mean: that mean, and a root of their covariance.
struct Spread {
  explicit Spread(const Beliefs& beliefs) : mean(beliefs.prior.mean.tail(beliefs.side() - 2)) {
    const ConstView<double> x = means(beliefs).columns(2, mean.size());
    const auto svd = small_svd<double>(inner(x, x) / x.rows() - mean * mean.transpose());
    root = svd.U * svd.s.cwiseSqrt().asDiagonal();
  }

  SmallVector mean;
  Matrix<double> root;
};

// What outlives a change of the observations.
struct Model {
  Beliefs rows, cols;
  Index max_rank;
  bool rank_is_settled = false;

  Index rank() const { return rows.side() - 2; }
};

class VariationalBayes final : public Method<double> {
 public:
  VariationalBayes(const Problem<double>& problem, Model& model, double tolerance, Random& random)
      : problem_(problem),
        by_row_(by_rows(problem.A, problem.b)),
        by_col_(by_cols(problem.A, problem.b)),
        model_(model),
        tolerance_(tolerance),
        random_(random) {
    measure();
  }

  void step() override {
    if (age_ > 0 && age_ % (model_.rank() == 0 ? 3 : kReviewPeriod) == 0) review();
    const bool learn_noise = ++age_ > patience_;
    update(by_row_, model_.cols, model_.rows, learn_noise, kRowNoiseWeight);
    update(by_col_, model_.rows, model_.cols, learn_noise, kColNoiseWeight);

    Measurements<double> move = e_;
    measure();
    combine(1.0, move, -1.0, e_);
    progress_.stationary = model_.rank_is_settled && age_ > patience_ + 2 &&
                           dot(move, move) <= tolerance_ * tolerance_ * square_;
    if (progress_.stationary && prune()) measure();
  }

  Progress progress() const override { return progress_; }
  LowRank<double> iterate() const override {
    return svd_of_product(expected_factors(model_.rows, model_.cols));
  }
  bool latest_is_best() const override { return true; }

  // An exact fit may come before any review has removed what it does not need.
  Outcome<double> pruned_exact_fit() {
    prune();
    measure();
    return {iterate(), Status::tolerance, progress_.residual};
  }

 private:
  static constexpr Index kReviewPeriod = 8;
  // A short row's noise is hard to tell from its factors, so rows are pooled more than columns.
  static constexpr double kRowNoiseWeight = 30, kColNoiseWeight = 2;

  void update(const LineData& data, const Beliefs& other, Beliefs& own, bool learn_noise,
              double least_weight) {
    const SmallVector squares = update_posteriors(data, other, order_correlation(own), own);
    learn_prior(own);
    if (!learn_noise) return;
    learn_noise_prior(data, squares, least_weight, own.prior);
    update_noise(data, squares, own);
  }

  void measure() {
    square_ = problem_.A.residual(problem_.b, expected_factors(model_.rows, model_.cols), e_);
    progress_ = {problem_.relative(square_)};
  }

  void review() {
    if (prune() || model_.rank() == model_.max_rank) model_.rank_is_settled = true;
    if (!model_.rank_is_settled) grow();
  }

  // Turns the factors into their principal components, and keeps those that explain anything.
  bool prune() {
    const Index rank = model_.rank();
    if (rank == 0) return false;
    const Spread a(model_.rows), b(model_.cols);
    const auto svd = small_svd<double>(a.root.transpose() * b.root);
    // A component of about this variance is the weakest that noise lets through.
    const double noise =
        1 / (model_.rows.noise.cwiseInverse().mean() * model_.cols.noise.cwiseInverse().mean());
    const double detectable = noise * (problem_.A.rows() + problem_.A.cols()) / problem_.A.size();
    const Index kept =
        (svd.s.array().square() > std::max(0.03 * detectable, 10 * kExact * kExact)).count();
    if (kept == rank) return false;

    // a . b = (a - mean_a) . (b - mean_b) + mean_b . a + mean_a . (b - mean_b)
    const auto recentre = [&](Beliefs& own, const Spread& spread, const Spread& other,
                              const Matrix<double>& vectors, double shift) {
      const Matrix<double> turn = (other.root * vectors.leftCols(kept) *
                                   svd.s.head(kept).cwiseSqrt().cwiseInverse().asDiagonal())
                                      .transpose();
      Matrix<double> M = Matrix<double>::Identity(kept + 2, rank + 2);
      M(1, 0) = shift;
      M.row(1).tail(rank) = other.mean;
      M.col(0).tail(kept) = -turn * spread.mean;
      M.bottomRightCorner(kept, rank) = turn;
      transform(own, M, {}, 0);
    };
    recentre(model_.rows, a, b, svd.V, 0);
    recentre(model_.cols, b, a, svd.U, -a.mean.dot(b.mean));
    return true;
  }

  // New components start as the residual's leading ones. The noise is held low for a few sweeps, or
  // it would explain them away before they had formed.
  void grow() {
    const Index rank = model_.rank(),
                count = std::min(model_.max_rank - rank, std::max<Index>(rank / 2, 16));
    const LowRank<double> atoms = rough_truncation(*problem_.A.adjoint(e_), count, random_);
    const double variance = std::sqrt(square_ / problem_.A.size() / count / 2);
    const auto add = [&](Beliefs& own, Factor<double> vectors) {
      vectors.eigen() *= std::sqrt(variance * vectors.rows());
      transform(own, Matrix<double>::Identity(rank + 2, rank + 2), vectors, 0.1 * variance);
    };
    add(model_.rows, atoms.U);
    add(model_.cols, atoms.V);
    model_.cols.noise *= rank == 0 ? 0.3 : 0.5;
    age_ = 0;
    patience_ = 3;
  }

  const Problem<double>& problem_;
  const LineData by_row_, by_col_;
  Model& model_;
  const double tolerance_;
  Random& random_;
  Measurements<double> e_;
  double square_ = 0;
  Index age_ = 0,
        patience_ = 0;  // Sweeps since the last growth, and how many of them hold the noise.
  Progress progress_{1};
};

Outcome<double> fit(const Operator<double>& A, const Measurements<double>& b, Model& model,
                    Driver<double>& driver, Random& random) {
  const Problem<double> problem(A, b);
  const double tolerance = driver.controls().tolerance;
  VariationalBayes method(problem, model, tolerance, random);
  Outcome<double> outcome =
      driver.run(method, tolerance > 0 ? kExact : 0, {std::numeric_limits<Index>::max()});
  return outcome.status == Status::tolerance ? method.pruned_exact_fit() : outcome;
}

std::vector<double> scores_on(const Subset<double>& held_out, const Model& model) {
  const LineData data = by_rows(*held_out.A, held_out.b);
  std::vector<double> scores(data.values.size());
  Blocks(data.lines.lines(), model.rows.moments.cols()).for_each([&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      for (Index k = data.lines.offsets[i]; k < data.lines.offsets[i + 1]; ++k) {
        const Index j = data.lines.indices[k];
        const Prediction p =
            predict(model.rows.side(), model.rows.moments.row(i), model.cols.moments.row(j));
        scores[k] = std::abs(data.values[k] - p.mean) /
                    std::sqrt(p.variance + model.rows.noise[i] * model.cols.noise[j]);
      }
    }
  });
  return scores;
}

}  // namespace

Completion complete(const Mask<double>& mask, Measurements<double> b, Index max_rank,
                    const Controls<double>& controls) {
  constexpr Index kFewestToSplit = 200, kEnoughScores = 20'000;
  check_sizes(mask, b, max_rank);
  const LinePrior vague{SmallVector::Zero(1), Matrix<double>::Constant(1, 1, 0.3)};
  Model model{beliefs_from(vague, mask.rows()), beliefs_from(vague, mask.cols()), max_rank};
  Driver<double> driver(controls);
  Random random(controls.seed);

  std::vector<double> scores;
  std::optional<Outcome<double>> outcome;
  if (mask.size() >= kFewestToSplit) {
    const Split<double> split(mask, b, std::max<Index>(10, mask.size() / kEnoughScores), random);
    outcome = fit(*split.kept.A, split.kept.b, model, driver, random);
    scores = scores_on(split.held_out, model);
    model.rank_is_settled |= outcome->status == Status::stationary;
  }
  if (!outcome || !ends_the_solve(outcome->status)) outcome = fit(mask, b, model, driver, random);
  return {driver.finish(std::move(*outcome), 1), std::move(model.rows), std::move(model.cols),
          std::move(scores)};
}

Beliefs fold_in(const Mask<double>& mask, const Measurements<double>& b, const LinePrior& prior,
                const Beliefs& cols) {
  if (cols.moments.rows() != mask.cols() || prior.mean.size() + 1 != cols.side()) {
    throw std::invalid_argument("the new rows do not match the model");
  }
  const LineData data = by_rows(mask, b);
  Beliefs rows = beliefs_from(prior, mask.rows());
  // A row's factors and its noise depend on each other, but only weakly.
  for (int round = 0; round < 4; ++round)
    update_noise(data, update_posteriors(data, cols, 0, rows), rows);
  return rows;
}

}  // namespace lrcore

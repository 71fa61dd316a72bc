// A draw of the gaps. The model is first fitted again to the lines with random weights, Rubin's
// Bayesian bootstrap, so that the draws also carry the doubt about its own parameters.
#include "solvers/bayes/gaussian/limits.hpp"
#include "solvers/bayes/gaussian/lines.hpp"
#include "solvers/bayes/gaussian/model.hpp"
#include "solvers/bayes/gaussian/tuning.hpp"
#include "solvers/bayes/held_out.hpp"

namespace lrcore {

Matrix<double> GaussianModel::draw(const NewRows& given) const {
  const Random random(*given.seed), of_lines(random.integer_at(-1)),
      of_parts(random.integer_at(-2));
  GapRows lines = lines_for(given, is_wide);
  if (mixtures) lines = mixtures->warp.applied_to(std::move(lines));
  const std::vector<Index> all = up_to(lines.size());
  std::vector<float> weights(lines.size());
  for (const Index i : all) {  // An empty line would only slow EM down.
    const bool is_empty = lines.count(i) == gaussian.size() && lines.trusts.empty();
    weights[i] = is_empty ? 0 : -std::log1p(-uniform_at(of_lines, i));
  }
  Buffer<float> noise(lines.free.indices.size());
  for (std::size_t k = 0; k < noise.size(); ++k) noise[k] = normal_at(random, k);

  Gaussian refitted = gaussian;
  const Spread whole =
      refit(lines, weights.data(), mixtures ? ridge : 1, tuning::kDrawRounds, refitted);
  Mixture mixture{{refitted}, SmallVector::Zero(1)};
  if (mixtures) {
    mixture = mixtures->members[random.integer_at(-3) % mixtures->members.size()];
    mixture.improve(lines, all, whole, mixtures->warp, tuning::kSeedingRounds, weights.data());
  }

  Matrix<double> found = Matrix<double>::NullaryExpr(rows_, cols_ + 1, [&](Index i, Index j) {
    return numbers_[is_wide ? i : j] < 0 ? normal_at(of_parts, ~(i * cols_ + j)) : 0;
  });
  for_each_block(lines, all, [&](GapBlock& block, const std::vector<Index>& some) {
    const Matrix<float> shares = mixture.shares(block, some);
    std::vector<std::vector<Index>> by_part(shares.cols());
    for (Index k = 0; k < shares.rows(); ++k) {
      Index part = 0;
      for (double left = uniform_at(of_parts, some[k]);
           part + 1 < shares.cols() && (left -= shares(k, part)) >= 0;)
        ++part;
      by_part[part].push_back(some[k]);
    }
    for (Index part = 0; part < shares.cols(); ++part) {
      const Gaussian& own = mixture.parts[part];
      const std::vector<Index>& rows = by_part[part];
      Matrix<float> means;
      if (!lines.lows.empty()) {
        block.condition(rows, own, GapBlock::variances);
        means = block.deviations(rows.size()).eigen();
      }
      block.draw(rows, own, noise.data());
      for_each_free(lines, rows, [&](Index k, Index at, Index j) {
        double value = own.mean[j] + block.deviation(k, j);
        if (Truncated::applies(lines, at)) {  // It keeps its rank, and so its ties to the others.
          const double score =
              (block.deviation(k, j) - means(k, j)) / std::sqrt(block.variance(k, j));
          value =
              Truncated(lines, at, own.mean[j] + means(k, j), block.variance(k, j)).quantile(score);
        }
        if (mixtures) value = mixtures->warp.undone(j, static_cast<float>(value));
        (is_wide ? found(variables[j], rows[k]) : found(rows[k], variables[j])) = value;
      });
    }
  });
  return found;
}

}  // namespace lrcore

#include "solvers/bayes/gaussian/mixtures.hpp"

#include "linalg/gemm.hpp"
#include "solvers/bayes/gaussian/lines.hpp"
#include "solvers/bayes/gaussian/tuning.hpp"
#include "solvers/bayes/held_out.hpp"

namespace lrcore {
namespace {

// Beyond the ends, its slope is this.
float interpolate(const float* from, const float* to, float x, float slope) {
  constexpr Index kLast = tuning::kKnots - 1;
  if (!(x > from[0])) return to[0] + slope * (x - from[0]);
  if (x >= from[kLast]) return to[kLast] + slope * (x - from[kLast]);
  Index k = 0;
  for (Index step = kLast / 2; step > 0; step /= 2) k += from[k + step] <= x ? step : 0;
  return to[k] + (to[k + 1] - to[k]) * (x - from[k]) / (from[k + 1] - from[k]);
}

// A block's rows that have a share in a part, and those shares, times any weights.
struct Members {
  Members(const std::vector<Index>& some, const Matrix<float>& shares, Index part,
          const float* row_weights = nullptr) {
    for (Index k = 0; k < shares.rows(); ++k) {
      if (!(shares(k, part) > 0)) continue;
      places.push_back(k), rows.push_back(some[k]);
      weights.push_back(shares(k, part) * (row_weights ? row_weights[some[k]] : 1));
    }
  }
  std::vector<Index> places, rows;
  std::vector<float> weights;
};

// Each part's covariance is drawn towards the pooled one.
void take_up(Mixture& mixture, const std::vector<RowMoments>& moments, const Spread& whole,
             const SmallVector& floors) {
  const Index size = whole.mean.size();
  std::vector<Spread> spreads;
  double count = 0;
  Matrix<double> pooled = Matrix<double>::Zero(size, size);
  for (std::size_t k = 0; k < moments.size(); ++k) {
    const Spread& own = spreads.emplace_back(moments[k], mixture.parts[k]);
    pooled += own.count * own.covariance, count += own.count;
  }
  pooled = (1 - tuning::kShareOfWhole) * pooled / count + tuning::kShareOfWhole * whole.covariance;
  const double nu = tuning::kPooledRows * size;
  for (std::size_t k = 0; k < moments.size(); ++k) {
    const auto& [rows, mean, scatter] = spreads[k];
    Matrix<double> covariance = (rows * scatter + nu * pooled) / (rows + nu);
    covariance.diagonal() += floors.cwiseProduct(covariance.diagonal().cwiseMax(1.0));
    mixture.parts[k] =
        Gaussian((rows * mean + whole.mean / 2) / (rows + 0.5), std::move(covariance));
    mixture.log_weights[k] = std::log(rows + 1);
  }
}

std::vector<std::vector<Index>> in_blocks(const GapRows& rows, std::vector<Index> some) {
  GapBlock(rows).arrange(some);
  std::vector<std::vector<Index>> blocks;
  for (std::size_t k = 0; k < some.size(); ++k) {
    if (k % GapBlock::kRows == 0) blocks.emplace_back();
    blocks.back().push_back(some[k]);
  }
  return blocks;
}

}  // namespace

Warp::Warp(const GapRows& rows)
    : from(Matrix<float>::Zero(rows.values.cols(), tuning::kKnots)), to(from) {
  Matrix<float> values = rows.values.transpose();
  for (Index i = 0; i < rows.size(); ++i) {
    for (Index k = rows.free.offsets[i]; k < rows.free.offsets[i + 1]; ++k)
      values(rows.free.indices[k], i) = INFINITY;
  }
  Blocks(from.rows(), 64 * rows.size(), 1).for_each([&](Index j, Index) {
    float *const begin = values.data() + j * rows.size(), *const end = std::remove(
                                                              begin, begin + rows.size(), INFINITY);
    const double count = end - begin;
    if (count == 0) return;
    std::sort(begin, end);
    const double farthest = gaussian_multiple(1 - 1 / count);
    for (Index k = 0; k < tuning::kKnots; ++k) {  // They are even in the normal score.
      const double score = farthest * (2.0 * k / (tuning::kKnots - 1) - 1);
      const float knot = from(j, k) = begin[static_cast<Index>(
          std::min(count * std::erfc(-score / std::sqrt(2.0)) / 2, count - 1))];
      const auto [low, high] = std::equal_range(begin, end, knot);
      const double share = ((low - begin) + (high - begin)) / count - 1;
      to(j, k) = (knot + std::copysign(gaussian_multiple(std::abs(share)), share)) / 2;
    }
    if (has_two_values(j)) to.row(j) = from.row(j);
  });
}

bool Warp::has_two_values(Index col) const {
  const auto knots = from.row(col).array();
  return (knots == knots[0] || knots == knots[tuning::kKnots - 1]).all();
}

SmallVector Warp::floors() const {
  return SmallVector::NullaryExpr(from.rows(), [&](Index j) {
    return has_two_values(j) ? tuning::kFlagNoise : tuning::kPartNoise;
  });
}

GapRows Warp::applied_to(GapRows rows) const {
  Blocks(rows.size(), 16 * from.rows()).for_each([&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      for (Index j = 0; j < from.rows(); ++j)
        rows.values(i, j) = interpolate(&from(j, 0), &to(j, 0), rows.values(i, j), 0.5f);
    }
  });
  return rows;
}

// Beyond the data it comes back only half as far as it went, since a curve is a poor guide there.
float Warp::undone(Index col, float warped) const {
  return interpolate(&to(col, 0), &from(col, 0), warped, 1);
}

Mixture Mixture::seeded(const GapRows& rows, const std::vector<Index>& some, const Spread& whole,
                        const Warp& warp, Index size, const Random& random) {
  const Gaussian one(whole.mean, whole.covariance);
  const Index cols = one.size(), count = some.size();
  const auto blocks = in_blocks(rows, some);
  const Eigen::RowVectorXf scales = Eigen::RowVectorXf::NullaryExpr(cols, [&](Index j) {
    return std::pow(gaussian_multiple(uniform_at(random, j)), tuning::kSeedingPower);
  });
  GapBlock block(rows);
  Matrix<float> points(count, cols), centres(cols, size), nearness(count, size);
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    block.condition(blocks[b], one, GapBlock::means);
    points.middleRows(b * GapBlock::kRows, blocks[b].size()) =
        block.deviations(blocks[b].size()).eigen() * scales.asDiagonal();
  }
  for (Index k = 0; k < size; ++k) centres.col(k) = points.row(random.integer_at(-1 - k) % count);
  std::vector<Index> nearest(count);
  for (int round = 0; round < tuning::kSeedingRounds; ++round) {
    nearness = (centres.colwise().squaredNorm() / -2).replicate(count, 1);
    gemm<float>('N', ConstView<float>(points), ConstView<float>(centres), 1, View<float>(nearness));
    Matrix<float> sums = Matrix<float>::Zero(size, cols);
    Eigen::VectorXf counts = Eigen::VectorXf::Zero(size);
    for (Index i = 0; i < count; ++i) {
      nearness.row(i).maxCoeff(&nearest[i]);
      sums.row(nearest[i]) += points.row(i), counts[nearest[i]] += 1;
    }
    for (Index k = 0; k < size; ++k) {
      if (counts[k] > 0) centres.col(k) = sums.row(k) / counts[k];
    }
  }

  Mixture mixture{std::vector<Gaussian>(size, one), SmallVector(size)};
  std::vector<RowMoments> moments(size, RowMoments(cols));
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    Matrix<float> shares = Matrix<float>::Zero(blocks[b].size(), size);
    for (Index k = 0; k < shares.rows(); ++k) shares(k, nearest[b * GapBlock::kRows + k]) = 1;
    for (Index part = 0; part < size; ++part) {
      const Members members(blocks[b], shares, part);
      block.add_moments(members.rows, one, members.weights.data(), moments[part]);
    }
  }
  take_up(mixture, moments, whole, warp.floors());
  return mixture;
}

void Mixture::improve(const GapRows& rows, const std::vector<Index>& some, const Spread& whole,
                      const Warp& warp, int rounds, const float* weights) {
  const auto blocks = in_blocks(rows, some);
  GapBlock block(rows);
  std::vector<Matrix<float>> by_block(blocks.size());
  for (int round = 0; round < rounds; ++round) {
    std::vector<RowMoments> moments(parts.size(), RowMoments(whole.mean.size()));
    for (std::size_t b = 0; b < blocks.size(); ++b) {
      poll_interrupt();
      by_block[b] =
          shares(block, blocks[b], round % tuning::kSeedingRounds ? &by_block[b] : nullptr);
      for (std::size_t part = 0; part < parts.size(); ++part) {
        const Members members(blocks[b], by_block[b], part, weights);
        block.add_moments(members.rows, parts[part], members.weights.data(), moments[part]);
      }
    }
    take_up(*this, moments, whole, warp.floors());
  }
}

Matrix<float> Mixture::shares(GapBlock& block, const std::vector<Index>& some,
                              const Matrix<float>* earlier) const {
  const Matrix<float> all = Matrix<float>::Ones(some.size(), 1);
  if (parts.size() == 1) return all;
  Matrix<float> found = Matrix<float>::Constant(some.size(), parts.size(), -INFINITY);
  for (Index part = 0; part < found.cols(); ++part) {
    const Members tried(some, earlier ? *earlier : all, earlier ? part : 0);
    if (tried.rows.empty()) continue;
    block.condition(tried.rows, parts[part], GapBlock::likelihoods);
    for (std::size_t k = 0; k < tried.rows.size(); ++k)
      found(tried.places[k], part) = block.log_likelihood(k) + log_weights[part];
  }
  for (Index k = 0; k < found.rows(); ++k) {
    const float top = found.row(k).maxCoeff(), least = std::log(tuning::kLeastShare);
    for (float& share : found.row(k))
      share = share - top < least ? 0 : std::fmin(std::exp(share - top), 1.0f);
    found.row(k) /= found.row(k).sum();
  }
  return found;
}

// The warp is undone by Gauss and Hermite's rule with three points.
void Mixtures::predict(const GapRows& rows, GapBlock& block, const std::vector<Index>& some,
                       Matrix<float>& means, Matrix<float>& variances) const {
  Matrix<double> sums = Matrix<double>::Zero(some.size(), rows.values.cols()), squares = sums;
  for (const Mixture& mixture : members) {
    const Matrix<float> shares = mixture.shares(block, some);
    for (Index part = 0; part < shares.cols(); ++part) {
      const Members own(some, shares, part);
      block.condition(own.rows, mixture.parts[part], GapBlock::variances);
      for_each_free(rows, own.rows, [&](Index k, Index, Index j) {
        const float mean = mixture.parts[part].mean[j] + block.deviation(k, j),
                    reach = std::sqrt(3 * block.variance(k, j));
        const double low = warp.undone(j, mean - reach), middle = warp.undone(j, mean),
                     high = warp.undone(j, mean + reach), weight = own.weights[k] / 6.0;
        sums(own.places[k], j) += weight * (low + 4 * middle + high);
        squares(own.places[k], j) += weight * (low * low + 4 * middle * middle + high * high);
      });
    }
  }
  sums /= members.size(), squares /= members.size();
  means = sums.cast<float>();
  variances = (squares - sums.cwiseAbs2()).cwiseMax(tuning::kLeastNoise).cast<float>();
}

void keep(Store& store, const std::string& name, Gaussian& gaussian, Index size) {
  store.vector(name + "_mean", gaussian.mean, size);
  store.matrix(name + "_precision", gaussian.precision, size, Gaussian::stride(size));
  store.number(name + "_log_det", gaussian.log_det);
  Store::check(gaussian.precision.diagonal().minCoeff() > 0, name + "_precision");
}

void Mixtures::keep(Store& store, Index size) {
  store.matrix("warp_from", warp.from, size, tuning::kKnots);
  store.matrix("warp_to", warp.to, size, tuning::kKnots);
  for (std::size_t k = 0;; ++k) {
    const std::string name = "mixture_" + std::to_string(k);
    if (!store.has(name + "_log_weights", k < members.size())) break;
    Mixture& mixture = store.is_reading() ? members.emplace_back() : members[k];
    store.vector(name + "_log_weights", mixture.log_weights, Store::kAny);
    Store::check(mixture.log_weights.size() > 0, name);
    if (store.is_reading()) mixture.parts.resize(mixture.log_weights.size());
    for (std::size_t part = 0; part < mixture.parts.size(); ++part)
      lrcore::keep(store, name + "_" + std::to_string(part), mixture.parts[part], size);
  }
  Store::check(!members.empty(), "mixture_0");
}

}  // namespace lrcore

#include "solvers/bayes/series/deviations.hpp"

#include "linalg/small.hpp"
#include "operators/regressions/line_posteriors.hpp"
#include "solvers/bayes/series/tuning.hpp"

namespace lrcore::series {
namespace {

// The variance in the middle of a gap is the largest u(0)^2 / u'Q u of any u within it. Bumps of
// the half-widths 1, 2, 4, ... nearly attain that. This is their u_a u_b, packed, in each band.
Matrix<double> bump_products(const Circle& circle, Index levels) {
  Matrix<float> bumps = Matrix<float>::Zero(circle.length(), levels), spectrum, scratch;
  for (Index level = 0; level < levels; ++level) {
    const Index half = Index{1} << level;
    for (Index t = 1 - half; t < half; ++t)
      bumps((t + bumps.rows()) % bumps.rows(), level) = (1 + std::cos(kPi * t / half)) / 2;
  }
  circle.fourier().forward(bumps, spectrum, scratch);
  Matrix<double> products = Matrix<double>::Zero(levels * (levels + 1) / 2, circle.bands());
  for (Index i = 0; i < spectrum.rows(); ++i) {
    for_each_packed(levels, [&](Index at, Index a, Index b) {
      products(at, circle.band_of(i)) += double{spectrum(i, a)} * spectrum(i, b);
    });
  }
  return products;
}

// Series by levels. With the Gram matrix G of the first few bumps, it is 1'G^-1 1. Elimination
// gives that for each number of bumps in turn.
Matrix<float> variances_by_depth(const Matrix<double>& products, Index levels,
                                 const Matrix<double>& precision) {
  const Matrix<double> grams = times(products, precision).transpose();
  Matrix<float> variances(grams.rows(), levels);
  for (Index j = 0; j < grams.rows(); ++j) {
    Matrix<double> gram = unpacked(levels, &grams(j, 0));
    SmallVector ones = SmallVector::Ones(levels);
    double sum = 0;
    for (Index a = 0; a < levels; ++a) {
      variances(j, a) = sum += ones[a] * ones[a] / gram(a, a);
      for (Index b = a + 1; b < levels; ++b) {
        const double multiple = gram(b, a) / gram(a, a);
        gram.row(b) -= multiple * gram.row(a);
        ones[b] -= multiple * ones[a];
      }
    }
  }
  return variances;
}

// A stationary process is as unsure at night as in the rush hour. So this is the mean size of the
// observations' errors, each left out in turn and standardised, near each cell: in its own series
// at nearby steps, and in all series at its phase of the period.
Matrix<float> activity(const Matrix<float>& known, const Matrix<float>& pull,
                       const Eigen::RowVectorXf& alone, Index period) {
  const Index steps = known.rows(), series = known.cols();
  Matrix<float> weights = (!known.array().isNaN()).cast<float>();
  Matrix<float> sizes =
      (pull.topRows(steps).array().abs().rowwise() * alone.array().sqrt()) * weights.array();
  Eigen::ArrayXf by_phase = Eigen::ArrayXf::Zero(period), counts = by_phase;
  for (Index t = 0; t < steps; ++t)
    by_phase[t % period] += sizes.row(t).sum(), counts[t % period] += weights.row(t).sum();
  // Errors of rounding, as in a series that is flat, are not activity.
  const float usual = std::max<float>(by_phase.sum() / counts.sum(), std::sqrt(tuning::kLeastWhite));
  by_phase = (by_phase + tuning::kUsualAtAPhase * usual) / (counts + tuning::kUsualAtAPhase);
  for (Index t = 0; t < steps; ++t) sizes.row(t) /= by_phase[t % period];

  const auto spread = [&](Matrix<float>& x) {
    Matrix<float> later = x;
    for (Index t = 1; t < steps; ++t) x.row(t) += tuning::kActivityMemory * x.row(t - 1);
    for (Index t = steps - 1; t-- > 0;) {
      x.row(t) += tuning::kActivityMemory * later.row(t + 1);
      later.row(t) += tuning::kActivityMemory * later.row(t + 1);
    }
  };
  spread(sizes), spread(weights);
  for (Index t = 0; t < steps; ++t) {
    for (Index j = 0; j < series; ++j) {
      sizes(t, j) = by_phase[t % period] / usual * (sizes(t, j) + tuning::kUsualNearby) /
                    (weights(t, j) + tuning::kUsualNearby);
    }
  }
  return sizes;
}

}  // namespace

Matrix<float> deviations(const Circle& circle, const ProcessPrecision& precision,
                         const Matrix<float>& known, const GapShapes& shapes,
                         const Matrix<float>& pull, Index period) {
  const Index levels = std::max(std::ilogb(circle.length()), 2);
  const Matrix<double> products = bump_products(circle, levels);
  const Matrix<float> beside_others = variances_by_depth(products, levels, precision.diagonal()),
                      in_blackout = variances_by_depth(products, levels,
                                                       precision.marginal_power().cwiseInverse());
  Matrix<float> found = activity(known, pull, beside_others.col(0).transpose(), period);
  Blocks(known.rows(), 50 * known.cols(), 16).for_each([&](Index first, Index count) {
    for (Index t = first; t < first + count; ++t) {
      const float dark = std::pow(shapes.missing[t], tuning::kDarkness);
      for (Index j = 0; j < known.cols(); ++j) {
        const float level = std::min<float>(std::log2(shapes.depths(t, j)), levels - 1);
        const Index below = std::min(static_cast<Index>(level), levels - 2);
        const auto at_depth = [&](const Matrix<float>& v) {
          return v(j, below) + (level - below) * (v(j, below + 1) - v(j, below));
        };
        found(t, j) *=
            std::sqrt((1 - dark) * at_depth(beside_others) + dark * at_depth(in_blackout));
      }
    }
  });
  return found;
}

}  // namespace lrcore::series

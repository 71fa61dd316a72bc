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
  const float usual =
      std::max<float>(by_phase.sum() / counts.sum(), std::sqrt(tuning::kLeastWhite));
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

// Series by depths 1, 2, 4, ..., with the other series seen and with none.
struct ByDepth {
  ByDepth(const Circle& circle, const ProcessPrecision& precision) {
    const Index levels = std::max(std::ilogb(circle.length()), 2);
    const Matrix<double> products = bump_products(circle, levels);
    beside_others = variances_by_depth(products, levels, precision.diagonal());
    in_blackout = variances_by_depth(products, levels, precision.marginal_power().cwiseInverse());
  }

  // Each cell's deviation: the root of adjust(t, j, its variance, how dark its step is).
  template <class Adjust>
  Matrix<float> at(const GapShapes& shapes, const Adjust& adjust) const {
    Matrix<float> found(shapes.depths.rows(), shapes.depths.cols());
    Blocks(found.rows(), 50 * found.cols(), 16).for_each([&](Index first, Index count) {
      for (Index t = first; t < first + count; ++t) {
        const float dark = std::pow(shapes.missing[t], tuning::kDarkness);
        for (Index j = 0; j < found.cols(); ++j) {
          const float depth = std::min<float>(shapes.depths(t, j), 2 * found.rows());
          const Index below = std::min<Index>(std::ilogb(depth), in_blackout.cols() - 2);
          const auto at_depth = [&](const Matrix<float>& v) {  // A walk's is linear in the depth.
            return v(j, below) +
                   (depth / (Index{1} << below) - 1) * (v(j, below + 1) - v(j, below));
          };
          const float variance =
              (1 - dark) * at_depth(beside_others) + dark * at_depth(in_blackout);
          found(t, j) = std::sqrt(adjust(t, j, variance, dark));
        }
      }
    });
    return found;
  }

  Matrix<float> beside_others, in_blackout;
};

// How fast a series' mean square change still grows between two long lags. It is a
// random walk's variance for each step, and zero for a series that has forgotten by then.
float wander(const Matrix<float>& known, Index j, Index span, Index period) {
  const Index cycle = 4 * period <= span ? period : 1,
              cycles = std::max<Index>(span / tuning::kWanderRatio / cycle, 1),
              near = std::max<Index>(cycles / 2, 1) * cycle, far = 2 * cycles * cycle;
  const auto square_at = [&](Index lag) {
    const Index size = std::max<Index>(known.rows() - lag, 0);
    const Eigen::ArrayXf changes = known.col(j).tail(size) - known.col(j).head(size);
    return changes.isNaN().select(0, changes.square()).sum() / (!changes.isNaN()).count();
  };
  return tuning::kWanderDoubt * std::fmax((square_at(far) - square_at(near)) / (far - near), 0.0f);
}

// The doubt about a series' straight line, at some steps beyond its ends.
struct Drift {
  Drift() = default;
  Drift(const Matrix<float>& known, Index j, Index span) : reach(span / 2.0f) {
    const Eigen::ArrayXd y = known.col(j).cast<double>(), seen = (!y.isNaN()).cast<double>();
    if (seen.sum() < 2) return;
    Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(y.size(), 0, y.size() - 1);
    t = seen * (t - (seen * t).sum() / seen.sum());
    const Eigen::ArrayXd values = y.isNaN().select(0, y);
    slope = (t * values).sum() / t.square().sum();
    error = std::sqrt(values.square().sum() / seen.sum() / t.square().sum());
  }
  float variance(float beyond) const {
    return beyond > 0 ? std::pow(slope * beyond, 2) + std::pow(error * (beyond + reach), 2) : 0;
  }

  float slope = 0;  // What is left of it was too unsure to take out, and may be there all the same.
  float error = 0;  // Of any slope that was taken out. It turns the line about its middle.
  float reach = 0;  // From there to an end.
};

}  // namespace

Matrix<float> deviations(const Circle& circle, const ProcessPrecision& precision,
                         const GapShapes& shapes) {
  return ByDepth(circle, precision).at(shapes, [](Index, Index, float variance, float) {
    return variance;
  });
}

// Likelihood makes a walk look steadier than it is. So past its ends a series is at least as unsure
// as a walk with its own wander, whose drift has been estimated over its span. The other series
// explain only the share that they do in a short gap, since unrelated walks seem alike in the long
// run.
Matrix<float> deviations(const Circle& circle, const ProcessPrecision& precision,
                         const Matrix<float>& known, const GapShapes& shapes,
                         const Matrix<float>& pull, Index period) {
  const ByDepth by_depth(circle, precision);
  const Matrix<float> sizes =
      activity(known, pull, by_depth.beside_others.col(0).transpose(), period);
  const Spans spans(known);
  std::vector<float> wanders(known.cols(), 0);
  std::vector<Drift> drifts(known.cols());
  const auto span = [&](Index j) { return spans.lasts[j] - spans.firsts[j] + 1; };
  for (Index j = 0; j < known.cols(); ++j) {
    if (span(j) >= known.rows()) continue;
    wanders[j] = wander(known, j, span(j), period), drifts[j] = {known, j, span(j)};
  }
  return by_depth.at(shapes, [&](Index t, Index j, float variance, float dark) {
    const float beyond = spans.beyond(t, j),
                own = dark + (1 - dark) * by_depth.beside_others(j, 1) / by_depth.in_blackout(j, 1);
    return std::max(sizes(t, j) * sizes(t, j) * variance + own * drifts[j].variance(beyond),
                    own * wanders[j] * beyond * (1 + beyond / span(j)));
  });
}

}  // namespace lrcore::series

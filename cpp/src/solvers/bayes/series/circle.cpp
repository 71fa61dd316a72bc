#include "solvers/bayes/series/circle.hpp"

#include <map>
#include <set>

#include "lrcore/runtime.hpp"
#include "solvers/bayes/series/tuning.hpp"

namespace lrcore::series {
namespace {

std::set<Index> periods_of(const std::vector<Kernel>& kernels) {
  std::set<Index> periods;
  for (const Kernel& kernel : kernels) {
    if (kernel.cycles > 0) periods.insert(static_cast<Index>(kernel.period));
  }
  return periods;
}

double forgetting(double length) { return length > 0 ? std::exp(-1 / length) : 0; }

// Of a first-order chain of unit variance, at this many cycles per step.
double chain_spectrum(double rho, double frequency) {
  const double sine = std::sin(kPi * frequency);
  return (1 - rho * rho) / ((1 - rho) * (1 - rho) + 4 * rho * sine * sine);
}

double spectrum_of(const Kernel& kernel, double frequency, Index length) {
  const double rho = forgetting(kernel.length), once = chain_spectrum(rho, frequency);
  const double envelope = kernel.order > 1 ? once * once * (1 - rho * rho) / (1 + rho * rho) : once;
  if (!(kernel.cycles > 0)) return envelope;
  // The second chain meets itself around the circle, which would add to its variance.
  const double by_cycle = forgetting(kernel.cycles);
  const double around = std::pow(by_cycle, length / kernel.period);
  return envelope * chain_spectrum(by_cycle, frequency * kernel.period) * (1 - around) /
         (1 + around);
}

Index level(Index distance, double ratio) {
  return distance == 0 ? 0 : 1 + static_cast<Index>(std::log(distance) / std::log(ratio));
}

// How many steps the series that have a trend lack at their ends, in root mean square over all.
double open_ends(const Matrix<float>& known) {
  double squares = 0;
  Eigen::ArrayXf values(known.rows());
  for (Index j = 0; j < known.cols(); ++j) {
    poll_interrupt();
    Index count = 0, first = 0, last = 0;
    for (Index t = 0; t < known.rows(); ++t) {
      if (std::isnan(known(t, j))) continue;
      if (count == 0) first = t;
      values[count++] = known(last = t, j);
    }
    if (count < 2) continue;
    const Eigen::ArrayXf centred = values.head(count) - values.head(count).mean();
    const float drift = centred.tail(count / 2).mean() - centred.head(count / 2).mean();
    if (drift * drift > centred.square().mean())  // A line's halves are 1.7 deviations apart.
      squares += std::pow(first + known.rows() - 1 - last, 2);
  }
  return std::sqrt(squares / known.cols());
}

}  // namespace

Periods periods_in(const std::vector<Kernel>& kernels) {
  const std::set<Index> periods = periods_of(kernels);
  return periods.empty() ? Periods() : Periods{*periods.begin(), *periods.rbegin()};
}

std::vector<Kernel> dictionary(Index steps, const std::vector<Index>& periods) {
  std::vector<Kernel> kernels(1);
  for (double length = 1; length < steps; length *= tuning::kLengthRatio) {
    kernels.push_back({length, 1});
    if (length < tuning::kLongestSmooth) kernels.push_back({length, 2});
  }
  kernels.push_back({tuning::kWalkLength * steps, 1});
  for (const Index period : periods) {
    const double shortest = periods[0];
    for (const Kernel& shape : {Kernel{0, 1}, Kernel{shortest * tuning::kNarrowSeason, 1},
                                Kernel{shortest * tuning::kWideSeason, 2}}) {
      const double lasting = tuning::kCyclesRatio * steps / period;
      for (double cycles = tuning::kPassingCycles; cycles < lasting; cycles *= tuning::kCyclesRatio)
        kernels.push_back({shape.length, shape.order, static_cast<double>(period), cycles});
    }
  }
  return kernels;
}

Circle::Circle(Index size, const std::vector<Kernel>& kernels) : fourier_(size) {
  const std::set<Index> periods = periods_of(kernels);
  std::map<std::vector<Index>, Index> numbers;
  for (const Index f : fourier_.frequencies()) {
    std::vector<Index> levels{level(f, tuning::kBandRatio)};
    for (const Index period : periods) {
      const Index spacing = length() / period, past = f % spacing;  // Of the period's harmonics.
      levels.push_back(level(std::min(past, spacing - past), tuning::kHarmonicBandRatio));
    }
    const auto [band, is_new] = numbers.emplace(levels, bands());
    if (is_new) rows_.emplace_back();
    rows_[band->second].push_back(bands_.size());
    bands_.push_back(band->second);
  }

  counts_.resize(bands());
  spectra_.setZero(bands(), kernels.size());
  for (Index band = 0; band < bands(); ++band) {
    counts_[band] = rows_[band].size();
    for (const Index row : rows_[band]) {
      const double frequency = static_cast<double>(fourier_.frequencies()[row]) / length();
      for (Index q = 0; q < spectra_.cols(); ++q)
        spectra_(band, q) += spectrum_of(kernels[q], frequency, length()) / counts_[band];
    }
  }
}

Index padded_length(const Matrix<float>& known, const std::vector<Kernel>& kernels) {
  const Index steps = known.rows(),
              for_trends = std::sqrt(open_ends(known) * steps) / tuning::kWayBack,
              padding = std::max({tuning::kPadding, steps / tuning::kPaddingRatio, for_trends});
  return cheap_length(steps + std::min(steps, padding), periods_in(kernels).longest);
}

Index cheap_length(Index least, Index period) {
  const Index first = (least + period - 1) / period * period;
  const auto cost = [](Index length) { return Fourier::cost(length) + tuning::kStepCost * length; };
  Index best = first;
  double least_cost = cost(first);
  // Any range of a quarter holds a length whose factors are small, if the period's are.
  for (Index length = first + period; length <= first + first / 4; length += period) {
    if (cost(length) < least_cost) least_cost = cost(best = length);
  }
  return best;
}

}  // namespace lrcore::series

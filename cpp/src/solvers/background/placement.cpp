#include "solvers/background/placement.hpp"

#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "linalg/quantile.hpp"
#include "linalg/random.hpp"
#include "solvers/background/tuning.hpp"

namespace lrcore::background {
namespace {

constexpr double kDeviationsPerMedian = 1.4826;  // Of a Gaussian's absolute value.
constexpr double kWithinADeviation = 0.68;       // The share of a Gaussian that is.
constexpr float kNaN = std::numeric_limits<float>::quiet_NaN();

// The unknowns are these, which all channels share, and then each channel's gain and offset.
enum { kDown = kSceneTerms, kAlong, kShared };
constexpr int kPerPixel = kShared + 2, kMostUnknowns = kShared + 2 * kMostChannels;
using Unknowns = std::array<double, kMostUnknowns>;
using Normal = std::array<Unknowns, kMostUnknowns>;

// By elimination, which needs no pivots since the matrix is positive definite.
Unknowns solve(Normal a, Unknowns b, int size) {
  for (int k = 0; k < size; ++k) {
    for (int i = 0; i < size; ++i) {
      const double multiple = i == k ? 0 : a[i][k] / a[k][k];
      for (int j = k; j < size; ++j) a[i][j] -= multiple * a[k][j];
      b[i] -= multiple * b[k];
    }
  }
  for (int k = 0; k < size; ++k) b[k] /= a[k][k];
  return b;
}

template <class T>
T squared(T x) {
  return x * x;
}

double snapped(double shift) {
  return std::abs(shift - std::round(shift)) < kSnap ? std::round(shift) : shift;
}

}  // namespace

Placement unchanged(Shift shift, double noise) {
  Placement same{shift, {}, noise};
  std::fill_n(same.lighting.gain, kMostChannels, 1.f);
  return same;
}

Sample::Sample(const Scene& scene, const Frame& frame, double unit, std::uint64_t seed,
               double noise, double least_noise)
    : frame_(frame), unit_(unit), noise_(noise), least_noise_(least_noise) {
  pixels_.reserve(kSites * kPixelsPerSite);
  take(scene, seed, false);
  if (pixels_.size() < kFewestUncovered * kSites * kPixelsPerSite) take(scene, seed, true);

  std::vector<float> pictures(pixels_.size());
  for (std::size_t k = 0; k < pixels_.size(); ++k) pictures[k] = pixels_[k].picture;
  contrast_ = summarise(pictures, medians_);
  for (Pixel& pixel : pixels_) pixel.picture -= medians_[pixel.channel];
  least_noise_ = std::max(least_noise_, kContrastFloor * contrast_);
}

void Sample::take(const Scene& scene, std::uint64_t seed, bool even_if_covered) {
  const Index height = frame_.height, width = frame_.width;
  const Index run = kPixelsPerSite * kStepInSite, runs = (width + run - 1) / run;
  const Random random(seed);
  struct Site {
    Index y, x;
    int channel;
  } sites[kSites];
  for (int k = 0; k < kSites; ++k) {  // One in each band of rows.
    const std::uint64_t bits = random.integer_at(k);
    Site& site = sites[k];
    site.y = static_cast<Index>((k + (bits >> 40) * 0x1p-24) * height / kSites);
    site.x =
        static_cast<Index>((bits & 0xffffffff) * runs >> 32) * run + (bits >> 32) % kStepInSite;
    site.x = std::min(site.x, width - 1);
    site.channel = k % frame_.channels;
    scene.prefetch(site.y, site.x, site.channel);
    __builtin_prefetch(frame_.address(site.y, site.x));
  }

  pixels_.clear();
  for (const Site& site : sites) {
    const Index y = site.y, end = std::min(site.x + run, width);
    const int c = site.channel;
    for (Index x = site.x; x < end; x += kStepInSite) {
      if (!scene.is_known(y, x) || (scene.is_covered(y, x) && !even_if_covered)) continue;
      const auto slope = [&](Index down, Index along) {
        if (y < down || x < along || y + down >= height || x + along >= width) return 0.f;
        const float rise =
            scene.picture(y + down, x + along, c) - scene.picture(y - down, x - along, c);
        return std::isnan(rise) ? 0.f : rise / 2;
      };
      pixels_.push_back({y,
                         x,
                         c,
                         scene.picture(y, x, c),
                         {scene.term(y, x, c, 0), scene.term(y, x, c, 1)},
                         slope(1, 0),
                         slope(0, 1),
                         scene.variance(y, x)});
    }
  }
}

double Sample::summarise(const std::vector<float>& values, float* medians) const {
  std::vector<double> own, distances;
  for (int c = 0; c < frame_.channels; ++c) {
    own.clear();
    for (std::size_t k = 0; k < values.size(); k += kPixelsPerSite) {
      if (pixels_[k].channel == c && !std::isnan(values[k])) own.push_back(values[k]);
    }
    medians[c] = static_cast<float>(quantile(own, 0.5));
    for (const double value : own) distances.push_back(std::abs(value - medians[c]));
  }
  return quantile(distances, kWithinADeviation);
}

Placement Sample::relit(Shift shift) const {
  std::vector<float> seen;
  float medians[kMostChannels];
  read(shift, seen);
  const double noise = std::max(noise_, least_noise_);
  const double gain = (summarise(seen, medians) + noise) / (contrast_ + noise);
  Placement found = unchanged(shift, noise_);
  for (int c = 0; c < frame_.channels; ++c) {
    found.lighting.gain[c] = static_cast<float>(gain);
    found.lighting.offset[c] = static_cast<float>(medians[c] - gain * medians_[c]);
  }
  return found;
}

double Sample::brightening(const Lighting& light) const {
  double gain = 0, before = kRoundingFloor, after = kRoundingFloor;
  for (int c = 0; c < frame_.channels; ++c) {
    gain += light.gain[c] / frame_.channels;
    before += std::abs(medians_[c]);
    after += std::abs(light.gain[c] * medians_[c] + light.offset[c]);
  }
  return std::clamp(after / before, std::min(gain, 1.0), std::max(gain, 1.0));
}

double Sample::term_product(int j, int k) const {
  double sum = 0;
  for (const Pixel& pixel : pixels_) sum += double{pixel.terms[j]} * pixel.terms[k];
  return sum / pixels_.size();
}

float Sample::expected(const Pixel& pixel, const Lighting& light) const {
  const int c = pixel.channel;
  float value = light.gain[c] * (pixel.picture + medians_[c]) + light.offset[c];
  for (int k = 0; k < kSceneTerms; ++k) value += light.weights[k] * pixel.terms[k];
  return value;
}

void Sample::read(Shift shift, std::vector<float>& seen) const {
  const Index down = std::lround(shift.down), along = std::lround(shift.along);
  const auto row_weight = static_cast<float>(std::abs(shift.down - down));
  const auto col_weight = static_cast<float>(std::abs(shift.along - along));
  const auto blend = [](float own, float other, float weight) {
    return std::isnan(other) ? own : own + weight * (other - own);
  };
  seen.clear();
  seen.reserve(pixels_.size());
  for (const Pixel& pixel : pixels_) {
    const Index y = pixel.y + down, x = pixel.x + along;
    const auto at = [&](Index i, Index j) {
      const bool is_in_view = i >= 0 && i < frame_.height && j >= 0 && j < frame_.width;
      return is_in_view ? frame_.scaled(i, j, pixel.channel, unit_) : kNaN;
    };
    const auto in_column = [&](Index j) {
      if (row_weight == 0) return at(y, j);
      return blend(at(y, j), at(y + (shift.down > down ? 1 : -1), j), row_weight);
    };
    const float own = in_column(x);
    seen.push_back(col_weight == 0
                       ? own
                       : blend(own, in_column(x + (shift.along > along ? 1 : -1)), col_weight));
  }
}

void Sample::measure(const std::vector<float>& seen, Placement& at,
                     std::vector<float>& residuals) const {
  std::vector<double> sizes;
  sizes.reserve(pixels_.size());
  residuals.clear();
  residuals.reserve(pixels_.size());
  const auto usual = static_cast<float>(squared(std::max(noise_, least_noise_)));
  const auto width = static_cast<float>(squared(kCauchyWidth));
  double loss = 0;
  for (std::size_t k = 0; k < pixels_.size(); ++k) {
    const float residual = seen[k] - expected(pixels_[k], at.lighting);
    residuals.push_back(residual);
    if (std::isnan(residual)) continue;
    sizes.push_back(std::abs(residual));
    loss += squared(residual) / (squared(residual) + width * std::max(usual, pixels_[k].variance));
  }
  at.misfit = sizes.empty() ? 1 : loss / sizes.size();
  at.noise = sizes.empty() ? noise_ : kDeviationsPerMedian * quantile(sizes, 0.5);
}

double Sample::step(const std::vector<float>& residuals, Placement& at) const {
  // Each channel's normal equations, with the right side as a last column.
  using Row = Eigen::Matrix<float, 8, 1>;
  static_assert(kPerPixel < Row::RowsAtCompileTime);
  Row sums[kMostChannels][kPerPixel];
  for (auto& channel : sums) std::fill_n(channel, kPerPixel, Row::Zero());

  Lighting& light = at.lighting;
  const auto typical = static_cast<float>(squared(std::max(at.noise, least_noise_)));
  const auto slack = static_cast<float>(squared(kEdgeSlack));
  const auto narrowness = static_cast<float>(1 / squared(kCauchyWidth));
  for (std::size_t k = 0; k < pixels_.size(); ++k) {
    const Pixel& pixel = pixels_[k];
    const float residual = residuals[k], gain = light.gain[pixel.channel];
    if (std::isnan(residual)) continue;
    const float variance = std::max(typical, pixel.variance) + slack * pixel.squared_slope();
    const float weight = typical / (variance + narrowness * squared(residual));
    Row row;
    row << pixel.terms[0], pixel.terms[1], -gain * pixel.slope_down, -gain * pixel.slope_along,
        pixel.picture, 1, residual, 0;
    for (int i = 0; i < kPerPixel; ++i) sums[pixel.channel][i] += weight * row[i] * row;
  }

  const int unknowns = kShared + 2 * frame_.channels;
  Normal normal{};
  Unknowns right{};
  double total = 0;
  const double usual = noise_ > 0 ? squared(std::max(noise_, least_noise_)) : typical;
  for (int c = 0; c < frame_.channels; ++c) {
    const auto place = [&](int i) { return i < kShared ? i : i + 2 * c; };
    for (int i = 0; i < kPerPixel; ++i) {
      for (int j = 0; j < kPerPixel; ++j) normal[place(i)][place(j)] += sums[c][i][j];
      right[place(i)] += sums[c][i][kPerPixel];
    }
    // Where the picture is flat but for its noise, the gain stays near 1.
    const double count = sums[c][kShared + 1][kShared + 1];
    const double prior = kGainPrior * count * usual;
    normal[place(kShared)][place(kShared)] += prior;
    right[place(kShared)] += prior * (1 - light.gain[c]);
    total += count;
  }
  if (total == 0) return 0;
  // Damping keeps whatever the sample cannot tell where it was.
  for (int i = 0; i < unknowns; ++i) {
    const bool is_gain = i >= kShared && (i - kShared) % 2 == 0;
    normal[i][i] += kDamping * (normal[i][i] + total * (is_gain ? typical : 1));
  }
  for (const int i : {kDown, kAlong}) {
    const double prior = kShiftPrior * total * typical;
    const double shift = i == kDown ? at.shift.down : at.shift.along;
    normal[i][i] += prior;
    right[i] += prior * (std::round(shift) - shift);
  }
  const Unknowns change = solve(normal, right, unknowns);
  const double fall = std::inner_product(change.begin(), change.end(), right.begin(), 0.0);
  if (!std::isfinite(fall)) return 0;

  for (int k = 0; k < kSceneTerms; ++k) light.weights[k] += static_cast<float>(change[k]);
  // The slopes say nothing of what is more than a pixel away.
  at.shift.down += std::clamp(change[kDown], -1.0, 1.0);
  at.shift.along += std::clamp(change[kAlong], -1.0, 1.0);
  for (int c = 0; c < frame_.channels; ++c) {
    const double gain = change[kShared + 2 * c], offset = change[kShared + 2 * c + 1];
    light.gain[c] += static_cast<float>(gain);
    light.offset[c] += static_cast<float>(offset - gain * medians_[c]);
  }
  return fall / (total * typical);
}

Placement Sample::refine(Placement at) const {
  std::vector<float> seen, residuals;
  Shift read_at{kNaN, kNaN};
  const auto look = [&] {
    const Shift shift{snapped(at.shift.down), snapped(at.shift.along)};
    if (shift.down != read_at.down || shift.along != read_at.along) read(read_at = shift, seen);
    at.shift = shift;
    measure(seen, at, residuals);
  };
  look();
  for (int round = 0; round < kMostRounds; ++round) {
    const double change = step(residuals, at);
    look();
    if (change < squared(kSettled)) break;
  }
  return at;
}

Shift Sample::search(const Placement& start, Index reach) const {
  // The pixel that stands out most from its noise, in each band of rows.
  const auto usual = static_cast<float>(squared(std::max(noise_, least_noise_)));
  const auto sharpness = [&](const Pixel& pixel) {
    return pixel.squared_slope() / std::max(usual, pixel.variance);
  };
  const Index size = pixels_.size(), bands = std::min<Index>(kSearchPixels, size);
  const Index down = std::lround(start.shift.down), along = std::lround(start.shift.along);
  const Index side = 2 * reach + 1;
  std::vector<float> losses(side * side, 0.f);
  for (Index band = 0; band < bands; ++band) {
    const Pixel& pixel = *std::max_element(
        &pixels_[size * band / bands], pixels_.data() + size * (band + 1) / bands,
        [&](const Pixel& a, const Pixel& b) { return sharpness(a) < sharpness(b); });
    const float value = expected(pixel, start.lighting);
    // A whole shift is out by up to half a pixel.
    const float width =
        kCut * std::sqrt(std::max(usual, pixel.variance) + pixel.squared_slope() / 4);
    for (Index i = 0; i < side; ++i) {
      const Index y = pixel.y + down + i - reach;
      for (Index j = 0; j < side; ++j) {
        const Index x = pixel.x + along + j - reach;
        const bool is_in_view = y >= 0 && y < frame_.height && x >= 0 && x < frame_.width;
        const float seen = is_in_view ? frame_.scaled(y, x, pixel.channel, unit_) : kNaN;
        losses[i * side + j] += std::min(1.f, std::abs(seen - value) / width);  // 1 for NaN.
      }
    }
  }
  const Index best = std::min_element(losses.begin(), losses.end()) - losses.begin();
  return {static_cast<double>(down + best / side - reach),
          static_cast<double>(along + best % side - reach)};
}

}  // namespace lrcore::background

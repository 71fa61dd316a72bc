// Where a frame lies on its background, and in what light: a robust regression on a sample.
//
// At a sampled pixel p of channel c, with the scene's picture M and terms V, the model is
//     frame(p + shift) = gain_c M(p) + offset_c + V(p) . weights.
// Gauss-Newton takes the slope of the left side from M, and reweights for Cauchy's loss.
#pragma once

#include <vector>

#include "operators/video/scene.hpp"

namespace lrcore::background {

struct Placement {
  Shift shift;
  Lighting lighting;
  double noise = 0;   // The deviation of a typical pixel, from the median residual.
  double misfit = 0;  // The mean loss, on the scale of the noise that was expected.
};

// The scene's own light.
Placement unchanged(Shift shift, double noise);

// A different few of the scene's known pixels for each seed, one channel of each.
class Sample {
 public:
  // `noise` is what is expected of a typical pixel, or zero if unknown. `least_noise` is above
  // zero.
  Sample(const Scene& scene, const Frame& frame, double unit, std::uint64_t seed, double noise,
         double least_noise);

  bool empty() const { return pixels_.empty(); }
  // The picture's spread within a channel.
  double contrast() const { return contrast_; }
  // The factor by which this light raises both the picture's contrast and its level, or lowers
  // both.
  double brightening(const Lighting& light) const;
  // The mean product of two terms.
  double term_product(int j, int k) const;

  // The light that gives the picture the frame's medians and contrast, which hardly needs a shift.
  Placement relit(Shift shift) const;
  // The best placement near this one.
  Placement refine(Placement start) const;
  // The whole shift within `reach` of the start's that best suits the sharpest pixels in its light.
  Shift search(const Placement& start, Index reach) const;

 private:
  struct Pixel {
    Index y, x;
    int channel;
    float picture;  // Less its channel's median.
    float terms[kSceneTerms];
    float slope_down, slope_along;
    float variance;

    float squared_slope() const { return slope_down * slope_down + slope_along * slope_along; }
  };

  void take(const Scene& scene, std::uint64_t seed, bool even_if_covered);
  // Each channel's median, and the spread about those, of a value for each pixel. NaN is left out.
  double summarise(const std::vector<float>& values, float* medians) const;
  float expected(const Pixel& pixel, const Lighting& light) const;
  // NaN where the frame has nothing to show.
  void read(Shift shift, std::vector<float>& seen) const;
  // Sets the residuals, and the placement's noise and misfit.
  void measure(const std::vector<float>& seen, Placement& at, std::vector<float>& residuals) const;
  // Returns the mean square change in the model.
  double step(const std::vector<float>& residuals, Placement& at) const;

  const Frame& frame_;
  double unit_, noise_, least_noise_, contrast_ = 0;
  float medians_[kMostChannels] = {};
  std::vector<Pixel> pixels_;
};

}  // namespace lrcore::background

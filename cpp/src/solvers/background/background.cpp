#include "solvers/background/background.hpp"

#include <cmath>
#include <limits>

#include "linalg/quantile.hpp"
#include "lrcore/runtime.hpp"
#include "runtime/checks.hpp"
#include "solvers/background/tuning.hpp"

namespace lrcore::background {
namespace {

// The power of two that brings a typical value near 1, or zero if the frame is blank.
double unit_of(const Frame& frame) {
  const Index length = frame.width * frame.channels, size = frame.height * length;
  const Index step = size / (kSites * kPixelsPerSite) | 1;
  std::vector<double> sizes;
  for (Index first = 0; first < step && sizes.empty(); ++first) {
    for (Index k = first; k < size; k += step) {
      const double value = std::abs(frame.at(k / length, 0, static_cast<int>(k % length)));
      if (value > 0) sizes.push_back(value);
    }
  }
  if (sizes.empty()) return 0;
  const int most = (frame.type == PixelType::float64 ? std::numeric_limits<double>::max_exponent
                                                     : std::numeric_limits<float>::max_exponent) -
                   2;
  return std::ldexp(1.0, -std::clamp(std::ilogb(quantile(sizes, 0.5)), -most, most));
}

// No pixel is taken to be more exact than its type, or than the scene's single precision.
double rounding(const Frame& frame, double unit) {
  return std::max(kRoundingFloor, frame.is_whole() ? unit / 2 : 0);
}

Lesson plain_lesson(const Frame& frame, double unit, const Lighting& lighting) {
  const double top = frame.type == PixelType::uint8 ? UINT8_MAX : UINT16_MAX;
  Lesson lesson{};
  lesson.lighting = lighting;
  lesson.darkest = frame.is_whole() ? 0 : -std::numeric_limits<float>::max();
  lesson.brightest = frame.is_whole() ? top * unit : std::numeric_limits<float>::max();
  lesson.variance_gain = 1;
  lesson.least_variance = std::pow(rounding(frame, unit), 2);
  lesson.steepest_rise = kSteepestRise;
  lesson.cut = kCut * kCut;
  lesson.clip = kClip * kClip;
  lesson.steady_share = kSteadyShare * kSteadyShare;
  lesson.vote_for = kVoteFor;
  lesson.vote_against = kVoteAgainst;
  lesson.learns = true;
  lesson.pace = kPace;
  lesson.covered_share = kCoveredShare;
  lesson.most_trust = lesson.most_covered_trust = kMostTrust;
  return lesson;
}

// Near the last frame's place. If that fits badly, the camera may have jumped, and the light too.
Placement place(const Sample& sample, const Memory& memory, const Frame& frame) {
  const Index reach = std::lround(kReachShare * std::min(frame.height, frame.width));
  Placement best = sample.refine(unchanged(memory.shift, memory.noise));
  for (const bool in_new_light : {false, true}) {
    if (best.misfit <= kSearchAbove * memory.misfit + kMisfitScatter) break;
    Placement start =
        in_new_light ? sample.relit(memory.mean_shift) : unchanged(memory.mean_shift, memory.noise);
    start.shift = sample.search(start, reach);
    const Placement found = sample.refine(start);
    if (found.misfit < kSearchMargin * best.misfit) best = found;
  }
  return best;
}

bool explains(const Placement& found, double usual_noise, const Frame& frame) {
  const float* gain = found.lighting.gain;
  const auto is_usable = [](float g) { return g > 1 / kLostFactor && g < kLostFactor; };
  return std::all_of(gain, gain + frame.channels, is_usable) &&
         found.noise < kLostFactor * usual_noise &&
         std::abs(found.shift.down) < frame.height / 2. + 1 &&
         std::abs(found.shift.along) < frame.width / 2. + 1;
}

// The picture lags the light by about 1 / pace frames. So its errors go with how far the light has
// travelled in that time, and regressing them on that gives the terms' steps. Light that moves by
// less than the noise teaches little.
void teach_terms(const Sample& sample, double noise, Memory& memory, Lesson& lesson) {
  for (int k = 0; k < kSceneTerms; ++k) {
    double& travel = memory.travel[k];
    travel = (1 - kPace) * travel + lesson.lighting.weights[k];
    if (std::abs(travel) < kRoundingFloor * noise) travel = 0;
    memory.power[k] += std::max(kPace, 1.0 / memory.age) * (travel * travel - memory.power[k]);
    lesson.term_steps[k] =
        kTermsEvery * travel /
        (std::max(memory.power[k], travel * travel / kTermsEvery) + noise * noise);
  }
  lesson.learns_terms = memory.age % kTermsEvery == 0;
  if (!lesson.learns_terms) return;
  // A small step of Gram and Schmidt keeps them near orthonormal.
  for (int k = 0; k < kSceneTerms; ++k) {
    const double size = sample.term_product(k, k);
    lesson.term_mix[k][k] = 1 + kMixPace * (1 - size) / (1 + size);
    for (int j = 0; j < k; ++j) {
      lesson.term_mix[k][j] =
          -kMixPace * sample.term_product(j, k) / (1 + sample.term_product(j, j));
    }
  }
}

}  // namespace

void Background::apply(const Frame& frame, std::uint8_t* mask) {
  frame.check();
  const std::lock_guard<std::mutex> lock(turn_);
  if (memory_.frames > 0 && !(scene_.format() == frame)) {
    throw std::invalid_argument("frame is " + frame.text() + ", but the earlier ones were " +
                                scene_.format().text() +
                                "; convert it, or begin another background");
  }
  const bool has_dead_pixels = frame.has_dead_pixels();
  const ExecutionScope uninterrupted(thread_count());  // Half a pass would be no state at all.
  if (memory_.frames == 0) scene_ = Scene(frame);
  if (memory_.age == 0 || memory_.lost >= kLostFrames) {
    begin(frame, mask);
  } else {
    follow(frame, mask);
  }
  ++memory_.frames;
  if (has_dead_pixels) frame.clear_dead_pixels(mask);
}

void Background::begin(const Frame& frame, std::uint8_t* mask) {
  const double unit = unit_of(frame);
  const Index frames = memory_.frames;
  memory_ = {};
  memory_.frames = frames;
  memory_.unit = unit > 0 ? unit : 1;
  scene_.forget();
  scene_.pass(frame, memory_.unit, {}, plain_lesson(frame, memory_.unit, unchanged({}, 0).lighting),
              mask);
  memory_.age = unit > 0;  // A blank frame tells nothing of the units, so the next begins again.
}

void Background::follow(const Frame& frame, std::uint8_t* mask) {
  Memory now = memory_;
  const Sample sample(scene_, frame, now.unit, now.frames, now.noise, rounding(frame, now.unit));
  const Placement found =
      sample.empty() ? unchanged(now.shift, now.noise) : place(sample, now, frame);
  const double least_noise =
      std::max(rounding(frame, now.unit), kContrastFloor * sample.contrast());
  const double usual_noise = (now.age > 1 ? now.noise : found.noise) + least_noise;
  Lesson lesson = plain_lesson(frame, now.unit, found.lighting);

  if (!explains(found, usual_noise, frame)) {
    lesson.learns = false;
    lesson.least_variance = usual_noise * usual_noise;
    scene_.pass(frame, now.unit, now.shift, lesson, mask);
    ++memory_.lost;
    return;
  }

  const double noise = found.noise + least_noise, pace = std::max(kPace, 1.0 / now.age);
  lesson.variance_gain = std::pow(sample.brightening(found.lighting), 2);
  lesson.least_variance = noise * noise;
  lesson.variance_pace = std::min(kFastestVariancePace, std::max(kVariancePace, kYouth / now.age));
  if (now.growth > kJump * frame.height * frame.width) lesson.most_covered_trust = kTrustAfterJump;
  if (!sample.empty()) teach_terms(sample, noise, now, lesson);

  const Index covered = scene_.pass(frame, now.unit, found.shift, lesson, mask);
  now.growth = covered - now.covered;
  now.covered = covered;
  now.lost = 0;
  ++now.age;
  now.noise += pace * (found.noise - now.noise);
  // The first misfits had no noise to go by. Leaving it at zero makes the next frames search.
  if (now.age > 2) now.misfit += pace * (found.misfit - now.misfit);

  // The scene follows a camera that has turned for good, by whole pixels, which blurs nothing.
  now.shift = found.shift;
  Shift& mean = now.mean_shift;
  mean.down += kFollowPace * (now.shift.down - mean.down);
  mean.along += kFollowPace * (now.shift.along - mean.along);
  if (std::max(std::abs(mean.down), std::abs(mean.along)) >= kFollowAt) {
    const Index down = std::lround(mean.down), along = std::lround(mean.along);
    scene_.move(down, along);
    for (Shift* shift : {&mean, &now.shift}) *shift = {shift->down - down, shift->along - along};
  }
  memory_ = now;
}

FrameFormat Background::format() const {
  const std::lock_guard<std::mutex> lock(turn_);
  return memory_.frames > 0 ? scene_.format() : FrameFormat{};
}

void Background::draw(double* image) const {
  const std::lock_guard<std::mutex> lock(turn_);
  require(memory_.frames > 0, "there is no image before the first frame");
  const ExecutionScope uninterrupted(thread_count());  // A signal's handler might want a turn.
  scene_.draw(memory_.unit, memory_.shift, image);
}

}  // namespace lrcore::background

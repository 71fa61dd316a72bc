// Compiled once per instruction set.
#include "kernels/scene_table.hpp"
#include "kernels/simd/vector.hpp"

namespace lrcore::kernels {
namespace {

using Ops = Simd<float, kRegisterBytes>;
using Vector = Ops::Vector;

LRCORE_INLINE inline Vector all(float value) { return value - Vector{}; }
LRCORE_INLINE inline Vector larger(Vector a, Vector b) { return a > b ? a : b; }
LRCORE_INLINE inline Vector smaller(Vector a, Vector b) { return a < b ? a : b; }

template <class T, class Work>
void convert(const void* pixels, Index first, Index end, Work unit, float* __restrict out) {
  const T* __restrict in = static_cast<const T*>(pixels);
  for (Index k = first; k < end; ++k) out[k] = static_cast<float>(in[k] * unit);
}

void convert(const FrameRun& run, const void* pixels, Index first, Index end, float* out) {
  const auto unit = static_cast<float>(run.unit);
  if (run.type == PixelType::uint8) return convert<std::uint8_t>(pixels, first, end, unit, out);
  if (run.type == PixelType::uint16) return convert<std::uint16_t>(pixels, first, end, unit, out);
  if (run.type == PixelType::float32) convert<float>(pixels, first, end, unit, out);
  if (run.type == PixelType::float64) convert<double>(pixels, first, end, run.unit, out);
  for (Index k = first; k < end; ++k) {  // NaN stays NaN.
    const float capped = kBrightest < out[k] ? kBrightest : out[k];
    out[k] = -kBrightest > capped ? -kBrightest : capped;
  }
}

// A dead neighbour is left out.
void blend(const float* own, const float* other, float weight, Index count, float* __restrict out) {
  for (Index k = 0; k < count; k += Ops::lanes) {
    const Vector a = Ops::load(own + k), b = Ops::load(other + k);
    Ops::store(out + k, b == b ? a + weight * (b - a) : a);
  }
}

// One channel of as many colour pixels as there are lanes. Three is prime to that number, so no two
// of its values share a lane: two blends gather them, and one permutation puts them in order.
template <int Channel, std::size_t... Lane>
LRCORE_INLINE inline Vector channel_of(const float* in, std::index_sequence<Lane...>) {
  constexpr int n = Ops::lanes;
  using Flags = decltype(Vector{} < Vector{});
  const Flags in_first{(Lane % 3 == Channel)...}, in_second{((n + Lane) % 3 == Channel)...};
  const Vector a = Ops::load(in), b = Ops::load(in + n), c = Ops::load(in + 2 * n);
  const Vector mixed = in_first ? a : in_second ? b : c;
  return Vector{mixed[(3 * Lane + Channel) % n]...};
}

void separate(const float* in, Index count, int channels, float* __restrict out, Index stride) {
  const std::make_index_sequence<Ops::lanes> lanes;
  Index j = 0;
  for (; channels == 1 && j + Ops::lanes <= count; j += Ops::lanes) {
    Ops::store(out + j, Ops::load(in + j));
  }
  for (; channels == 3 && j + Ops::lanes <= count; j += Ops::lanes) {
    Ops::store(out + j, channel_of<0>(in + 3 * j, lanes));
    Ops::store(out + stride + j, channel_of<1>(in + 3 * j, lanes));
    Ops::store(out + 2 * stride + j, channel_of<2>(in + 3 * j, lanes));
  }
  for (; j < count; ++j) {
    for (int c = 0; c < channels; ++c) out[c * stride + j] = in[j * channels + c];
  }
}

void read(const FrameRun& run) {
  const Index step = run.channels, size = run.count * step, room = size + 2 * step + kSceneBlock;
  const Index first = run.may_look_left ? -step : 0, end = size + (run.may_look_right ? step : 0);
  float *row = run.scratch + step, *other = row + room, *spare = other + room;
  const auto take = [&](const void* pixels, float* out) {
    for (Index c = 0; c < step; ++c) out[c - step] = out[size + c] = __builtin_nanf("");
    convert(run, pixels, first, end, out);
  };
  take(run.near, row);
  if (run.down > 0) {
    take(run.far, other);
    blend(row - step, other - step, run.down, size + 2 * step, spare - step);
    row = spare;
  }
  if (run.along > 0) {
    blend(row, row + run.beside * step, run.along, size, other);
    row = other;
  }
  separate(row, run.count, run.channels, run.out, run.stride);
}

// A stretch of a row that stays in L1 through three short loops. One long loop would run out of
// registers, and wait on its own divisions.
class Stretch {
 public:
  static constexpr Index kLongest = 8 * kSceneBlock;

  struct Work {
    alignas(64) float expected[kMostChannels][kLongest], errors[kMostChannels][kLongest];
    alignas(64) float sizes[kLongest], levels[kLongest], steps[kLongest], votes[kLongest];
  };

  Stretch(const SceneRow& row, Index first, Work& work)
      : depth_(kFirstPicture + row.channels * (1 + kSceneTerms)),
        length_(row.width - first < kLongest ? row.width - first : kLongest),
        stride_(row.width),
        channels_(row.channels),
        blocks_(row.blocks + first * depth_),
        seen_(row.seen + first),
        work_(work) {}

  // Sets each error, their mean square, and the mean of what is seen.
  void compare(const Lesson& lesson) {
    const Vector darkest = all(lesson.darkest), brightest = all(lesson.brightest);
    const float share = 1.f / channels_;
    for (int c = 0; c < channels_; ++c) {
      const Lighting& given = lesson.lighting;
      const float gain = given.gain[c], offset = given.offset[c];
      float weights[kSceneTerms];
      for (int k = 0; k < kSceneTerms; ++k) weights[k] = given.weights[k];
      for (Index j = 0; j < length_; j += Ops::lanes) {
        const float* own = picture(j, c);
        for (int k = 0; k <= kSceneTerms; ++k) fetch_next(own + k * kSceneBlock);
        Vector b = gain * Ops::load(own) + offset;
        for (int k = 0; k < kSceneTerms; ++k) b += weights[k] * Ops::load(term(own, k));
        const Vector x = Ops::load(seen_ + c * stride_ + j);
        const Vector error = x - smaller(larger(b, darkest), brightest);
        Ops::store(work_.expected[c] + j, b);
        Ops::store(work_.errors[c] + j, error);
        Ops::store(work_.sizes + j,
                   (c ? Ops::load(work_.sizes + j) : Vector{}) + share * error * error);
        Ops::store(work_.levels + j, (c ? Ops::load(work_.levels + j) : Vector{}) + share * x);
      }
    }
  }

  // Sets the votes and the steps, and learns all but the pictures and the terms.
  void judge(const Lesson& given, const std::uint8_t* covered, std::int8_t* __restrict votes) {
    const Lesson lesson = given;  // A store cannot then be taken to change it.
    const Vector zero{}, span = all(1 / lesson.pace), covered_span = span / lesson.covered_share;
    const Index length = length_;
    convert<std::uint8_t>(covered, 0, length, 1.f, work_.steps);
    for (Index j = 0; j < length; j += Ops::lanes) {
      float* own = planes(j);
      const auto plane = [own](ScenePlane k) { return own + k * kSceneBlock; };
      for (int k = 0; k < kFirstPicture; ++k) fetch_next(own + k * kSceneBlock);
      const Vector size = Ops::load(work_.sizes + j), level = Ops::load(work_.levels + j);
      const Vector trust = Ops::load(plane(kTrust)), last = Ops::load(plane(kLastSeen));
      const Vector variance =
          larger(Ops::load(plane(kVariance)) * lesson.variance_gain, all(lesson.least_variance));
      const auto is_live = level == level, is_known = trust >= 1;
      const auto moves = (size > lesson.cut * variance) & is_known;
      Ops::store(work_.votes + j, moves     ? all(lesson.vote_for)
                                  : is_live ? all(lesson.vote_against)
                                            : zero);
      if (!lesson.learns) continue;

      // A step is a running mean's, and counts for less as the error passes the clip.
      const auto is_covered = Ops::load(work_.steps + j) > 0;
      const Vector limit = lesson.clip * variance;
      const Vector frames = is_covered ? covered_span : smaller(trust + 1, span);
      const Vector step = is_known ? limit / ((limit + size) * frames) : all(kTakeAsSeen);
      Ops::store(work_.steps + j, is_live ? step : zero);

      // The variance moves by a bounded share of itself either way, so outliers hardly move it.
      const Vector pace = lesson.variance_pace * (is_covered ? all(lesson.covered_share) : all(1));
      const Vector rise = (lesson.steepest_rise * size - variance) / (size + variance);
      const Vector learned = is_live ? variance + pace * variance * rise : variance;
      Ops::store(plane(kVariance), is_known ? learned : zero);

      const Vector drift = level - last;
      const auto is_steady = drift * drift < larger(limit, lesson.steady_share * size);
      const Vector held = is_covered ? smaller(trust, all(lesson.most_covered_trust)) : trust;
      const Vector raised = is_live ? smaller(trust + 1, all(lesson.most_trust)) : trust;
      Ops::store(plane(kTrust), moves ? (is_steady ? held - 1 : held) : raised);
      Ops::store(plane(kLastSeen), is_live ? level : last);
    }
    for (Index j = 0; j < length; ++j) votes[j] = static_cast<std::int8_t>(work_.votes[j]);
  }

  void learn(const Lesson& given) {
    const Lesson lesson = given;
    for (int c = 0; c < channels_; ++c) {
      for (Index j = 0; j < length_; j += Ops::lanes) {
        float* own = picture(j, c);
        const Vector step = Ops::load(work_.steps + j);
        const Vector change = step > 0 ? step * Ops::load(work_.errors[c] + j) : Vector{};
        const Vector x = Ops::load(seen_ + c * stride_ + j);
        Ops::store(own, step == kTakeAsSeen ? x : Ops::load(work_.expected[c] + j) + change);
        if (!lesson.learns_terms) continue;
        for (int k = kSceneTerms - 1; k >= 0; --k) {
          Vector sum = lesson.term_steps[k] * change;
          for (int i = 0; i <= k; ++i) sum += lesson.term_mix[k][i] * Ops::load(term(own, i));
          Ops::store(term(own, k), sum);
        }
      }
    }
  }

 private:
  static constexpr float kTakeAsSeen = -1;  // In place of a step.

  // Starts to load the same place in the next stretch.
  void fetch_next(const float* own) const { __builtin_prefetch(own + length_ * depth_); }
  float* planes(Index j) const {
    return blocks_ + (j & -kSceneBlock) * depth_ + (j & (kSceneBlock - 1));
  }
  float* picture(Index j, int channel) const {
    return planes(j) + (kFirstPicture + channel * (1 + kSceneTerms)) * kSceneBlock;
  }
  template <class Float>
  static Float* term(Float* picture, int k) {
    return picture + (1 + k) * kSceneBlock;
  }

  const Index depth_, length_, stride_;
  const int channels_;
  float* const blocks_;
  const float* const seen_;
  Work& work_;
};

__attribute__((flatten)) void judge_and_learn(const SceneRow& row, const Lesson& lesson) {
  Stretch::Work work;
  for (Index first = 0; first < row.width; first += Stretch::kLongest) {
    Stretch stretch(row, first, work);
    stretch.compare(lesson);
    stretch.judge(lesson, row.covered + first, row.votes + first);
    if (lesson.learns) stretch.learn(lesson);
  }
}

Index vote(const std::int8_t* __restrict votes, Index stride, Index width,
           std::int8_t* __restrict down, std::uint8_t* __restrict mask) {
  for (Index j = 0; j < width + 2 * kVoteReach; ++j) {
    std::int8_t sum = 0;
    for (int i = -kVoteReach; i <= kVoteReach; ++i) sum += votes[i * stride + j - kVoteReach];
    down[j] = sum;
  }
  std::int32_t count = 0;
  for (Index j = 0; j < width; ++j) {
    std::int8_t sum = 0;
    for (int k = 0; k <= 2 * kVoteReach; ++k) sum += down[j + k];
    count += mask[j] = sum > 0;
  }
  return count;
}

}  // namespace

const SceneTable LRCORE_LEVEL::scene{read, judge_and_learn, vote};

}  // namespace lrcore::kernels

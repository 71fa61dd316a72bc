#include "operators/video/scene.hpp"

#include <atomic>
#include <cmath>
#include <cstring>
#include <functional>
#include <limits>

#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

using kernels::kSceneBlock;
using kernels::kVoteReach;

constexpr float kNaN = std::numeric_limits<float>::quiet_NaN();
constexpr Index kWorkPerPlane = 2, kWorkPerVote = 1;  // In multiply-adds for each pixel, roughly.

Index padded(Index width) { return (width + kSceneBlock - 1) & -kSceneBlock; }

// Row `source` of a mask, moved to the right. Its end pixels fill the room that this leaves.
void copy_shifted(const std::uint8_t* source, Index width, Index along, std::uint8_t* out) {
  const Index first = std::clamp<Index>(along, 0, width);
  const Index end = std::clamp<Index>(width + along, 0, width);
  std::fill(out, out + first, source[0]);
  if (first < end) std::copy_n(source + (first - along), end - first, out + first);
  std::fill(out + end, out + width, source[width - 1]);
}

}  // namespace

Scene::Scene(const FrameFormat& format)
    : format_(format),
      padded_(padded(format.width)),
      depth_(picture_plane(format.channels)),
      planes_(format.height * padded_ * depth_),
      covered_(format.height * padded_, 0),
      votes_((format.height + 2 * kVoteReach) * vote_stride(), 0),
      verdicts_(covered_.size(), 0) {}

Index Scene::stored_bytes(const FrameFormat& format) {
  return format.height * padded(format.width) *
         (picture_plane(format.channels) * sizeof(float) + 1);
}

void Scene::prefetch(Index y, Index x, int channel) const {
  const int first = picture_plane(channel);
  for (const int plane : {+kernels::kVariance, +kernels::kTrust, first, first + 1, first + 2}) {
    __builtin_prefetch(&planes_[place(y, x, plane)]);
  }
  __builtin_prefetch(&planes_[place(std::max<Index>(y - 1, 0), x, first)]);
  __builtin_prefetch(&planes_[place(std::min(y + 1, format_.height - 1), x, first)]);
  __builtin_prefetch(&covered_[y * padded_ + x]);
}

void Scene::forget() {
  std::fill(planes_.begin(), planes_.end(), 0.f);
  std::fill(covered_.begin(), covered_.end(), 0);
  const auto ramp = [](Index k, Index size) {
    return static_cast<float>(std::sqrt(12.0) * ((k + 0.5) / size - 0.5));
  };
  static_assert(kSceneTerms == 2);
  for (Index y = 0; y < format_.height; ++y) {
    for (Index x = 0; x < format_.width; ++x) {
      for (int c = 0; c < format_.channels; ++c) {
        planes_[place(y, x, picture_plane(c))] = kNaN;
        planes_[place(y, x, picture_plane(c) + 1)] = ramp(x, format_.width);
        planes_[place(y, x, picture_plane(c) + 2)] = ramp(y, format_.height);
      }
    }
  }
}

void Scene::read_row(const Frame& frame, double unit, Shift shift, Index y, float* scratch,
                     float* seen) const {
  const Index down = std::lround(shift.down), along = std::lround(shift.along), row = y + down;
  const Index first = std::clamp<Index>(-along, 0, frame.width);
  const bool is_in_view = row >= 0 && row < frame.height;
  const Index end = is_in_view ? std::clamp<Index>(frame.width - along, 0, frame.width) : first;
  for (int c = 0; c < frame.channels; ++c) {
    std::fill_n(seen + c * padded_, first, kNaN);
    std::fill_n(seen + c * padded_ + end, padded_ - end, kNaN);
  }
  if (first == end) return;
  const Index other = std::clamp<Index>(row + (shift.down > down ? 1 : -1), 0, frame.height - 1);
  LRCORE_ACTIVE_KERNELS(scene).read(
      {frame.type, frame.address(row, first + along), frame.address(other, first + along),
       static_cast<float>(std::abs(shift.down - down)), shift.along > along ? 1 : -1,
       static_cast<float>(std::abs(shift.along - along)), first + along > 0,
       end + along < frame.width, end - first, frame.channels, unit, scratch, seen + first,
       padded_});
}

Index Scene::pass(const Frame& frame, double unit, Shift shift, const Lesson& lesson,
                  std::uint8_t* mask) {
  const kernels::SceneTable& table = LRCORE_ACTIVE_KERNELS(scene);
  const Index height = format_.height, width = format_.width, values = padded_ * frame.channels;
  const auto tasks_for = [&](Index work_per_pixel) {
    const Index threads = useful_threads(static_cast<double>(height) * width * work_per_pixel);
    return threads == 1 ? 1 : std::min(height, 4 * threads);
  };
  const Index tasks = tasks_for(depth_ * kWorkPerPlane), vote_tasks = tasks_for(kWorkPerVote);
  const Index room = 4 * values + 6 * kSceneBlock;
  scratch_.resize(std::max<Index>(scratch_.size(), tasks * room), 0.f);

  const std::function<void(Index)> judge_and_learn = [&](Index task) {
    float *seen = &scratch_[task * room], *scratch = seen + values;
    for (Index y = height * task / tasks; y < height * (task + 1) / tasks; ++y) {
      read_row(frame, unit, shift, y, scratch, seen);
      table.judge_and_learn({&planes_[place(y, 0, 0)], padded_, frame.channels, seen,
                             &covered_[y * padded_], votes(y)},
                            lesson);
    }
  };
  std::atomic<Index> count{0};
  const std::function<void(Index)> vote = [&](Index task) {
    auto* scratch = reinterpret_cast<std::int8_t*>(&scratch_[task * room]);
    Index own = 0;
    for (Index y = height * task / vote_tasks; y < height * (task + 1) / vote_tasks; ++y) {
      own += table.vote(votes(y), vote_stride(), width, scratch, &verdicts_[y * padded_]);
    }
    count += own;
  };
  parallel_for(tasks, judge_and_learn);
  parallel_for(vote_tasks, vote);

  const Index down = std::lround(shift.down), along = std::lround(shift.along);
  for (Index y = 0; y < height; ++y) {
    const Index source = std::clamp<Index>(y - down, 0, height - 1);
    copy_shifted(&verdicts_[source * padded_], width, along, mask + y * width);
  }
  if (lesson.learns) covered_.swap(verdicts_);
  return count;
}

void Scene::move(Index down, Index along) {
  const Index height = format_.height, width = format_.width;
  // In the order that reads each pixel before it is overwritten.
  const auto nth = [](Index k, Index size, Index step) { return step > 0 ? size - 1 - k : k; };
  for (Index i = 0; i < height; ++i) {
    const Index y = nth(i, height, down), from_y = std::clamp<Index>(y - down, 0, height - 1);
    for (Index j = 0; j < width; ++j) {
      const Index x = nth(j, width, along), from_x = std::clamp<Index>(x - along, 0, width - 1);
      float* to = &planes_[place(y, x, 0)];
      const float* from = &planes_[place(from_y, from_x, 0)];
      for (Index k = 0; k < depth_ * kSceneBlock; k += kSceneBlock) to[k] = from[k];
      covered_[y * padded_ + x] = covered_[from_y * padded_ + from_x];
      if (from_y == y - down && from_x == x - along) continue;
      to[kernels::kTrust * kSceneBlock] = 0;
      for (int c = 0; c < format_.channels; ++c) to[picture_plane(c) * kSceneBlock] = kNaN;
    }
  }
}

void Scene::draw(double unit, Shift shift, double* image) const {
  const Index height = format_.height, width = format_.width;
  const int channels = format_.channels;
  const Index down = std::lround(shift.down), along = std::lround(shift.along);
  const double row_weight = std::abs(shift.down - down), col_weight = std::abs(shift.along - along);
  const auto within = [](Index k, Index size) { return std::clamp<Index>(k, 0, size - 1); };
  const auto blend = [](double own, double other, double weight) {
    return std::isnan(other) ? own : own + weight * (other - own);
  };
  Blocks(height, 4 * width * channels, 1).for_each([&](Index y, Index) {
    const Index i = within(y - down, height);
    const Index other_i = within(y - down + (shift.down > down ? -1 : 1), height);
    for (Index x = 0; x < width; ++x) {
      const Index j = within(x - along, width);
      const Index other_j = within(x - along + (shift.along > along ? -1 : 1), width);
      for (int c = 0; c < channels; ++c) {
        const double own = blend(picture(i, j, c), picture(other_i, j, c), row_weight);
        const double other =
            blend(picture(i, other_j, c), picture(other_i, other_j, c), row_weight);
        image[(y * width + x) * channels + c] = blend(own, other, col_weight) / unit;
      }
    }
  });
}

void Scene::store(char* bytes) const {
  std::memcpy(bytes, planes_.data(), planes_.size() * sizeof(float));
  std::memcpy(bytes + planes_.size() * sizeof(float), covered_.data(), covered_.size());
}

void Scene::restore(const char* bytes) {
  std::memcpy(planes_.data(), bytes, planes_.size() * sizeof(float));
  std::memcpy(covered_.data(), bytes + planes_.size() * sizeof(float), covered_.size());
}

}  // namespace lrcore

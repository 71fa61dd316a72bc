// By Menger's theorem, no `dim` points cut a point off from a set if dim + 1 paths lead from it to
// the set and share no other point. It can then join the set, so most paths are single edges.
#include "solvers/positions/loose.hpp"

#include <algorithm>

#include "lrcore/runtime.hpp"
#include "solvers/positions/tuning.hpp"

namespace lrcore::positions {
namespace {

class HeldSet {
 public:
  HeldSet(const Graph& graph, Index dim, const Nodes& seeds)
      : graph_(graph),
        needed_(dim + 1),
        states_(graph.size(), State::unknown),
        links_(graph.size()),
        before_(graph.size(), kNone),
        came_from_(2 * graph.size(), kNone) {
    for (const Index seed : seeds) states_[seed] = State::held;
    ready_ = seeds;
    spread();
    for (std::size_t next = 0; next < touched_.size(); ++next) {
      if (states_[touched_[next]] == State::unknown) test(touched_[next]);
    }
  }

  bool holds(Index i) const { return states_[i] == State::held; }

 private:
  enum class State : char { unknown, held, loose };
  static constexpr Index kNone = -1;

  // Takes in every point with enough neighbours in the set.
  void spread() {
    while (!ready_.empty()) {
      const Index i = ready_.back();
      ready_.pop_back();
      for (Index k = graph_.offsets[i]; k < graph_.offsets[i + 1]; ++k) {
        const Index j = graph_.ends[k];
        if (states_[j] != State::unknown) continue;
        if (++links_[j] == 1) touched_.push_back(j);
        if (links_[j] == needed_) states_[j] = State::held, ready_.push_back(j);
      }
    }
  }

  void test(Index source) {
    poll_interrupt();
    Index paths = 0;
    while (paths < needed_ && add_path(source)) ++paths;
    for (const Index i : used_) before_[i] = kNone;
    used_.clear();
    if (paths < needed_) return;
    states_[source] = State::held;
    ready_.push_back(source);
    spread();
  }

  // A search for an augmenting path, in which point i has the entrance 2 i and the exit 2 i + 1,
  // with room for one path between them. If there is none, the exits that it reached are cut off.
  bool add_path(Index source) {
    const Index start = 2 * source + 1;
    Nodes queue{came_from_[start] = start};
    Index end = kNone;
    for (std::size_t next = 0; next < queue.size() && end == kNone; ++next) {
      const Index door = queue[next], i = door / 2;
      const auto visit = [&](Index other) {
        if (came_from_[other] != kNone) return;
        came_from_[other] = door;
        queue.push_back(other);
        if (holds(other / 2) && before_[other / 2] == kNone) end = other;
      };
      if (door % 2 == 0) {
        if (i != source) visit(2 * (before_[i] == kNone ? i : before_[i]) + 1);
        continue;
      }
      if (before_[i] != kNone) visit(2 * i);
      for (Index k = graph_.offsets[i]; k < graph_.offsets[i + 1]; ++k) visit(2 * graph_.ends[k]);
    }
    for (Index door = end; door != kNone && door != start; door = came_from_[door]) {
      const Index i = door / 2, from = came_from_[door] / 2;
      if (door % 2 == 0) before_[i] = from == i ? kNone : from, used_.push_back(i);
    }
    for (const Index door : queue) {
      came_from_[door] = kNone;
      if (end != kNone || door % 2 == 0 || states_[door / 2] == State::loose) continue;
      states_[door / 2] = State::loose;
      for (Index k = graph_.offsets[door / 2]; k < graph_.offsets[door / 2 + 1]; ++k) {
        if (states_[graph_.ends[k]] == State::unknown) touched_.push_back(graph_.ends[k]);
      }
    }
    return end != kNone;
  }

  const Graph& graph_;
  const Index needed_;
  std::vector<State> states_;
  Nodes links_;            // How many neighbours each has in the set.
  Nodes before_;           // On a path, the point before each.
  Nodes came_from_;        // In a search, the door before each.
  Nodes ready_, touched_;  // New members, and points that are next to be tested.
  Nodes used_;
};

// Up to dim + 1 points from `first` on, each joined to as many of those before it as any is.
Nodes seeds_from(const Graph& graph, Index dim, Index first) {
  Nodes seeds{first}, links(graph.size());
  while (static_cast<Index>(seeds.size()) <= dim) {
    for (Index k = graph.offsets[seeds.back()]; k < graph.offsets[seeds.back() + 1]; ++k)
      ++links[graph.ends[k]];
    for (const Index seed : seeds) links[seed] = 0;
    const auto merit = [&](Index i) {
      return std::tuple(links[i] > 0 && graph.degree(i) > dim, links[i], graph.degree(i));
    };
    Index best = 0;
    for (Index i = 1; i < graph.size(); ++i) best = merit(i) > merit(best) ? i : best;
    if (links[best] == 0) break;
    seeds.push_back(best);
  }
  return seeds;
}

// The points that are held to the seeds, or none if they have too few distances among them.
std::vector<bool> held_by(const Graph& graph, Index dim, const Nodes& seeds, bool are_fixed) {
  const HeldSet set(graph, dim, seeds);
  std::vector<bool> held(graph.size()), fixed(graph.size());
  for (const Index seed : seeds) fixed[seed] = are_fixed;
  Index points = 0, ends = 0;
  for (Index i = 0; i < graph.size(); ++i) {
    if (!(held[i] = set.holds(i))) continue;
    points += !fixed[i];
    for (Index k = graph.offsets[i]; k < graph.offsets[i + 1]; ++k)
      ends += set.holds(graph.ends[k]) && !(fixed[i] && fixed[graph.ends[k]]);
  }
  const Index unknowns = points * dim - (are_fixed ? 0 : dim * (dim + 1) / 2);
  const bool is_complete = !are_fixed && ends == points * (points - 1);
  return ends > 2 * unknowns || is_complete ? held : fixed;
}

}  // namespace

Nodes loose_points(const Graph& graph, Index dim, const Nodes& fixed) {
  const Index n = graph.size();
  std::vector<bool> best(n), tried(n);
  if (static_cast<Index>(fixed.size()) > dim) {
    best = held_by(graph, dim, fixed, true);
  } else {
    for (Index attempt = 0, most = 0; attempt < tuning::kSeedAttempts && 2 * most <= n; ++attempt) {
      Index first = -1;
      for (Index i = 0; i < n; ++i) {
        if (!tried[i] && (first < 0 || graph.degree(i) > graph.degree(first))) first = i;
      }
      if (first < 0) break;
      const std::vector<bool> held = held_by(graph, dim, seeds_from(graph, dim, first), false);
      for (Index i = 0; i < n; ++i) tried[i] = tried[i] || held[i] || i == first;
      if (const Index count = std::count(held.begin(), held.end(), true); count > most)
        most = count, best = held;
    }
  }
  Nodes loose;
  for (Index i = 0; i < n; ++i) {
    if (!best[i]) loose.push_back(i);
  }
  return loose;
}

}  // namespace lrcore::positions

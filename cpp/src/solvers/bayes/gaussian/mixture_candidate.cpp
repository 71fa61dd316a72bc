#include "solvers/bayes/gaussian/candidate.hpp"
#include "solvers/bayes/gaussian/lines.hpp"
#include "solvers/bayes/gaussian/tuning.hpp"

namespace lrcore {
namespace {

class MixtureCandidate final : public Candidate {
 public:
  MixtureCandidate(Task& task, const std::shared_ptr<Candidate>& best)
      : task_(task),
        table_(task.table),
        one_(std::dynamic_pointer_cast<GaussianCandidate>(best)),
        random_(task.driver.controls().seed) {
    if (!one_) one_ = std::make_shared<GaussianCandidate>(task);
  }

  // The mixtures count as one iteration.
  void learn(Effort effort) override {
    one_->learn(effort);
    const bool is_sketch = effort == Effort::sketch && !is_cheap();
    if (is_whole_ || !task_.goes_on()) return;
    load(Use::training, is_sketch ? tuning::kSketchRows : 2 * tuning::kMixtureRows, true);
    mixtures_.members.assign(is_sketch ? tuning::kSketchMixtures : tuning::kMixtures, {});
    for_each_member([&](Mixture& mixture, const std::vector<Index>& some, Index k) {
      const Index doublings = is_sketch ? 2 - k : (tuning::kMixtures - 1 - k) / 2,
                  size = std::min<Index>(tuning::kFewestParts << doublings, some.size() / 4 + 1);
      mixture = Mixture::seeded(rows_, some, *whole_, mixtures_.warp, size,
                                Random(random_.integer_at(k)));
      mixture.improve(rows_, some, *whole_, mixtures_.warp, tuning::kMixtureRounds - kLastRounds);
    });
    is_whole_ = !is_sketch;
    if (is_cheap() && table_.has_held_out()) drop_the_coarsest();
  }

  void resume(const Start& start) override {
    one_->resume(start);
    const auto& from = dynamic_cast<const GaussianModel&>(start.model);
    const std::vector<Index>& variables = one_->state().variables;
    const auto is_same = [&](Index ours, Index theirs) { return start.cols[ours] == theirs; };
    if (std::equal(variables.begin(), variables.end(), from.variables.begin(), from.variables.end(),
                   is_same)) {
      mixtures_ = *from.mixtures;
    } else {
      learn(Effort::whole);
    }
  }

  void finish() override {
    one_->finish();
    if (mixtures_.members.empty() || !task_.goes_on()) return;
    load(Use::all, 2 * tuning::kMixtureRows, false);
    for_each_member([&](Mixture& mixture, const std::vector<Index>& some, Index) {
      mixture.improve(rows_, some, *whole_, mixtures_.warp, kLastRounds);
    });
  }

  std::unique_ptr<Model> model(Scope scope) const override {
    GaussianModel model = one_->state();
    if (!mixtures_.members.empty()) model.mixtures = mixtures_, model.is_low_rank = false;
    return one_->with_lines(std::move(model), scope);
  }

  // They are averaged and shrunk, and so are seldom worse. Where they cost next to nothing, a few
  // held-out cells need not prove that, unless nothing else suggests a curve.
  bool earns(Gain gain) const override {
    const bool needs_proof = !is_cheap() || table_.looks_gaussian();
    return gain.share >
           (needs_proof ? std::max(gain.error, tuning::kDearGain) : tuning::kLeastGain);
  }

 private:
  static constexpr int kLastRounds = 2;  // With the held-out cells.

  bool is_cheap() const {
    return table_.rows().modelled.all * std::pow(table_.cols().modelled.all, 2) <=
           tuning::kCheapPass;
  }

  // On a tight curve, mixtures of a few parts only blur the others.
  void drop_the_coarsest() {
    const auto errors = [&] { return Errors::of(*model(Scope::held_out), table_, task_.numbers); };
    std::vector<Mixture>& members = mixtures_.members;
    for (Errors best = errors(); members.size() > tuning::kMixtures / 2;) {
      const std::vector<Mixture> before = members;
      members.resize(members.size() - 2);
      Errors next = errors();
      const auto [share, error] = next.gain_over(std::exchange(best, next));
      if (share > tuning::kPlainErrors * error) continue;
      members = before;
      break;
    }
  }

  // A sample of the rows, which every shard has whole; and one Gaussian on them, warped.
  void load(Use use, Index most, bool finds_warp) {
    const Axis& axis = table_.rows();
    std::vector<Index> places = one_in((axis.modelled.all - 1) / most + 1, axis.modelled, random_);
    for (Index& place : places) place = axis.places[place];
    GapRows rows = lines_of(table_, use, places);
    if (axis.all.peers) {
      for_each_free(rows, up_to(rows.size()),
                    [&](Index i, Index, Index j) { rows.values(i, j) = NAN; });
      const Index cols = rows.values.cols();
      const std::vector<double> all =
          gathered(axis.all, {rows.values.data(), rows.values.data() + rows.values.size()});
      rows = GapRows(
          Eigen::Map<const Matrix<double>>(all.data(), all.size() / cols, cols).cast<float>());
    }
    if (finds_warp) mixtures_.warp = Warp(rows);
    rows_ = mixtures_.warp.applied_to(std::move(rows));

    Gaussian gaussian = one_->state().gaussian;
    whole_ = refit(rows_, nullptr, one_->state().ridge, tuning::kSeedingRounds, gaussian);
  }

  template <class Fit>
  void for_each_member(const Fit& fit) {
    const Index run = (rows_.size() - 1) / tuning::kMixtureRows + 1,
                count = mixtures_.members.size();
    parallel_for(count, [&](Index k) {  // The largest are first, so the threads end together.
      fit(mixtures_.members[k], one_in(run, rows_.size(), Random(random_.integer_at(-1 - k))), k);
    });
    task_.iterate([&] {
      return Progress{std::sqrt(partial_variances(one_->state().gaussian).mean()), true};
    });
  }

  Task& task_;
  const Table& table_;
  std::shared_ptr<GaussianCandidate> one_;
  const Random random_;
  GapRows rows_;
  std::optional<Spread> whole_;
  Mixtures mixtures_;
  bool is_whole_ = false;
};

const char* obstacle(const Task& task) {
  const Table& table = task.table;
  if (const char* of_one = gaussian_kind().obstacle(task)) return of_one;
  if (is_wide(table)) return "the table has more columns than rows";
  if (table.precisions().most > 1) return "it takes no weights that differ";
  if (!table.limits().are_none()) return "it makes no use of gaps_within";
  if (task.max_rank + 2 < table.cols().modelled.all)
    return "max_rank does not allow a fit of full rank";
  if (table.rows().modelled.all < tuning::kFewValues) return "there are too few rows";
  if (task.is_asked) return nullptr;
  if (task.least_error < tuning::kNearTheFloor) return "a simpler model leaves nothing to gain";
  if (table.cols().modelled.all > tuning::kWidestMixture)
    return "there are too many columns for it to be quick";
  if (table.size() >= tuning::kValuesForShapes && table.looks_gaussian())
    return "every column looks Gaussian, so nothing curves";
  return nullptr;
}

}  // namespace

ModelKind mixture_kind() {
  return {"mixture", obstacle,
          [](Task& task, const std::shared_ptr<Candidate>& best) -> std::shared_ptr<Candidate> {
            return std::make_shared<MixtureCandidate>(task, best);
          },
          []() -> std::unique_ptr<Model> { return std::make_unique<GaussianModel>(true); }};
}

}  // namespace lrcore

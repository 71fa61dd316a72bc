// Fitting one Gaussian by EM, and then mixtures that start from it.
#pragma once

#include "solvers/bayes/candidate.hpp"
#include "solvers/bayes/gaussian/model.hpp"
#include "solvers/bayes/held_out.hpp"

namespace lrcore {

ModelKind gaussian_kind();
ModelKind mixture_kind();

class GaussianCandidate final : public Candidate {
 public:
  explicit GaussianCandidate(Task& task);

  void learn(Effort effort) override;
  void resume(const Start& start) override;
  void finish() override;
  std::unique_ptr<Model> model(Scope scope) const override { return with_lines(state_, scope); }

  const GaussianModel& state() const { return state_; }  // It has no lines.
  std::unique_ptr<Model> with_lines(GaussianModel model, Scope scope) const;

 private:
  void load(Use use, Index lines_each);
  void settle(bool is_last);
  bool is_rough() const { return task_.stop_at_noise && table_.size() > tuning::kTrialCells; }
  double residual() const { return std::sqrt(partial_variances(state_.gaussian).mean()); }
  double round();
  void take_up(const Spread& spread, const SmallVector& partial);
  std::vector<Index> lines_with_held_out() const;
  Errors errors_on(GapRows& lines, const std::vector<Index>& places) const;
  void choose_form();

  Task& task_;
  const Table& table_;
  const Axis& along_;
  GaussianModel state_;
  Use use_ = Use::training;
  GapRows lines_;
  double count_ = 0, missing_ = 0;  // Of the lines in all shards, and the share of free cells.
  double ratio_ = 0;                // Of EM's last two steps.
  std::optional<Spread> spread_;
};

}  // namespace lrcore

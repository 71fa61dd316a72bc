// A model while it is being fitted, and the list of all that there are.
#pragma once

#include "solvers/bayes/held_out.hpp"
#include "solvers/bayes/plan.hpp"
#include "solvers/bayes/series/timeline.hpp"
#include "solvers/bayes/table.hpp"
#include "solvers/engine/driver.hpp"

namespace lrcore {

// What the candidates of one contest share. Their sweeps all go through its driver.
struct Task {
  const Table& table;
  const series::Ordering& ordering;
  Index numbers;  // The first so many latent columns are judged. The rest only inform them.
  Index max_rank;
  bool stop_at_noise;
  Driver<double>& driver;
  Plan& plan;
  Status status = Status::running;
  bool is_asked = false;          // The caller named the model, so cost and doubt are no obstacles.
  double least_error = HUGE_VAL;  // Of the candidates so far.

  bool goes_on() const { return !ends_the_solve(status) && status != Status::diverged; }
  // Repeats a step through the driver, until that says that it is stationary.
  void iterate(const std::function<Progress()>& step);
};

// An earlier model, and for each row and latent column of the table its place there, or -1.
struct Start {
  const Model& model;
  std::vector<Index> rows, cols;
};

enum class Effort { sketch, whole };
enum class Scope { held_out, all };  // The cells that a model will be asked for.

class Candidate {
 public:
  virtual ~Candidate() = default;

  // Fits the cells that are not held out. A sketch is enough to tell it from its rivals, and a
  // later call goes on from there.
  virtual void learn(Effort effort) = 0;
  // In place of that: takes up a model of its own kind, with all its choices.
  virtual void resume(const Start& start) = 0;
  // Fits all the cells, and writes its choices into the plan.
  virtual void finish() = 0;

  virtual std::unique_ptr<Model> model(Scope scope) const = 0;  // As it stands.
  // Whether this gain over a simpler candidate is worth its cost.
  virtual bool earns(Gain gain) const { return gain.is_plain(); }
};

struct ModelKind {
  const char* name;
  // Why it cannot be fitted, or null.
  const char* (*obstacle)(const Task& task);
  // `best` is the winner so far, if there is one. It may be built upon.
  std::shared_ptr<Candidate> (*enter)(Task& task, const std::shared_ptr<Candidate>& best);
  std::unique_ptr<Model> (*blank)();  // To read a stored one into.
};

// The simplest first.
const std::vector<ModelKind>& model_kinds();
const ModelKind& model_kind(const std::string& name);

}  // namespace lrcore

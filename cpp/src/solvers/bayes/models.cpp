#include "linalg/gemm.hpp"
#include "solvers/bayes/factors/candidate.hpp"
#include "solvers/bayes/gaussian/candidate.hpp"
#include "solvers/bayes/series/candidate.hpp"

namespace lrcore {

const std::vector<ModelKind>& model_kinds() {
  static const std::vector<ModelKind> kinds{gaussian_kind(), mixture_kind(), factor_kind(),
                                            series::series_kind()};
  return kinds;
}

const ModelKind& model_kind(const std::string& name) {
  for (const ModelKind& kind : model_kinds()) {
    if (name == kind.name) return kind;
  }
  throw std::invalid_argument("there is no model named '" + name + "'");
}

void Task::iterate(const std::function<Progress()>& step) {
  struct Steps final : Method<double> {
    explicit Steps(const std::function<Progress()>& next) : next(next) {}
    void step() override { now = next(); }
    Progress progress() const override { return now; }
    LowRank<double> iterate() const override { return {}; }  // Observers are shown the model.

    const std::function<Progress()>& next;
    Progress now{1};
  } steps(step);
  if (goes_on()) status = driver.advance(steps, std::numeric_limits<double>::min());
}

void Model::means(const Index* rows, const View<double>& out) const {
  const auto [left, right] = linear();
  Matrix<double> taken(out.rows(), left.cols());
  for (Index i = 0; i < out.rows(); ++i) taken.row(i) = left.eigen().row(rows[i]);
  const Matrix<double> across = right.eigen().topRows(out.cols()).transpose();
  gemm<double>('N', ConstView<double>(taken), ConstView<double>(across), 0, out);
}

}  // namespace lrcore

#include "solvers/series.hpp"

#include "calls.hpp"
#include "solvers/bayes/series/new_rows.hpp"
#include "solvers/bayes/series/tuning.hpp"

namespace lrcore::bindings {
namespace {

template <class T>
Array<T> array_of(const Matrix<T>& matrix) {
  return Array<T>({matrix.rows(), matrix.cols()}, matrix.data());
}

template <class T>
Matrix<T> matrix_of(const py::handle& given) {
  return view_of(Array<T>(py::reinterpret_borrow<py::object>(given))).eigen();
}

py::object process_record(const series::Process& process) {
  Matrix<double> kernels(process.kernels.size(), 4);
  for (Index q = 0; q < kernels.rows(); ++q) {
    const auto [length, order, period, cycles] = process.kernels[q];
    kernels.row(q) << length, order, period, cycles;
  }
  return record("kernels"_a = array_of(kernels), "loadings"_a = array_of(process.loadings),
                "factor_mix"_a = array_of(process.factor_mix),
                "own_mix"_a = array_of(process.own_mix),
                "loading_covariances"_a = array_of(process.loading_covariances));
}

series::Process process_of(const py::handle& given) {
  const auto field = [&](const char* name) { return matrix_of<double>(given.attr(name)); };
  series::Process process{
      {}, field("loadings"), field("factor_mix"), field("own_mix"), field("loading_covariances")};
  const Matrix<double> kernels = field("kernels");
  require(kernels.cols() == 4, "a kernel has four numbers");
  for (Index q = 0; q < kernels.rows(); ++q)
    process.kernels.push_back({kernels(q, 0), kernels(q, 1), kernels(q, 2), kernels(q, 3)});
  return process;
}

}  // namespace

std::optional<series::Hints> hints_of(const py::handle& given, const Table& table) {
  if (given.is_none()) return std::nullopt;
  series::Hints hints{{},
                      given.attr("calendar").cast<std::vector<Index>>(),
                      given.attr("period").cast<std::optional<Index>>(),
                      given.attr("is_known").cast<bool>()};
  if (given.attr("steps").is_none()) return hints;
  const Array<Index> steps(given.attr("steps"));
  const bool along_rows = given.attr("along_rows").cast<bool>();
  require(steps.size() == (along_rows ? table.rows() : table.cols()).all.all,
          "there must be a step for each moment");
  hints.timeline = {along_rows, {steps.data(), steps.data() + steps.size()}};
  return hints;
}

py::object series_record(const std::optional<series::SeriesFit>& fit) {
  if (!fit) return py::none();
  py::list scores;
  for (const std::vector<double>& own : fit->scores) scores.append(to_numpy(own));
  return record(
      "along_rows"_a = fit->timeline.along_rows, "steps"_a = to_numpy(fit->timeline.steps),
      "process"_a = process_record(fit->process), "centre"_a = to_numpy(fit->centre),
      "scale"_a = to_numpy(fit->scale), "seasons"_a = fit->seasons,
      "factors"_a = array_of(fit->factors), "shares"_a = to_numpy(fit->shares), "scores"_a = scores,
      "deviations"_a = array_of(fit->deviations), "kinds"_a = array_of(fit->kinds));
}

void bind_series(py::module_& module) {
  module.attr("KINDS_OF_GAP") = series::kKinds;
  module.attr("SPARSEST_GRID") = series::tuning::kSparsestGrid;

  module.def(
      "like_the_gaps",
      [](const Array<float>& values, int threads) {
        const Matrix<float> known = view_of(values).eigen();
        return array_of(run_released(threads, [&] {
          return series::like_the_gaps(known, std::vector<bool>(known.rows(), true), Random(0));
        }));
      },
      "known"_a, py::kw_only(), "threads"_a);

  module.def(
      "fill_series",
      [](const py::object& model, const Array<float>& values,
         const std::optional<Array<float>>& factors, int threads) {
        const series::Process process = process_of(model);
        const Matrix<float> known = view_of(values).eigen();
        const Matrix<float> given = factors ? matrix_of<float>(*factors) : Matrix<float>();
        const series::Filled found = run_released(threads, [&] {
          return factors ? fill_new_series(process, given, known) : fill_new_steps(process, known);
        });
        return py::make_tuple(array_of(found.values), array_of(found.kinds));
      },
      "process"_a, "known"_a, py::kw_only(), "factors"_a, "threads"_a);
}

}  // namespace lrcore::bindings

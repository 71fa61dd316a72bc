// The defaults and the steps that Python shares with the C interface, so that both give one answer.
#include "bindings.hpp"
#include "handles.hpp"
#include "linalg/phases.hpp"
#include "operators/robust/seeded_sample.hpp"
#include "operators/weights/row_weights.hpp"
#include "solvers/engine/defaults.hpp"

namespace lrcore::bindings {
namespace {

py::object to_record(const defaults::Stopping& usual) {
  return record("tol"_a = usual.tolerance, "single_tol"_a = usual.single_tolerance,
                "max_iter"_a = usual.max_iter);
}

py::object weights_for(const py::function& forward, Index rows, Index cols, Index rank) {
  const auto measure = [&](const std::vector<double>& entries) {
    const Array<std::complex<double>> image(forward(to_numpy(entries)));
    return std::vector<std::complex<double>>(image.data(), image.data() + image.size());
  };
  const ExecutionScope one_thread(1);  // The GIL is held.
  const std::vector<double> weights = row_weights(measure, rows, cols, rank);
  return weights.empty() ? py::object(py::none()) : to_numpy(weights);
}

// In place.
void fix_phases_of(py::array U, py::array V) {
  by_dtype(U.dtype(), [&](auto scalar) {
    using T = decltype(scalar);
    const auto writable = [](py::array& array) {
      const ConstView<T> view = borrow<T>(array);
      return View<T>(static_cast<T*>(array.mutable_data()), view.rows(), view.cols(), view.cols());
    };
    const View<T> left = writable(U), right = writable(V);
    require(left.cols() == right.cols(), "the factors' ranks differ");
    const ReleasedGil released;
    fix_phases(left, right);
  });
}

}  // namespace

void bind_shared(py::module_& module) {
  module.attr("defaults") = record(
      "exact"_a = to_record(defaults::kExact), "complete"_a = to_record(defaults::kComplete),
      "svds"_a = to_record(defaults::kSvds), "search_max_iter"_a = defaults::kSearchIterations,
      "likely_rank"_a = defaults::kLikelyRank);

  module.def(
      "largest_determined_rank",
      [](Index rows, Index cols, Index size) {
        return largest_determined_rank(Sizes{rows, cols, size});
      },
      "rows"_a, "cols"_a, "size"_a);
  module.def("fix_phases", fix_phases_of, "U"_a.noconvert(), "V"_a.noconvert());
  module.def("row_weights", weights_for, "forward"_a, "rows"_a, "cols"_a, "rank"_a);
  module.def(
      "seeded_sample",
      [](Index size, std::uint64_t seed) { return to_numpy(seeded_sample(size, seed)); }, "size"_a,
      "seed"_a);
}

}  // namespace lrcore::bindings

// The defaults and the steps that Python shares with the C interface, so that both give one answer.
#include "bindings.hpp"
#include "handles.hpp"
#include "linalg/phases.hpp"
#include "operators/queries/residual.hpp"
#include "operators/robust/dense_path.hpp"
#include "operators/robust/seeded_sample.hpp"
#include "operators/shortfall.hpp"
#include "operators/weights/row_weights.hpp"
#include "solvers/admira/defaults.hpp"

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

template <class T>
std::vector<T> listed(const Array<T>& array) {
  return {array.data(), array.data() + array.size()};
}

void bind_judgements(py::module_& module) {
  using Counts = const Array<Index>&;
  using Pieces = const Array<std::int32_t>&;
  module.def(
      "shortfall",
      [](Counts row_counts, Pieces row_pieces, Counts col_counts, Pieces col_pieces, Index rank) {
        const Shortfall found = shortfall_of(
            {listed(row_counts), listed(col_counts), listed(row_pieces), listed(col_pieces)}, rank);
        return record("rows"_a = to_numpy(found.rows), "cols"_a = to_numpy(found.cols),
                      "pieces"_a = found.pieces);
      },
      "row_counts"_a, "row_pieces"_a, "col_counts"_a, "col_pieces"_a, py::kw_only(), "rank"_a);
  module.def(
      "one_piece",
      [](Counts rows, Counts cols) { return to_python(one_piece(listed(rows), listed(cols))); },
      "row_counts"_a, "col_counts"_a);
  module.def(
      "swamped_lines",
      [](Counts counts, const Array<double>& support, Index rank) {
        return to_numpy(swamped_lines(listed(counts), listed(support), rank));
      },
      "counts"_a, "support"_a, "rank"_a);
  module.def(
      "relative_residual",
      [](const Array<double>& values, const Array<double>& estimates) {
        require(values.size() == estimates.size(), "values and estimates differ in length");
        return relative_residual(values.data(), estimates.data(), values.size());
      },
      "values"_a, "estimates"_a);

  module.def("is_dense_enough", is_dense_enough, "observations"_a, "cells"_a);
  module.def(
      "is_plainly_connected",
      [](Index rows, Counts col_counts, const py::function& observed) {
        require(col_counts.size() > 0, "there must be a column");
        Array<bool> block;
        return is_plainly_connected(rows, listed(col_counts), [&](Index first, Index count) {
          block = Array<bool>(observed(first, count));
          require(block.size() == count * col_counts.size(), "a block's size is wrong");
          return block.data();
        });
      },
      "rows"_a, "col_counts"_a, "observed"_a);
}

}  // namespace

void bind_shared(py::module_& module) {
  bind_judgements(module);
  py::class_<AdmiraDefaults>(module, "AdmiraDefaults")
      .def(py::init<Index, bool, bool>(), "rank"_a, "bounds_residual"_a, "psd"_a)
      .def_property_readonly("searches", &AdmiraDefaults::searches)
      .def_property_readonly("max_iter", &AdmiraDefaults::max_iter)
      .def("likely_rank", &AdmiraDefaults::likely_rank, "limit"_a)
      .def(
          "rank_limit",
          [](const AdmiraDefaults& self, Index rows, Index cols, Index size) {
            return self.rank_limit({rows, cols, size});
          },
          "rows"_a, "cols"_a, "size"_a);
  module.attr("defaults") =
      record("exact"_a = to_record(defaults::kExact), "complete"_a = to_record(defaults::kComplete),
             "svds"_a = to_record(defaults::kSvds), "likely_rank"_a = defaults::kLikelyRank);

  module.def(
      "largest_determined_rank",
      [](Index rows, Index cols, Index size) {
        return largest_determined_rank(Sizes{rows, cols, size});
      },
      "rows"_a, "cols"_a, "size"_a);
  module.def("fix_phases", fix_phases_of, "U"_a.noconvert(), "V"_a.noconvert());
  module.def("row_weights", weights_for, "forward"_a, "rows"_a, "cols"_a, "rank"_a);
  module.def(
      "weights_for_lengths",
      [](const Array<double>& lengths, Index rows, Index cols, Index rank) {
        return to_numpy(weights_for_lengths({lengths.data(), lengths.data() + lengths.size()}, rows,
                                            cols, rank));
      },
      "lengths"_a, "rows"_a, "cols"_a, "rank"_a);
  module.def(
      "seeded_sample",
      [](Index size, std::uint64_t seed) { return to_numpy(seeded_sample(size, seed)); }, "size"_a,
      "seed"_a);
}

}  // namespace lrcore::bindings

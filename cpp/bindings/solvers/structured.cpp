// The solvers for matrices with a structure: distances among points, and Hankel matrices.
#include "bindings.hpp"
#include "handles.hpp"
#include "solvers/hankel/recover.hpp"
#include "solvers/positions/locate.hpp"

namespace lrcore::bindings {
namespace {

py::object locate_points(const Array<Index>& from, const Array<Index>& to,
                         const Array<double>& lengths, const py::object& settings, Index nodes,
                         const Array<Index>& anchors, const Array<double>& places) {
  const auto node = [&](Index i) {
    require(i >= 0 && i < nodes, "a point is out of range");
    return i;
  };
  std::vector<positions::Edge> edges;
  edges.reserve(lengths.size());
  for (Index k = 0; k < lengths.size(); ++k)
    edges.push_back({node(from.at(k)), node(to.at(k)), lengths.at(k)});
  positions::Anchors fixed{{}, view_of(places).eigen()};
  for (Index k = 0; k < fixed.places.rows(); ++k) fixed.nodes.push_back(node(anchors.at(k)));

  const positions::Located found = run<double>(settings, [&](auto& controls) {
    return positions::locate(nodes, std::move(edges), fixed, controls);
  });
  return to_python(found.solution, "loose"_a = to_numpy(found.loose), "pieces"_a = found.pieces,
                   "error_offset"_a = found.error_offset);
}

py::object recover_signal(const Array<hankel::Complex>& values, const Array<double>& seen,
                          const py::object& settings, bool are_real, Index rank, bool choose_rank,
                          const py::function& transform, Index transform_length) {
  using hankel::Complex, hankel::Spectra;
  const hankel::Samples samples{Eigen::Map<const hankel::Signal>(values.data(), values.size()),
                                vector_of(seen), are_real};
  const auto apply = [&](const Spectra& rows, bool inverse) {
    with_gil([&] {
      // A traceback may hold the array for longer than the solver needs the rows.
      auto share = std::make_unique<Spectra>(rows);
      const py::capsule owner(share.get(), [](void* held) { delete static_cast<Spectra*>(held); });
      share.release();
      call_python(transform, Array<Complex>({rows->rows(), rows->cols()}, rows->data(), owner),
                  inverse);
    });
  };
  const hankel::Recovered found = run<Complex>(settings, [&](auto& controls) {
    return hankel::recover(samples, rank, choose_rank, {transform_length, apply}, controls);
  });
  return to_python(found.solution, "signal"_a = to_numpy(found.signal));
}

}  // namespace

void bind_structured(py::module_& module) {
  module.def("locate", &locate_points, "first"_a, "second"_a, "lengths"_a, "settings"_a,
             py::kw_only(), "points"_a, "anchors"_a, "places"_a);
  module.def("hankel", &recover_signal, "values"_a, "seen"_a, "settings"_a, py::kw_only(),
             "are_real"_a, "rank"_a, "choose_rank"_a, "transform"_a, "transform_length"_a);
}

}  // namespace lrcore::bindings

// Calling the core from Python, and Python from the core.
#pragma once

#include <pybind11/stl.h>

#include "arrays.hpp"
#include "gil.hpp"
#include "lrcore/iteration.hpp"
#include "lrcore/runtime.hpp"

namespace lrcore::bindings {

// Runs `work` without the GIL, taking it back now and then to let Ctrl-C through.
template <class Work>
auto run_released(int threads, const Work& work) {
  const ReleasedGil released;
  const ExecutionScope scope(threads, [] {
    with_gil([&] {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    });
  });
  return work();
}

// A result with named parts, as in record("rows"_a = ..., "cols"_a = ...).
template <class... Fields>
py::object record(Fields&&... fields) {
  return py::module_::import("types").attr("SimpleNamespace")(std::forward<Fields>(fields)...);
}

// What every solver is told, from the Python record of the same name.
struct Settings {
  explicit Settings(const py::handle& given)
      : tolerance(given.attr("tolerance").cast<double>()),
        max_iter(given.attr("max_iter").cast<Index>()),
        seed(given.attr("seed").cast<std::uint64_t>()),
        threads(given.attr("threads").cast<int>()),
        observer(given.attr("observer")),
        observer_wants_iterate(given.attr("observer_wants_iterate").cast<bool>()) {}

  double tolerance;
  Index max_iter;
  std::uint64_t seed;
  int threads;
  py::object observer;
  bool observer_wants_iterate;
};

// The result borrows `settings`.
template <class T>
Controls<T> controls_from(const Settings& settings) {
  Controls<T> controls{settings.tolerance, settings.max_iter, settings.seed, {}};
  if (settings.observer.is_none()) return controls;
  controls.observer = [&settings](double residual, const std::function<LowRank<T>()>& iterate) {
    std::optional<LowRank<T>> x;
    if (settings.observer_wants_iterate) x = iterate();
    return with_gil([&] {
      const py::object triplet = x ? py::cast(to_numpy(*x)) : py::none();
      return call_python(settings.observer, residual, triplet).template cast<bool>();
    });
  };
  return controls;
}

using Start = std::optional<Triplet>;

// Calls solver(controls) without the GIL.
template <class T, class Solver>
auto run(const py::handle& given, const Solver& solver) {
  const Settings settings(given);
  const Controls<T> controls = controls_from<T>(settings);
  return run_released(settings.threads, [&] { return solver(controls); });
}

// Calls solver(start, controls) likewise. The start is an SVD of at most this rank, or none. For a
// shard, it has only that shard's rows.
template <class T, class Solver>
auto run_from(const Start& start, Index rank, const py::handle& settings, const Solver& solver,
              const Height& height = {}) {
  std::optional<TripletView<T>> given;
  if (start) given.emplace(*start);
  if (given && height.peers) {
    require(given->U.rows() == height.here, "the start must have the rows of the shard");
    given->U = {given->U.row(0), height, given->U.cols(), given->U.stride()};
  }
  return run<T>(settings, [&](const Controls<T>& controls) {
    std::optional<LowRank<T>> from;
    if (given) from = given->svd(rank);
    return solver(std::move(from), controls);
  });
}

// A solution's parts, and any more that a solver gives.
template <class T, class... Fields>
py::object to_python(const Solution<T>& solution, Fields&&... more) {
  return record("triplet"_a = to_numpy(solution.x), "status"_a = name(solution.status),
                "residual"_a = solution.residual, "history"_a = to_numpy(solution.history),
                std::forward<Fields>(more)...);
}

}  // namespace lrcore::bindings

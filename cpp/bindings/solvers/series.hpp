// Series in time order. They cross as records with the fields of the Python classes.
#pragma once

#include "bindings.hpp"
#include "solvers/bayes/series/in_order.hpp"

namespace lrcore::bindings {

std::optional<series::Hints> hints_of(const py::handle& given, const Table& table);
py::object series_record(const std::optional<series::SeriesFit>& fit);

}  // namespace lrcore::bindings

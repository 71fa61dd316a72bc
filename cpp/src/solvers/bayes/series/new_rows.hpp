// Filling values that a series has not seen.
#pragma once

#include "solvers/bayes/series/model.hpp"

namespace lrcore::series {

// If time runs along the rows, new ones are placed among the fitted ones by their steps. If those
// give only their order, it is used where it proves to help. Otherwise each is a new series.
Matrix<double> condition_in_order(const SeriesModel& model, const NewRows& given);

// The same steps counted from 0, with longer gaps cut by whole cycles. NaN becomes -1.
std::vector<Index> on_grid(const std::vector<double>& steps, double longest_gap, Index cycle);

}  // namespace lrcore::series

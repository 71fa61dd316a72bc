// The size of the noise under a robust fit, and so which residuals are outliers.
#pragma once

#include "lrcore/lrmc.hpp"

namespace lrcore {

// The lower quartile of the nonzero |E|, or a higher quantile if the fit has the unknowns to pass
// through nearly a quarter of the entries. A threshold that followed those would fall to zero.
template <class T>
double unfitted_quartile(const RobustData<T>& data, const FactorPair<T>& x);

// The noise's RMS, from the lower quartile of |E|. Outliers raise it, in proportion to their share.
template <class T>
double rough_noise(const RobustData<T>& data, const FactorPair<T>& x);

// The same from the median of the residuals that are not outliers by that very measure.
template <class T>
double inlier_noise(const RobustData<T>& data, const FactorPair<T>& x);

// A residual is an outlier if it exceeds the cutoffs of both its row and its column. They are the
// solution's, raised for lines that are noisier than most, such as the pixels of foliage.
template <class T>
LineValues<double> outlier_cutoffs(const RobustData<T>& data, const RobustSolution<T>& solution);

}  // namespace lrcore

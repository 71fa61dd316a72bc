// Learning a process from series without gaps, whose likelihood on the circle is Whittle's.
#pragma once

#include "solvers/bayes/series/process.hpp"

namespace lrcore::series {

// From the principal components of the series' spectrum.
Process first_process(const Circle& circle, std::vector<Kernel> kernels, Matrix<float> spectrum,
                      Index rank, Random& random);

// One step of variational EM, in which the factors and the loadings have Gaussian posteriors.
// `precision` is that of the process as it stands.
void improve(const Circle& circle, const ProcessPrecision& precision, Matrix<float> spectrum,
             Process& process);

}  // namespace lrcore::series

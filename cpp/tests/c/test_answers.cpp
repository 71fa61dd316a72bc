// Answers against plain loops. Ranks and types are chosen to reach every width of the kernels.
#include <thread>

#include "client.hpp"

namespace {

template <class T>
constexpr double kRounding = 50 * std::numeric_limits<decltype(std::abs(T{}))>::epsilon();

}  // namespace

#define ALL_TYPES float, double, std::complex<float>, std::complex<double>

TEST_CASE_TEMPLATE("the products on a mask", T, ALL_TYPES) {
  for (const int64_t rank : {1, 2, 3, 4, 5, 8, 9, 12, 16, 17, 24, 33, 48, 70, 150}) {
    CAPTURE(rank);
    const Problem<T> x(37, 29, rank, 0.6);
    const std::vector<T> E = random_values<T>(x.values.size(), 4);
    std::vector<T> EQ(x.P.size()), EtP(x.Q.size());
    for (int64_t i = 0; i < x.rows; ++i) {
      for (int64_t e = x.offsets[i]; e < x.offsets[i + 1]; ++e) {
        for (int64_t k = 0, j = x.indices[e]; k < rank; ++k) {
          EQ[i * rank + k] += E[e] * x.Q[j * rank + k];
          EtP[j * rank + k] += conjugate(E[e]) * x.P[i * rank + k];
        }
      }
    }

    Mask mask;
    REQUIRE_OK(lrcore_mask_create(kTypeOf<T>, x.rows, x.cols, x.offsets.data(), x.indices.data(), 4,
                                  2, mask.out()));
    std::vector<T> values(E.size()), P = x.P, Q = x.Q, alone(P.size());
    REQUIRE_OK(lrcore_mask_forward(mask, rank, P.data(), Q.data(), values.data()));
    REQUIRE_OK(lrcore_mask_adjoint(mask, E.data(), rank, nullptr, Q.data(), alone.data(), nullptr));
    REQUIRE_OK(lrcore_mask_adjoint(mask, E.data(), rank, P.data(), Q.data(), P.data(), Q.data()));
    CHECK(relative_error(values, x.values) < kRounding<T>);
    CHECK(relative_error(P, EQ) < kRounding<T>);
    CHECK(relative_error(Q, EtP) < kRounding<T>);
    CHECK(alone == P);
  }
}

TEST_CASE_TEMPLATE("admira and svds, from each form of data", T, ALL_TYPES) {
  Problem<T> gappy(30, 25, 2, 0.7), full(30, 25, 2, 1);
  Data data[6];
  REQUIRE_OK(gappy.sparse(data[0]));
  REQUIRE_OK(gappy.dense(data[1]));
  REQUIRE_OK(full.measured(data[2]));
  REQUIRE_OK(full.sparse(data[3]));
  REQUIRE_OK(full.dense(data[4]));
  REQUIRE_OK(full.implicit(data[5]));
  for (int k = 0; k < 6; ++k) {
    CAPTURE(k);
    Fit fit;
    REQUIRE_OK((k < 3 ? lrcore_admira : lrcore_svds)(data[k], 2, nullptr, fit.out()));
    const lrcore_report report = report_of(fit);
    CHECK((report.converged && !report.underdetermined && report.rank == 2));
    CHECK(full.error_of(fit) < std::max(1e-7, 10 * kRounding<T>));
  }
}

TEST_CASE_TEMPLATE("the solvers at low and high ranks", T, float, double) {
  for (const int64_t rank : {1, 6, 18}) {
    CAPTURE(rank);
    Problem<T> x(30 + 4 * rank, 25 + 4 * rank, rank, 0.9);
    Data listed, dense;
    Fit fit;
    REQUIRE_OK(x.sparse(listed));
    REQUIRE_OK(x.dense(dense));
    REQUIRE_OK(lrcore_admira(listed, rank, nullptr, fit.out()));
    CHECK(x.error_of(fit) < 1e-4);

    auto options = sized<lrcore_options>();
    options.max_iter = 60;
    REQUIRE_OK(lrcore_complete(listed, rank, &options, fit.out()));
    CHECK(x.error_of(fit) < 0.02);

    // The handles read the arrays in place, and so see these outliers.
    for (std::size_t k = 0; k < x.values.size(); k += 53) x.values[k] += 9, x.with_gaps[k] += 9;
    for (const Data* data : {&listed, &dense}) {
      REQUIRE_OK(lrcore_lrmc(*data, rank, nullptr, fit.out()));
      CHECK(x.error_of(fit) < 1e-4);
    }
  }
}

TEST_CASE_TEMPLATE("lrmc finds its rank", T, ALL_TYPES) {
  Problem<T> x(40, 35, 2, 0.9);
  for (std::size_t k = 0; k < x.values.size(); k += 23) x.values[k] += 9, x.with_gaps[k] += 9;
  Data listed, dense;
  REQUIRE_OK(x.sparse(listed));
  REQUIRE_OK(x.dense(dense));
  for (const Data* data : {&listed, &dense}) {
    Fit fit;
    REQUIRE_OK(lrcore_lrmc(*data, 0, nullptr, fit.out()));
    CHECK(report_of(fit).rank == 2);
    CHECK(x.error_of(fit) < 1e-4);
  }
}

TEST_CASE("threads share a handle, and get the same bits") {
  const Problem<> x(60, 50, 2, 0.5);
  Data data;
  REQUIRE_OK(x.sparse(data));
  Fit fits[4];
  std::vector<std::thread> threads;
  for (Fit& fit : fits) threads.emplace_back(lrcore_admira, data.handle, 2, nullptr, fit.out());
  for (std::thread& thread : threads) thread.join();
  const auto U = [&](const Fit& fit) { return static_cast<const double*>(report_of(fit).U); };
  for (const Fit& fit : fits) CHECK(std::equal(U(fit), U(fit) + 2 * x.rows, U(fits[0])));
}

// Bad arguments, callbacks that stop or fail, and the library's use afterwards.
#include <stdexcept>
#include <thread>

#include "client.hpp"

#define CHECK_FAILS(code, words, ...)                   \
  do {                                                  \
    CHECK((__VA_ARGS__) == code);                       \
    const std::string message = lrcore_error_message(); \
    CAPTURE(message);                                   \
    CHECK(message.find(words) != std::string::npos);    \
  } while (false)
#define CHECK_REFUSED(words, ...) CHECK_FAILS(LRCORE_INVALID_ARGUMENT, words, __VA_ARGS__)

namespace {

constexpr lrcore_type kType = LRCORE_FLOAT64;

struct Fixture : Problem<> {
  Fixture() : Problem(12, 10, 2, 1) { REQUIRE_OK(sparse(data)); }

  Data data, other;
  Fit fit;
  lrcore_options options = sized<lrcore_options>();
};

}  // namespace

TEST_CASE_FIXTURE(Fixture, "bad dense data") {
  const double* a = whole.data();
  CHECK_REFUSED("data is NULL", lrcore_data_dense(kType, 12, 10, a, 10, 1, nullptr));
  CHECK_REFUSED("values is NULL", lrcore_data_dense(kType, 12, 10, nullptr, 10, 1, other.out()));
  CHECK_REFUSED("aligned", lrcore_data_dense(kType, 2, 2, reinterpret_cast<const char*>(a) + 1, 2,
                                             1, other.out()));
  CHECK_REFUSED("type is 0", lrcore_data_dense(0, 12, 10, a, 10, 1, other.out()));
  CHECK_REFUSED("rows is 0", lrcore_data_dense(kType, 0, 10, a, 10, 1, other.out()));
  CHECK_REFUSED("cols is", lrcore_data_dense(kType, 12, INT64_MAX, a, 10, 1, other.out()));
  for (const int64_t stride : {int64_t{9}, int64_t{-10}, INT64_MAX}) {
    CHECK_REFUSED("row_stride", lrcore_data_dense(kType, 12, 10, a, stride, 1, other.out()));
  }
  CHECK_REFUSED("col_stride is 8", lrcore_data_dense(kType, 12, 10, a, 80, 8, other.out()));

  REQUIRE_OK(dense(other));
  with_gaps[17] = INFINITY;
  for (Solver* solve : kSolvers) CHECK_REFUSED("values[17]", solve(other, 2, nullptr, fit.out()));
  std::fill(with_gaps.begin(), with_gaps.end(), NAN);
  for (Solver* solve : kSolvers) {
    CHECK_REFUSED(solve == lrcore_svds ? "values[0]" : "no observations",
                  solve(other, 2, nullptr, fit.out()));
  }
}

TEST_CASE_FIXTURE(Fixture, "bad sparse data, even if they went bad after the handle was made") {
  const int64_t* starts = offsets.data();
  const int32_t* at = indices.data();
  const double* b = values.data();
  CHECK_REFUSED("offsets is NULL", lrcore_data_sparse(kType, 12, 10, nullptr, at, b, other.out()));
  CHECK_REFUSED("indices is NULL",
                lrcore_data_sparse(kType, 12, 10, starts, nullptr, b, other.out()));
  CHECK_REFUSED("values is NULL",
                lrcore_data_sparse(kType, 12, 10, starts, at, nullptr, other.out()));

  const auto refused_with = [&](auto& place, auto value, const char* words) {
    const auto kept = place;
    place = value;
    Mask mask;
    CHECK_REFUSED(words, sparse(other));
    CHECK_REFUSED(words, lrcore_mask_create(kType, 12, 10, starts, at, 2, 0, mask.out()));
    for (Solver* solve : kSolvers) CHECK_REFUSED(words, solve(data, 2, nullptr, fit.out()));
    place = kept;
  };
  refused_with(offsets[0], 1, "offsets[0] is 1");
  refused_with(offsets[3], 5, "offsets[3] is 5");
  refused_with(offsets[12], INT64_MAX, "offsets[12]");
  refused_with(indices[9], 10, "indices[9] is 10");
  refused_with(indices[0], -1, "indices[0] is -1");
  refused_with(indices[4], 3, "indices[4] is 3, after 3");
  values[5] = NAN;
  for (Solver* solve : kSolvers) CHECK_REFUSED("values[5]", solve(data, 2, nullptr, fit.out()));
}

TEST_CASE_FIXTURE(Fixture, "bad options") {
  for (Solver* solve : kSolvers) {
    CHECK_REFUSED("data is NULL", solve(nullptr, 2, nullptr, fit.out()));
    CHECK_REFUSED("fit is NULL", solve(data, 2, nullptr, nullptr));
    CHECK_REFUSED("is -1", solve(data, -1, nullptr, fit.out()));
    if (solve != lrcore_complete) CHECK_REFUSED("is 11", solve(data, 11, nullptr, fit.out()));
    const auto refused_with = [&](auto field, auto value, const char* words) {
      lrcore_options bad = options;
      bad.*field = value;
      lrcore_fit* stale = reinterpret_cast<lrcore_fit*>(&bad);
      CHECK_REFUSED(words, solve(data, 2, &bad, &stale));
      CHECK(stale == nullptr);
    };
    refused_with(&lrcore_options::size, 0, "size is 0");
    refused_with(&lrcore_options::size, SIZE_MAX, "sizeof(lrcore_options)");
    refused_with(&lrcore_options::tol, -1, "tol is -1");
    refused_with(&lrcore_options::tol, NAN, "tol is nan");
    refused_with(&lrcore_options::max_iter, -1, "max_iter is -1");
    refused_with(&lrcore_options::n_threads, -1, "n_threads is -1");
    refused_with(&lrcore_options::n_threads, INT32_MAX, "n_threads");
    refused_with(&lrcore_options::zero_tol, 2, "zero_tol is 2");
  }
  options.tol = 0.1, options.zero_tol = 1;
  CHECK_REFUSED("only one", lrcore_admira(data, 2, &options, fit.out()));
}

TEST_CASE_FIXTURE(Fixture, "data that a solver cannot take") {
  REQUIRE_OK(measured(other));
  for (Solver* solve : {lrcore_complete, lrcore_lrmc, lrcore_svds}) {
    CHECK_REFUSED("for lrcore_admira", solve(other, 2, nullptr, fit.out()));
  }
  REQUIRE_OK(implicit(other));
  CHECK_REFUSED("for lrcore_svds", lrcore_admira(other, 2, nullptr, fit.out()));
  const Problem<std::complex<float>> complex(12, 10, 2, 1);
  REQUIRE_OK(complex.dense(other));
  CHECK_REFUSED("real", lrcore_complete(other, 0, nullptr, fit.out()));
}

TEST_CASE_FIXTURE(Fixture, "bad arguments to a fit or a mask") {
  REQUIRE_OK(lrcore_admira(data, 2, nullptr, fit.out()));
  lrcore_report unsized{};
  CHECK_REFUSED("fit is NULL", lrcore_fit_report(nullptr, &unsized));
  CHECK_REFUSED("report is NULL", lrcore_fit_report(fit, nullptr));
  CHECK_REFUSED("size is 0", lrcore_fit_report(fit, &unsized));

  const int64_t good[] = {0, 1}, high[] = {0, 12}, low[] = {-1, 0};
  double out[120] = {};
  CHECK_REFUSED("fit is NULL", lrcore_fit_predict(nullptr, 2, good, good, 0, out));
  CHECK_REFUSED("count is -1", lrcore_fit_predict(fit, -1, good, good, 0, out));
  CHECK_REFUSED("rows is NULL", lrcore_fit_predict(fit, 2, nullptr, good, 0, out));
  CHECK_REFUSED("values is NULL", lrcore_fit_predict(fit, 2, good, good, 0, nullptr));
  CHECK_REFUSED("rows[1] is 12", lrcore_fit_predict(fit, 2, high, good, 0, out));
  CHECK_REFUSED("cols[0] is -1", lrcore_fit_predict(fit, 2, good, low, 0, out));

  Mask mask;
  CHECK_REFUSED("rank is 0", lrcore_mask_create(kType, 12, 10, offsets.data(), indices.data(), 0, 0,
                                                mask.out()));
  REQUIRE_OK(lrcore_mask_create(kType, 12, 10, offsets.data(), indices.data(), 2, 0, mask.out()));
  CHECK_REFUSED("mask is NULL", lrcore_mask_forward(nullptr, 2, P.data(), Q.data(), out));
  CHECK_REFUSED("Q is NULL", lrcore_mask_forward(mask, 2, P.data(), nullptr, out));
  CHECK_REFUSED("rank is -2", lrcore_mask_forward(mask, -2, P.data(), Q.data(), out));
  CHECK_REFUSED("values is NULL",
                lrcore_mask_adjoint(mask, nullptr, 2, P.data(), nullptr, nullptr, out));
  CHECK_REFUSED("EtP is NULL",
                lrcore_mask_adjoint(mask, values.data(), 2, P.data(), Q.data(), out, nullptr));
  CHECK(std::count(out, out + 120, 0.0) == 120);
}

TEST_CASE_FIXTURE(Fixture, "an operator that fails") {
  const auto with = [&](lrcore_product product) {
    REQUIRE_OK(lrcore_data_implicit(kType, 12, 10, product, product, nullptr, other.out()));
    return lrcore_svds(other, 2, nullptr, fit.out());
  };
  CHECK_REFUSED("forward is NULL",
                lrcore_data_implicit(kType, 12, 10, nullptr, nullptr, nullptr, other.out()));
  CHECK_FAILS(LRCORE_CALLBACK_FAILED, "returned 7", with([](auto...) { return 7; }));
  CHECK_FAILS(LRCORE_CALLBACK_FAILED, "finite", with([](void*, int64_t, const void*, void* y) {
                *static_cast<double*>(y) = NAN;
                return 0;
              }));
  CHECK_FAILS(LRCORE_FAILED, "threw", with([](auto...) -> int { throw 1; }));
}

TEST_CASE("progress stops with a fit, and cancel without one") {
  const Problem<> x(40, 30, 20, 0.8);
  Data data;
  Fit fit;
  REQUIRE_OK(x.sparse(data));
  for (Solver* solve : kSolvers) {
    int calls = 0;
    auto options = sized<lrcore_options>();
    options.context = &calls;
    options.progress = [](void*, int64_t iteration, double) { return int{iteration == 1}; };
    REQUIRE_OK(solve(data, 2, &options, fit.out()));
    CHECK(report_of(fit).n_iter == 1);
    if (solve != lrcore_svds) CHECK(std::string(report_of(fit).status) == "stopped");

    options.progress = nullptr;
    options.cancel = [](void* calls) { return int{++*static_cast<int*>(calls) == 2}; };
    CHECK_FAILS(LRCORE_CANCELLED, "cancelled", solve(data, 2, &options, fit.out()));
    CHECK((fit.handle == nullptr && calls == 2));
  }
}

TEST_CASE("each thread has its own message") {
  CHECK_REFUSED("fit is NULL", lrcore_fit_report(nullptr, nullptr));
  std::thread([] { lrcore_mask_forward(nullptr, 1, nullptr, nullptr, nullptr); }).join();
  CHECK(std::string(lrcore_error_message()) == "fit is NULL");
}

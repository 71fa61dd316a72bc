// The functions of lrcore.h. No exception gets past them, and only they touch a caller's structs.
#include <algorithm>
#include <cstdio>
#include <cstring>
#include <thread>

#include "c/arguments.hpp"
#include "c/background.hpp"
#include "lrcore/runtime.hpp"
#include "runtime/linked_blas.hpp"

namespace lrcore::c {

void (*check_signals)() = [] {};

namespace {

// Of fixed size, since it must also serve when memory has run out.
thread_local char error_message[512];

lrcore_status fail(lrcore_status status, const char* message) {
  std::snprintf(error_message, sizeof error_message, "%s", message);
  return status;
}

template <class Work>
lrcore_status guarded(const Work& work) {
  constexpr char kNoMemory[] = "out of memory; use a lower rank, or single precision";
  try {
    work();
    return LRCORE_OK;
  } catch (const Failure& failure) {
    return fail(failure.status, failure.what());
  } catch (const std::bad_alloc&) {
    return fail(LRCORE_OUT_OF_MEMORY, kNoMemory);
  } catch (const std::length_error&) {
    return fail(LRCORE_OUT_OF_MEMORY, kNoMemory);
  } catch (const std::logic_error& error) {
    return fail(LRCORE_INVALID_ARGUMENT, error.what());
  } catch (const std::exception& error) {
    return fail(LRCORE_FAILED, error.what());
  } catch (...) {
    return fail(LRCORE_FAILED, "a callback threw an exception");
  }
}

template <class Handle, class Make>
lrcore_status create(const char* name, Handle** handle, const Make& make) {
  return guarded([&] {
    *not_null(name, handle) = nullptr;
    *handle = new Handle(make());
  });
}

// A caller's struct may be of any release. These are the sizes of the first, and never change.
constexpr Index kFirstOptionsSize = offsetof(lrcore_options, context) + sizeof(void*);
constexpr Index kFirstReportSize = offsetof(lrcore_report, undetermined_cols) + sizeof(void*);
constexpr Index kLargestStruct = 1024;  // A size beyond this was never set.

std::size_t size_of(const char* name, const void* given, Index first_size) {
  std::size_t size;
  std::memcpy(&size, not_null(name, given), sizeof size);
  if (size < static_cast<std::size_t>(first_size) || size > kLargestStruct) {
    refuse(name, "->size is ", size, "; set it to sizeof(lrcore_", name, ")");
  }
  return size;
}

// What the caller's struct lacks is zero, and so is the default.
lrcore_options read_options(const lrcore_options* given) {
  lrcore_options options{};
  if (!given) return options;
  const std::size_t size = size_of("options", given, kFirstOptionsSize);
  std::memcpy(&options, given, std::min(size, sizeof options));
  for (std::size_t k = sizeof options; k < size; ++k) {
    if (reinterpret_cast<const char*>(given)[k] == 0) continue;
    refuse("options has a field at byte ", k, " that version ", LRCORE_API_VERSION,
           " of the interface does not know; leave it zero, or upgrade lrcore");
  }
  return options;
}

void write_report(lrcore_report report, lrcore_report* to) {
  report.size = size_of("report", to, kFirstReportSize);
  std::memset(to, 0, report.size);
  std::memcpy(to, &report, std::min(report.size, sizeof report));
}

int threads_for(std::int32_t n_threads) {
  if (n_threads == 0) return default_thread_count();
  // Each thread takes a stack, so absurd counts stop here.
  static const Index most = std::max(256u, std::thread::hardware_concurrency());
  return static_cast<int>(in_range("n_threads", n_threads, 0, most));
}

Settings settings_from(const lrcore_options& options) {
  if (!(options.tol >= 0 && options.tol < 1)) {
    refuse("tol is ", options.tol, "; it is relative, so it must be at least 0 and below 1");
  }
  if (in_range("zero_tol", options.zero_tol, 0, 1) && options.tol > 0) {
    refuse("tol is ", options.tol, " and zero_tol is 1; set only one of them");
  }
  Settings settings{{}, {}, options.random_state, threads_for(options.n_threads), {}};
  if (options.tol > 0 || options.zero_tol) settings.tolerance = options.tol;
  if (in_range("max_iter", options.max_iter, 0) > 0) settings.max_iter = options.max_iter;
  return settings;
}

using Solver = lrcore_fit(const lrcore_data&, Index, const Settings&);

lrcore_status solve(Solver& solver, const lrcore_data* data, Index rank,
                    const lrcore_options* given, lrcore_fit** fit) {
  return create("fit", fit, [&] {
    not_null("data", data);
    const lrcore_options options = read_options(given);
    Settings settings = settings_from(options);
    const auto check_cancel = [&] {
      if (options.cancel && options.cancel(options.context)) {
        throw Failure(LRCORE_CANCELLED, "cancelled by the callback");
      }
    };
    Index iteration = 0;
    settings.observer = [&](double residual) {
      const bool stop =
          options.progress && options.progress(options.context, ++iteration, residual);
      check_cancel();
      return stop;
    };

    const ExecutionScope scope(settings.threads, [&] {
      check_signals();
      check_cancel();
    });
    check_cancel();
    check_layout(*data);  // Again, since the arrays may have changed.
    lrcore_fit found;
    with_serial_blas([&] { found = solver(*data, rank, settings); });
    return found;
  });
}

lrcore_status create_data(const lrcore_data& given, lrcore_data** data) {
  return create("data", data, [&] {
    const ExecutionScope one_thread(1);
    check_layout(given);
    return given;
  });
}

}  // namespace
}  // namespace lrcore::c

namespace c = lrcore::c;
using Form = lrcore_data::Form;

int32_t lrcore_api_version() { return LRCORE_API_VERSION; }

const char* lrcore_error_message() { return c::error_message; }

lrcore_status lrcore_data_dense(lrcore_type type, int64_t rows, int64_t cols, const void* values,
                                int64_t row_stride, int64_t col_stride, lrcore_data** data) {
  lrcore_data dense{Form::dense, type, rows, cols, values};
  // A side of 1 never steps, so its stride means nothing.
  dense.col_stride = cols == 1 ? 1 : col_stride;
  dense.row_stride = rows > 1 ? row_stride : dense.col_stride == 1 ? cols : 1;
  return c::create_data(dense, data);
}

lrcore_status lrcore_data_sparse(lrcore_type type, int64_t rows, int64_t cols,
                                 const int64_t* offsets, const int32_t* indices, const void* values,
                                 lrcore_data** data) {
  lrcore_data sparse{Form::sparse, type, rows, cols, values};
  sparse.positions = {rows, cols, offsets, indices};
  return c::create_data(sparse, data);
}

lrcore_status lrcore_data_measured(lrcore_type type, int64_t rows, int64_t cols, int64_t count,
                                   const void* values, lrcore_product forward,
                                   lrcore_product adjoint, void* context, lrcore_data** data) {
  lrcore_data measured{Form::measured, type, rows, cols, values};
  measured.count = count;
  measured.callbacks = {forward, adjoint, context};
  return c::create_data(measured, data);
}

lrcore_status lrcore_data_implicit(lrcore_type type, int64_t rows, int64_t cols,
                                   lrcore_product forward, lrcore_product adjoint, void* context,
                                   lrcore_data** data) {
  lrcore_data implicit{Form::implicit, type, rows, cols};
  implicit.callbacks = {forward, adjoint, context};
  return c::create_data(implicit, data);
}

void lrcore_data_free(lrcore_data* data) { delete data; }

lrcore_status lrcore_admira(const lrcore_data* data, int64_t rank, const lrcore_options* options,
                            lrcore_fit** fit) {
  return c::solve(c::admira, data, rank, options, fit);
}

lrcore_status lrcore_complete(const lrcore_data* data, int64_t max_rank,
                              const lrcore_options* options, lrcore_fit** fit) {
  return c::solve(c::complete, data, max_rank, options, fit);
}

lrcore_status lrcore_lrmc(const lrcore_data* data, int64_t rank, const lrcore_options* options,
                          lrcore_fit** fit) {
  return c::solve(c::lrmc, data, rank, options, fit);
}

lrcore_status lrcore_svds(const lrcore_data* data, int64_t k, const lrcore_options* options,
                          lrcore_fit** fit) {
  return c::solve(c::svds, data, k, options, fit);
}

lrcore_status lrcore_fit_report(const lrcore_fit* fit, lrcore_report* report) {
  return c::guarded([&] {
    c::not_null("fit", fit);
    lrcore_report found{};
    found.rows = fit->rows;
    found.cols = fit->cols;
    found.rank = fit->s.size();
    found.U = fit->U.get();
    found.s = fit->s.data();
    found.V = fit->V.get();
    found.status = fit->status;
    found.converged = fit->converged;
    found.underdetermined = fit->underdetermined;
    found.residual = fit->residual;
    found.n_iter = fit->iterations;
    found.n_undetermined_rows = fit->undetermined_rows.size();
    found.n_undetermined_cols = fit->undetermined_cols.size();
    found.undetermined_rows = fit->undetermined_rows.data();
    found.undetermined_cols = fit->undetermined_cols.data();
    c::write_report(found, report);
  });
}

lrcore_status lrcore_fit_predict(const lrcore_fit* fit, int64_t count, const int64_t* rows,
                                 const int64_t* cols, int32_t n_threads, void* values) {
  return c::guarded([&] {
    const lrcore::ExecutionScope scope(c::threads_for(n_threads));
    c::predict(*c::not_null("fit", fit), count, rows, cols, values);
  });
}

void lrcore_fit_free(lrcore_fit* fit) { delete fit; }

lrcore_status lrcore_mask_create(lrcore_type type, int64_t rows, int64_t cols,
                                 const int64_t* offsets, const int32_t* indices, int64_t rank,
                                 int32_t n_threads, lrcore_mask** mask) {
  return c::create("mask", mask, [&] {
    const lrcore::ExecutionScope scope(c::threads_for(n_threads));
    return c::make_mask(type, {rows, cols, offsets, indices}, rank);
  });
}

lrcore_status lrcore_mask_forward(const lrcore_mask* mask, int64_t rank, const void* P,
                                  const void* Q, void* values) {
  return c::guarded([&] { c::forward(*c::not_null("mask", mask), rank, P, Q, values); });
}

lrcore_status lrcore_mask_adjoint(const lrcore_mask* mask, const void* values, int64_t rank,
                                  const void* P, const void* Q, void* EQ, void* EtP) {
  return c::guarded([&] { c::adjoint(*c::not_null("mask", mask), values, rank, P, Q, EQ, EtP); });
}

void lrcore_mask_free(lrcore_mask* mask) { delete mask; }

lrcore_status lrcore_background_create(int32_t n_threads, lrcore_background** background) {
  return c::create("background", background,
                   [&] { return lrcore_background{{}, c::threads_for(n_threads)}; });
}

lrcore_status lrcore_background_apply(lrcore_background* background, lrcore_type type,
                                      int64_t height, int64_t width, int64_t channels,
                                      const void* frame, int64_t row_stride, uint8_t* mask) {
  return c::guarded([&] {
    c::apply(*c::not_null("background", background), type, height, width, channels, frame,
             row_stride, mask);
  });
}

lrcore_status lrcore_background_image(const lrcore_background* background, int64_t count,
                                      double* image) {
  return c::guarded([&] { c::draw(*c::not_null("background", background), count, image); });
}

lrcore_status lrcore_background_save(const lrcore_background* background, void* bytes,
                                     size_t* size) {
  return c::guarded([&] { c::save(*c::not_null("background", background), bytes, size); });
}

lrcore_status lrcore_background_load(const void* bytes, size_t size, int32_t n_threads,
                                     lrcore_background** background) {
  return c::create("background", background, [&] {
    const int threads = c::threads_for(n_threads);
    const lrcore::ExecutionScope scope(threads);
    const std::string_view stored(c::array_of<char>("bytes", bytes), size);
    return lrcore_background{lrcore::background::Background(stored), threads};
  });
}

void lrcore_background_free(lrcore_background* background) { delete background; }

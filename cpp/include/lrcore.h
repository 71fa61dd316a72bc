/* The C interface of lrcore, in C99. docs/reference/c.md is its manual.
 *
 * It is a promise: a program that was built against one release runs with every later one.
 * Functions and constants are only ever added, and a struct grows only at its end.
 *
 * Arrays are by rows unless strides are given. A prime is the conjugate transpose. Any thread may
 * call any function, and several may share a handle until one frees it.
 */
#ifndef LRCORE_H
#define LRCORE_H

#include <stddef.h>
#include <stdint.h>

/* Rises whenever something is added here. */
#define LRCORE_API_VERSION 2

#ifndef LRCORE_API
#define LRCORE_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* The LRCORE_API_VERSION of the library that is running. */
LRCORE_API int32_t lrcore_api_version(void);

/* ---- Errors ---- */

/* A call that fails sets the handle that it would have made to NULL. Later releases may add codes,
 * so take anything but LRCORE_OK as a failure. */
typedef int32_t lrcore_status;
enum {
  LRCORE_OK = 0,
  LRCORE_INVALID_ARGUMENT = 1,
  LRCORE_OUT_OF_MEMORY = 2,
  LRCORE_CANCELLED = 3,
  LRCORE_CALLBACK_FAILED = 4,
  LRCORE_FAILED = 5 /* Anything else. */
};

/* Why this thread's latest failed call failed. Never NULL, and valid until the next one fails. */
LRCORE_API const char* lrcore_error_message(void);

/* ---- Data ---- */

/* What a void pointer to values points to. A complex number is its real part, then its imaginary
 * part. A result has the type of its data. */
typedef int32_t lrcore_type;
enum { LRCORE_FLOAT32 = 1, LRCORE_FLOAT64 = 2, LRCORE_COMPLEX64 = 3, LRCORE_COMPLEX128 = 4 };
enum { LRCORE_UINT8 = 5, LRCORE_UINT16 = 6 }; /* Only for the frames of a video. */

/* What is known of a rows x cols matrix. Each side is from 1 to 2^31 - 1. The handle copies no
 * array, so they must outlive it. They may change between calls, but not during one. */
typedef struct lrcore_data lrcore_data;

/* Entry (i, j) is values[i * row_stride + j * col_stride], or NaN if it is missing. One stride must
 * be 1. */
LRCORE_API lrcore_status lrcore_data_dense(lrcore_type type, int64_t rows, int64_t cols,
                                           const void* values, int64_t row_stride,
                                           int64_t col_stride, lrcore_data** data);

/* Row i has values[k] in column indices[k], for offsets[i] <= k < offsets[i + 1]. The offsets begin
 * at 0, and each row's columns strictly ascend. The rest is missing, or zero for lrcore_svds. */
LRCORE_API lrcore_status lrcore_data_sparse(lrcore_type type, int64_t rows, int64_t cols,
                                            const int64_t* offsets, const int32_t* indices,
                                            const void* values, lrcore_data** data);

/* Overwrites y with a linear map of x. Both have `width` columns. It runs on the thread that called
 * the solver. Anything but 0 ends the solve with LRCORE_CALLBACK_FAILED. */
typedef int (*lrcore_product)(void* context, int64_t width, const void* x, void* y);

/* For lrcore_admira: `count` measurements A(X). `forward` takes the rows * cols entries of a matrix
 * to its measurements, and `adjoint` is the adjoint of that map. Their width is always 1. */
LRCORE_API lrcore_status lrcore_data_measured(lrcore_type type, int64_t rows, int64_t cols,
                                              int64_t count, const void* values,
                                              lrcore_product forward, lrcore_product adjoint,
                                              void* context, lrcore_data** data);

/* For lrcore_svds: a matrix A that is known by its products. `forward` sets y = A x, and `adjoint`
 * sets y = A' x. */
LRCORE_API lrcore_status lrcore_data_implicit(lrcore_type type, int64_t rows, int64_t cols,
                                              lrcore_product forward, lrcore_product adjoint,
                                              void* context, lrcore_data** data);

/* Here and below, freeing NULL does nothing. */
LRCORE_API void lrcore_data_free(lrcore_data* data);

/* ---- Solvers ---- */

/* Python's options, by Python's names. Zero always asks for Python's default, so begin with
 *
 *     lrcore_options options = {.size = sizeof options};
 *
 * An older library refuses an option that it does not know, unless that is zero. */
typedef struct lrcore_options {
  size_t size;
  double tol;
  int64_t max_iter;
  uint64_t random_state;
  int32_t n_threads;
  int32_t zero_tol; /* 1 for Python's tol=0. */

  /* Both run on the thread that called the solver, and get `context`.
   * `progress` follows each iteration, counted from 1. Anything but 0 stops with the fit so far.
   * `cancel` is asked first, after each iteration, and about twenty times a second within long
   * ones. Anything but 0 ends the solve with LRCORE_CANCELLED. */
  int (*progress)(void* context, int64_t iteration, double residual);
  int (*cancel)(void* context);
  void* context;
} lrcore_options;

/* A solver's result. It needs neither the data nor the options any more. */
typedef struct lrcore_fit lrcore_fit;

/* Each is the Python function of that name. A rank of 0 is Python's None, and the options may be
 * NULL. LRCORE_OK means that there is a fit: its report says whether to trust it. */
LRCORE_API lrcore_status lrcore_admira(const lrcore_data* data, int64_t rank,
                                       const lrcore_options* options, lrcore_fit** fit);
LRCORE_API lrcore_status lrcore_complete(const lrcore_data* data, int64_t max_rank,
                                         const lrcore_options* options, lrcore_fit** fit);
LRCORE_API lrcore_status lrcore_lrmc(const lrcore_data* data, int64_t rank,
                                     const lrcore_options* options, lrcore_fit** fit);
LRCORE_API lrcore_status lrcore_svds(const lrcore_data* data, int64_t k,
                                     const lrcore_options* options, lrcore_fit** fit);

/* ---- Fits ---- */

/* The fit is U diag(s) V', as a thin SVD. Every pointer is into the fit, and lives as long. */
typedef struct lrcore_report {
  size_t size;
  int64_t rows, cols, rank;
  const void* U;   /* rows x rank */
  const double* s; /* It descends. */
  const void* V;   /* cols x rank */

  const char* status;      /* Python's word for how the solver ended, such as "tolerance". */
  int32_t converged;       /* 1 if that is "tolerance" or "stationary". */
  int32_t underdetermined; /* 1 where Python gives an UnderdeterminedWarning. */
  double residual;         /* Relative. */
  int64_t n_iter;

  /* Those that the observations cannot determine, ascending. */
  int64_t n_undetermined_rows, n_undetermined_cols;
  const int64_t* undetermined_rows;
  const int64_t* undetermined_cols;
} lrcore_report;

/* Set report->size first. An older library sets the fields that it does not know to zero. */
LRCORE_API lrcore_status lrcore_fit_report(const lrcore_fit* fit, lrcore_report* report);

/* Sets values[k] to entry (rows[k], cols[k]), for k below `count`. Here and below, n_threads of 0
 * asks for the default. */
LRCORE_API lrcore_status lrcore_fit_predict(const lrcore_fit* fit, int64_t count,
                                            const int64_t* rows, const int64_t* cols,
                                            int32_t n_threads, void* values);

LRCORE_API void lrcore_fit_free(lrcore_fit* fit);

/* ---- Products on a mask, for solvers of your own ---- */

/* Positions, as for lrcore_data_sparse. They are copied, and laid out for these threads and for
 * factors of about this rank. Below, P is rows x rank and Q is cols x rank, for any rank. */
typedef struct lrcore_mask lrcore_mask;

LRCORE_API lrcore_status lrcore_mask_create(lrcore_type type, int64_t rows, int64_t cols,
                                            const int64_t* offsets, const int32_t* indices,
                                            int64_t rank, int32_t n_threads, lrcore_mask** mask);

/* Sets `values` to the entries of P Q' at the positions, in their order. */
LRCORE_API lrcore_status lrcore_mask_forward(const lrcore_mask* mask, int64_t rank, const void* P,
                                             const void* Q, void* values);

/* For the matrix E that has `values` at the positions and zeros elsewhere, sets EQ = E Q and
 * EtP = E' P. To skip either product, pass NULL for both of its arrays. */
LRCORE_API lrcore_status lrcore_mask_adjoint(const lrcore_mask* mask, const void* values,
                                             int64_t rank, const void* P, const void* Q, void* EQ,
                                             void* EtP);

LRCORE_API void lrcore_mask_free(lrcore_mask* mask);

/* ---- A video's background, since version 2 ---- */

/* Python's Background. Threads that share one take turns. */
typedef struct lrcore_background lrcore_background;

LRCORE_API lrcore_status lrcore_background_create(int32_t n_threads,
                                                  lrcore_background** background);

/* Sets the height x width mask to 1 where something moves, and 0 elsewhere, and learns from the
 * frame. Channel c of pixel (y, x) is frame[y * row_stride + x * channels + c], or NaN if it is
 * dead. There are 1 to 4 channels, of a real type. A frame of another shape or type than the first
 * is refused, and changes nothing. */
LRCORE_API lrcore_status lrcore_background_apply(lrcore_background* background, lrcore_type type,
                                                 int64_t height, int64_t width, int64_t channels,
                                                 const void* frame, int64_t row_stride,
                                                 uint8_t* mask);

/* The latest frame's background, in its units. `count` must be height * width * channels. */
LRCORE_API lrcore_status lrcore_background_image(const lrcore_background* background, int64_t count,
                                                 double* image);

/* Writes the bytes of Python's saved file. *size is the room at `bytes`, and becomes their number.
 * Pass NULL for `bytes` to learn that alone. It is constant from the first frame on. */
LRCORE_API lrcore_status lrcore_background_save(const lrcore_background* background, void* bytes,
                                                size_t* size);

LRCORE_API lrcore_status lrcore_background_load(const void* bytes, size_t size, int32_t n_threads,
                                                lrcore_background** background);

LRCORE_API void lrcore_background_free(lrcore_background* background);

#ifdef __cplusplus
}
#endif

#endif

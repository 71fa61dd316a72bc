/* The functions of lrcore.h, for a Python extension. They reach the installed wheel through a table
 * in a capsule, so there is nothing to link.
 *
 * Include this instead of lrcore.h. Each source file that does must call import_lrcore() once, with
 * the GIL. After that, any function may be called with the GIL or without it. A solver takes it for
 * a moment now and then, so do not hold it while you wait for a thread that is solving. On Ctrl-C,
 * it returns LRCORE_CANCELLED with KeyboardInterrupt set.
 */
#ifndef LRCORE_PYTHON_H
#define LRCORE_PYTHON_H

#include <Python.h>

#ifndef LRCORE_PROVIDES_TABLE
#ifdef LRCORE_H
#error "include lrcore_python.h instead of lrcore.h, or before it"
#endif
#define LRCORE_API static inline
#endif
#include "lrcore.h"

#define LRCORE_CAPSULE "lrcore._core._C_API"

/* The table's layout. It would change only with a break of the promise. */
#define LRCORE_ABI_VERSION 1

/* Later releases add functions at its end. */
typedef struct lrcore_table {
  int32_t abi_version;
  int32_t (*api_version)(void);
  const char* (*error_message)(void);
  lrcore_status (*data_dense)(lrcore_type, int64_t, int64_t, const void*, int64_t, int64_t,
                              lrcore_data**);
  lrcore_status (*data_sparse)(lrcore_type, int64_t, int64_t, const int64_t*, const int32_t*,
                               const void*, lrcore_data**);
  lrcore_status (*data_measured)(lrcore_type, int64_t, int64_t, int64_t, const void*,
                                 lrcore_product, lrcore_product, void*, lrcore_data**);
  lrcore_status (*data_implicit)(lrcore_type, int64_t, int64_t, lrcore_product, lrcore_product,
                                 void*, lrcore_data**);
  void (*data_free)(lrcore_data*);
  lrcore_status (*admira)(const lrcore_data*, int64_t, const lrcore_options*, lrcore_fit**);
  lrcore_status (*complete)(const lrcore_data*, int64_t, const lrcore_options*, lrcore_fit**);
  lrcore_status (*lrmc)(const lrcore_data*, int64_t, const lrcore_options*, lrcore_fit**);
  lrcore_status (*svds)(const lrcore_data*, int64_t, const lrcore_options*, lrcore_fit**);
  lrcore_status (*fit_report)(const lrcore_fit*, lrcore_report*);
  lrcore_status (*fit_predict)(const lrcore_fit*, int64_t, const int64_t*, const int64_t*, int32_t,
                               void*);
  void (*fit_free)(lrcore_fit*);
  lrcore_status (*mask_create)(lrcore_type, int64_t, int64_t, const int64_t*, const int32_t*,
                               int64_t, int32_t, lrcore_mask**);
  lrcore_status (*mask_forward)(const lrcore_mask*, int64_t, const void*, const void*, void*);
  lrcore_status (*mask_adjoint)(const lrcore_mask*, const void*, int64_t, const void*, const void*,
                                void*, void*);
  void (*mask_free)(lrcore_mask*);
  lrcore_status (*background_create)(int32_t, lrcore_background**);
  lrcore_status (*background_apply)(lrcore_background*, lrcore_type, int64_t, int64_t, int64_t,
                                    const void*, int64_t, uint8_t*);
  lrcore_status (*background_image)(const lrcore_background*, int64_t, double*);
  lrcore_status (*background_save)(const lrcore_background*, void*, size_t*);
  lrcore_status (*background_load)(const void*, size_t, int32_t, lrcore_background**);
  void (*background_free)(lrcore_background*);
} lrcore_table;

#ifndef LRCORE_PROVIDES_TABLE

static const lrcore_table* lrcore_imported = NULL;

/* Returns 0, or -1 with an exception set: ImportError, if lrcore is missing or too old. */
static inline int import_lrcore(void) {
  const lrcore_table* table;
  PyObject* module = PyImport_ImportModule("lrcore");
  if (!module) return -1;
  Py_DECREF(module);

  table = (const lrcore_table*)PyCapsule_Import(LRCORE_CAPSULE, 0);
  if (!table) {
    PyErr_SetString(PyExc_ImportError, "the installed lrcore has no C interface; upgrade lrcore");
    return -1;
  }
  if (table->abi_version != LRCORE_ABI_VERSION) {
    PyErr_Format(PyExc_ImportError,
                 "this module was built for lrcore's binary interface %d, but the installed lrcore "
                 "has %d; rebuild this module against it",
                 LRCORE_ABI_VERSION, (int)table->abi_version);
    return -1;
  }
  if (table->api_version() < LRCORE_API_VERSION) {
    PyErr_Format(PyExc_ImportError,
                 "this module was built for version %d of lrcore's C interface, but the installed "
                 "lrcore has version %d; upgrade lrcore, or rebuild this module against it",
                 LRCORE_API_VERSION, (int)table->api_version());
    return -1;
  }
  lrcore_imported = table;
  return 0;
}

/* Before the import, every call fails. */
#define LRCORE_CALL(call) (lrcore_imported ? lrcore_imported->call : (lrcore_status)LRCORE_FAILED)

LRCORE_API int32_t lrcore_api_version(void) {
  return lrcore_imported ? lrcore_imported->api_version() : 0;
}
LRCORE_API const char* lrcore_error_message(void) {
  return lrcore_imported ? lrcore_imported->error_message()
                         : "call import_lrcore() first, in this source file";
}
LRCORE_API lrcore_status lrcore_data_dense(lrcore_type type, int64_t rows, int64_t cols,
                                           const void* values, int64_t row_stride,
                                           int64_t col_stride, lrcore_data** data) {
  return LRCORE_CALL(data_dense(type, rows, cols, values, row_stride, col_stride, data));
}
LRCORE_API lrcore_status lrcore_data_sparse(lrcore_type type, int64_t rows, int64_t cols,
                                            const int64_t* offsets, const int32_t* indices,
                                            const void* values, lrcore_data** data) {
  return LRCORE_CALL(data_sparse(type, rows, cols, offsets, indices, values, data));
}
LRCORE_API lrcore_status lrcore_data_measured(lrcore_type type, int64_t rows, int64_t cols,
                                              int64_t count, const void* values,
                                              lrcore_product forward, lrcore_product adjoint,
                                              void* context, lrcore_data** data) {
  return LRCORE_CALL(
      data_measured(type, rows, cols, count, values, forward, adjoint, context, data));
}
LRCORE_API lrcore_status lrcore_data_implicit(lrcore_type type, int64_t rows, int64_t cols,
                                              lrcore_product forward, lrcore_product adjoint,
                                              void* context, lrcore_data** data) {
  return LRCORE_CALL(data_implicit(type, rows, cols, forward, adjoint, context, data));
}
LRCORE_API void lrcore_data_free(lrcore_data* data) {
  if (lrcore_imported) lrcore_imported->data_free(data);
}
LRCORE_API lrcore_status lrcore_admira(const lrcore_data* data, int64_t rank,
                                       const lrcore_options* options, lrcore_fit** fit) {
  return LRCORE_CALL(admira(data, rank, options, fit));
}
LRCORE_API lrcore_status lrcore_complete(const lrcore_data* data, int64_t max_rank,
                                         const lrcore_options* options, lrcore_fit** fit) {
  return LRCORE_CALL(complete(data, max_rank, options, fit));
}
LRCORE_API lrcore_status lrcore_lrmc(const lrcore_data* data, int64_t rank,
                                     const lrcore_options* options, lrcore_fit** fit) {
  return LRCORE_CALL(lrmc(data, rank, options, fit));
}
LRCORE_API lrcore_status lrcore_svds(const lrcore_data* data, int64_t k,
                                     const lrcore_options* options, lrcore_fit** fit) {
  return LRCORE_CALL(svds(data, k, options, fit));
}
LRCORE_API lrcore_status lrcore_fit_report(const lrcore_fit* fit, lrcore_report* report) {
  return LRCORE_CALL(fit_report(fit, report));
}
LRCORE_API lrcore_status lrcore_fit_predict(const lrcore_fit* fit, int64_t count,
                                            const int64_t* rows, const int64_t* cols,
                                            int32_t n_threads, void* values) {
  return LRCORE_CALL(fit_predict(fit, count, rows, cols, n_threads, values));
}
LRCORE_API void lrcore_fit_free(lrcore_fit* fit) {
  if (lrcore_imported) lrcore_imported->fit_free(fit);
}
LRCORE_API lrcore_status lrcore_mask_create(lrcore_type type, int64_t rows, int64_t cols,
                                            const int64_t* offsets, const int32_t* indices,
                                            int64_t rank, int32_t n_threads, lrcore_mask** mask) {
  return LRCORE_CALL(mask_create(type, rows, cols, offsets, indices, rank, n_threads, mask));
}
LRCORE_API lrcore_status lrcore_mask_forward(const lrcore_mask* mask, int64_t rank, const void* P,
                                             const void* Q, void* values) {
  return LRCORE_CALL(mask_forward(mask, rank, P, Q, values));
}
LRCORE_API lrcore_status lrcore_mask_adjoint(const lrcore_mask* mask, const void* values,
                                             int64_t rank, const void* P, const void* Q, void* EQ,
                                             void* EtP) {
  return LRCORE_CALL(mask_adjoint(mask, values, rank, P, Q, EQ, EtP));
}
LRCORE_API void lrcore_mask_free(lrcore_mask* mask) {
  if (lrcore_imported) lrcore_imported->mask_free(mask);
}
LRCORE_API lrcore_status lrcore_background_create(int32_t n_threads,
                                                  lrcore_background** background) {
  return LRCORE_CALL(background_create(n_threads, background));
}
LRCORE_API lrcore_status lrcore_background_apply(lrcore_background* background, lrcore_type type,
                                                 int64_t height, int64_t width, int64_t channels,
                                                 const void* frame, int64_t row_stride,
                                                 uint8_t* mask) {
  return LRCORE_CALL(
      background_apply(background, type, height, width, channels, frame, row_stride, mask));
}
LRCORE_API lrcore_status lrcore_background_image(const lrcore_background* background, int64_t count,
                                                 double* image) {
  return LRCORE_CALL(background_image(background, count, image));
}
LRCORE_API lrcore_status lrcore_background_save(const lrcore_background* background, void* bytes,
                                                size_t* size) {
  return LRCORE_CALL(background_save(background, bytes, size));
}
LRCORE_API lrcore_status lrcore_background_load(const void* bytes, size_t size, int32_t n_threads,
                                                lrcore_background** background) {
  return LRCORE_CALL(background_load(bytes, size, n_threads, background));
}
LRCORE_API void lrcore_background_free(lrcore_background* background) {
  if (lrcore_imported) lrcore_imported->background_free(background);
}

#undef LRCORE_CALL

/* With the GIL. Returns 0 for LRCORE_OK, and otherwise -1 with an exception set: the one that a
 * signal or a callback has raised, or else ValueError, MemoryError or RuntimeError. */
static inline int lrcore_check(lrcore_status status) {
  if (status == LRCORE_OK) return 0;
  if (PyErr_Occurred()) return -1;
  PyErr_SetString(status == LRCORE_INVALID_ARGUMENT ? PyExc_ValueError
                  : status == LRCORE_OUT_OF_MEMORY  ? PyExc_MemoryError
                                                    : PyExc_RuntimeError,
                  lrcore_error_message());
  return -1;
}

#endif
#endif

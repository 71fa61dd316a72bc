# The C interface, for Cython. lrcore.h describes each name. Add lrcore.get_include() to the include
# path, and call import_lrcore() as your module is imported.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

cdef extern from "lrcore_python.h" nogil:
    enum: LRCORE_API_VERSION
    int32_t lrcore_api_version()

    ctypedef int32_t lrcore_status
    enum:
        LRCORE_OK
        LRCORE_INVALID_ARGUMENT
        LRCORE_OUT_OF_MEMORY
        LRCORE_CANCELLED
        LRCORE_CALLBACK_FAILED
        LRCORE_FAILED
    const char* lrcore_error_message()

    ctypedef int32_t lrcore_type
    enum:
        LRCORE_FLOAT32
        LRCORE_FLOAT64
        LRCORE_COMPLEX64
        LRCORE_COMPLEX128
        LRCORE_UINT8
        LRCORE_UINT16

    ctypedef struct lrcore_data
    ctypedef int (*lrcore_product)(
        void* context, int64_t width, const void* x, void* y) noexcept nogil
    lrcore_status lrcore_data_dense(
        lrcore_type type, int64_t rows, int64_t cols, const void* values, int64_t row_stride,
        int64_t col_stride, lrcore_data** data)
    lrcore_status lrcore_data_sparse(
        lrcore_type type, int64_t rows, int64_t cols, const int64_t* offsets,
        const int32_t* indices, const void* values, lrcore_data** data)
    lrcore_status lrcore_data_measured(
        lrcore_type type, int64_t rows, int64_t cols, int64_t count, const void* values,
        lrcore_product forward, lrcore_product adjoint, void* context, lrcore_data** data)
    lrcore_status lrcore_data_implicit(
        lrcore_type type, int64_t rows, int64_t cols, lrcore_product forward,
        lrcore_product adjoint, void* context, lrcore_data** data)
    void lrcore_data_free(lrcore_data* data)

    ctypedef struct lrcore_options:
        size_t size
        double tol
        int64_t max_iter
        uint64_t random_state
        int32_t n_threads
        int32_t zero_tol
        int (*progress)(void* context, int64_t iteration, double residual) noexcept nogil
        int (*cancel)(void* context) noexcept nogil
        void* context

    ctypedef struct lrcore_fit
    lrcore_status lrcore_admira(
        const lrcore_data* data, int64_t rank, const lrcore_options* options, lrcore_fit** fit)
    lrcore_status lrcore_complete(
        const lrcore_data* data, int64_t max_rank, const lrcore_options* options, lrcore_fit** fit)
    lrcore_status lrcore_lrmc(
        const lrcore_data* data, int64_t rank, const lrcore_options* options, lrcore_fit** fit)
    lrcore_status lrcore_svds(
        const lrcore_data* data, int64_t k, const lrcore_options* options, lrcore_fit** fit)

    ctypedef struct lrcore_report:
        size_t size
        int64_t rows
        int64_t cols
        int64_t rank
        const void* U
        const double* s
        const void* V
        const char* status
        int32_t converged
        int32_t underdetermined
        double residual
        int64_t n_iter
        int64_t n_undetermined_rows
        int64_t n_undetermined_cols
        const int64_t* undetermined_rows
        const int64_t* undetermined_cols
    lrcore_status lrcore_fit_report(const lrcore_fit* fit, lrcore_report* report)
    lrcore_status lrcore_fit_predict(
        const lrcore_fit* fit, int64_t count, const int64_t* rows, const int64_t* cols,
        int32_t n_threads, void* values)
    void lrcore_fit_free(lrcore_fit* fit)

    ctypedef struct lrcore_mask
    lrcore_status lrcore_mask_create(
        lrcore_type type, int64_t rows, int64_t cols, const int64_t* offsets,
        const int32_t* indices, int64_t rank, int32_t n_threads, lrcore_mask** mask)
    lrcore_status lrcore_mask_forward(
        const lrcore_mask* mask, int64_t rank, const void* P, const void* Q, void* values)
    lrcore_status lrcore_mask_adjoint(
        const lrcore_mask* mask, const void* values, int64_t rank, const void* P, const void* Q,
        void* EQ, void* EtP)
    void lrcore_mask_free(lrcore_mask* mask)

    ctypedef struct lrcore_background
    lrcore_status lrcore_background_create(
        int32_t n_threads, lrcore_background** background)
    lrcore_status lrcore_background_apply(
        lrcore_background* background, lrcore_type type, int64_t height, int64_t width,
        int64_t channels, const void* frame, int64_t row_stride, uint8_t* mask)
    lrcore_status lrcore_background_image(
        const lrcore_background* background, int64_t count, double* image)
    lrcore_status lrcore_background_save(
        const lrcore_background* background, void* bytes, size_t* size)
    lrcore_status lrcore_background_load(
        const void* bytes, size_t size, int32_t n_threads, lrcore_background** background)
    void lrcore_background_free(lrcore_background* background)

# These two need the GIL.
cdef extern from "lrcore_python.h":
    int import_lrcore() except -1
    int lrcore_check(lrcore_status status) except -1

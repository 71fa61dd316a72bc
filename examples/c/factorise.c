/* Completes the matrix in a Matrix Market file, whose entries are listed row by row.
 *
 *     cc factorise.c $(pkg-config --cflags --libs lrcore) -o factorise
 *     ./factorise products.mtx 1 > factors.txt
 *
 * It prints the singular values on one line, then the rows of U, then those of V.
 */
#include <inttypes.h>
#include <lrcore.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

typedef struct {
  int64_t rows, cols, *offsets;
  int32_t* indices;
  double* values;
} Sparse;

/* Returns whether it could. The caller frees the arrays either way. */
static int read_matrix(FILE* file, Sparse* a) {
  char line[1026];
  int64_t size, previous = 1, row;
  do {
    if (!fgets(line, sizeof line, file)) return 0;
  } while (line[0] == '%');
  if (sscanf(line, "%" SCNd64 "%" SCNd64 "%" SCNd64, &a->rows, &a->cols, &size) != 3) return 0;
  if (a->rows < 1 || a->rows > INT32_MAX || size < 1) return 0;

  a->offsets = calloc(a->rows + 1, sizeof *a->offsets);
  a->indices = calloc(size, sizeof *a->indices);
  a->values = calloc(size, sizeof *a->values);
  if (!a->offsets || !a->indices || !a->values) return 0;
  for (int64_t k = 0; k < size; ++k, previous = row) {
    int32_t col;
    if (fscanf(file, "%" SCNd64 "%" SCNd32 "%lf", &row, &col, &a->values[k]) != 3) return 0;
    if (row < previous || row > a->rows || col < 1) return 0;
    a->indices[k] = col - 1;
    ++a->offsets[row];
  }
  for (row = 0; row < a->rows; ++row) a->offsets[row + 1] += a->offsets[row];
  return 1;
}

static void print_rows(const double* values, int64_t rows, int64_t cols) {
  for (int64_t k = 0; k < rows * cols; ++k)
    printf("%.17g%c", values[k], (k + 1) % cols ? ' ' : '\n');
}

static double seconds(void) {
  struct timespec now;
  timespec_get(&now, TIME_UTC);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

/* Returns whether the fit can be trusted. */
static int factorise(const Sparse* a, int64_t rank) {
  lrcore_data* data = NULL;
  lrcore_fit* fit = NULL;
  lrcore_report report = {.size = sizeof report};
  const double start = seconds();
  if (lrcore_data_sparse(LRCORE_FLOAT64, a->rows, a->cols, a->offsets, a->indices, a->values,
                         &data) ||
      lrcore_admira(data, rank, NULL, &fit) || lrcore_fit_report(fit, &report)) {
    fprintf(stderr, "%s\n", lrcore_error_message());
  } else {
    fprintf(stderr, "%s%s after %" PRId64 " iterations and %.4f seconds\n", report.status,
            report.underdetermined ? ", but underdetermined," : "", report.n_iter,
            seconds() - start);
    print_rows(report.s, 1, report.rank);
    print_rows(report.U, report.rows, report.rank);
    print_rows(report.V, report.cols, report.rank);
  }
  lrcore_fit_free(fit);
  lrcore_data_free(data);
  return report.converged && !report.underdetermined;
}

int main(int count, char** arguments) {
  if (count != 2 && count != 3) {
    fprintf(stderr, "usage: factorise FILE [RANK]\n");
    return EXIT_FAILURE;
  }
  Sparse a = {0};
  FILE* file = fopen(arguments[1], "r");
  const int was_read = file && read_matrix(file, &a);
  if (file) fclose(file);
  if (!was_read) fprintf(stderr, "cannot read %s as entries listed row by row\n", arguments[1]);

  const int is_good = was_read && factorise(&a, count == 3 ? atoi(arguments[2]) : 0);
  free(a.offsets);
  free(a.indices);
  free(a.values);
  return is_good ? EXIT_SUCCESS : EXIT_FAILURE;
}

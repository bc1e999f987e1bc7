/* Print one core's peak in floating-point operations a second: twelve independent chains of multiply-adds. */
#include <stdio.h>
#include <time.h>

typedef double vec __attribute__((vector_size(8 * LANES)));
enum { CHAINS = 12, ROUNDS = 1000000 };

int main(int argc, char **argv) {
    vec x[CHAINS], scale = (vec){0} + 0.999 * argc, shift = (vec){0} + 0.001 * argc;
    double best = 1e9, total = 0;
    for (int i = 0; i < CHAINS; i++) x[i] = shift * (double)i;
    for (int repeat = 0; repeat < 100; repeat++) {
        struct timespec start, end;
        clock_gettime(CLOCK_MONOTONIC, &start);
        for (int round = 0; round < ROUNDS; round++)
            for (int i = 0; i < CHAINS; i++) x[i] = x[i] * scale + shift;
        clock_gettime(CLOCK_MONOTONIC, &end);
        double seconds = end.tv_sec - start.tv_sec + 1e-9 * (end.tv_nsec - start.tv_nsec);
        if (seconds < best) best = seconds;
    }
    for (int i = 0; i < CHAINS; i++) total += x[i][0];
    printf("%g\n", 2.0 * LANES * CHAINS * ROUNDS / best);
    return total < 0;
}

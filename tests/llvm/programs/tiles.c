// AMX tiles, whose shapes LLVM writes into a configuration between its two runs of the allocator.

#include <immintrin.h>

#include "crowd.h"

word multiply(short rows, short columns, int rounds, const char *left, const char *right, char *out) {
    word sum = 0;
    HOLD_WORDS
    __tile1024i a = {rows, 64}, b = {16, columns}, product = {rows, columns};
    __tile_zero(&product);
    for (int round = 0; round < rounds; ++round) {
        __tile_loadd(&a, left + 1024 * round, 64);
        __tile_loadd(&b, right + 1024 * round, 64);
        if (round % 3 == 2) escape(out);
        __tile_dpbssd(&product, a, b);
    }
    __tile_stored(out, 64, product);
    FOLD_WORDS
    return sum;
}

// Round trips through bzip2's sorts, decoders and files. The argument is how many megabytes.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bzlib.h"

// Words from a small stock, with some noise and some runs.
static void fill(char *text, unsigned size) {
    static const char *stock[] = {"register ", "spill ", "the ",   "of ",
                                  "colour",    "s ",     "move\n", "        "};
    unsigned state = 1;
    for (unsigned at = 0; at < size;) {
        state = state * 1664525 + 1013904223;
        if (state >> 30 == 0) text[at++] = state >> 12;
        else for (const char *next = stock[(state >> 20) % 8]; *next && at < size;) text[at++] = *next++;
    }
}

static unsigned checksum(const char *bytes, unsigned size) {
    unsigned sum = 0;
    while (size--) sum = sum * 31 + (unsigned char)*bytes++;
    return sum;
}

static int round_trip(char *text, unsigned size, int level, int is_small) {
    unsigned packed_size = 2 * size, back_size = size;
    char *packed = malloc(packed_size), *back = calloc(size, 1);
    int is_wrong = BZ2_bzBuffToBuffCompress(packed, &packed_size, text, size, level, 0, 0) ||
                   BZ2_bzBuffToBuffDecompress(back, &back_size, packed, packed_size, is_small, 0) ||
                   memcmp(text, back, size);
    printf("%d %d: %u %x %x\n", level, is_small, packed_size, checksum(packed, packed_size),
           checksum(back, back_size));
    free(packed), free(back);
    return is_wrong;
}

int main(int count, char **arguments) {
    unsigned size = (unsigned)atoi(arguments[1]) << 20;
    char *text = malloc(size), start[5000];
    fill(text, size);
    int is_wrong = round_trip(text, size, 9, 0);
    is_wrong |= round_trip(text, size / 4, 1, 1);

    BZFILE *file = BZ2_bzopen("trip.bz2", "wb");
    BZ2_bzwrite(file, text, 70000), BZ2_bzclose(file);
    file = BZ2_bzopen("trip.bz2", "rb");
    printf("%x\n", checksum(start, BZ2_bzread(file, start, sizeof start)));
    BZ2_bzclose(file);

    // Text that repeats itself defeats the main sort.
    for (unsigned at = 37; at < size / 16; ++at) text[at] = text[at - 37];
    return is_wrong | round_trip(text, size / 16, 1, 0);
}

// Loops that become vector code: plain, masked, interleaved, widening, gathering and reducing.

#include "crowd.h"

enum { COUNT = 203 };

static int levels[COUNT], offsets[COUNT];
static short samples[2 * COUNT];
static unsigned char pixels[4 * COUNT], greys[COUNT];
static float gains[COUNT];

NOINLINE void subtract(int *restrict from, const int *amounts, int count) {
    for (int at = 0; at < count; ++at) from[at] -= amounts[at];
}

NOINLINE void amplify_the_quiet(int count) {
    for (int at = 0; at < count; ++at)
        if (levels[at] < 300) gains[at] = gains[at] * 2 + 1;
}

NOINLINE void to_grey(int count) {
    for (int at = 0; at < count; ++at) {
        const unsigned char *pixel = pixels + 4 * at;
        greys[at] = (pixel[0] * 77 + pixel[1] * 150 + pixel[2] * 29) >> 8 & pixel[3];
    }
}

NOINLINE void mid_and_side(int count) {
    for (int at = 0; at < count; ++at) {
        short left = samples[2 * at], right = samples[2 * at + 1];
        samples[2 * at] = left + right, samples[2 * at + 1] = left - right;
    }
}

NOINLINE long long weigh(int count) {
    long long sum = 0;
    for (int at = 0; at < count; ++at) sum += (long long)levels[offsets[at] & 127] * greys[at];
    return sum;
}

int main(void) {
    int count = COUNT * one;
    for (int at = 0; at < count; ++at) levels[at] = at * at % 997, offsets[at] = at * 5, gains[at] = at;
    for (int at = 0; at < 2 * count; ++at) samples[at] = at * 31;
    for (int at = 0; at < 4 * count; ++at) pixels[at] = at * 13;
    subtract(levels, offsets, count);
    amplify_the_quiet(count);
    to_grey(count);
    mid_and_side(count);
    word sum = 0;
    for (int at = 0; at < count; ++at) sum = sum * 33 + (int)gains[at] + samples[2 * at + 1];
    show("sum", sum);
    show("weight", weigh(count));
}

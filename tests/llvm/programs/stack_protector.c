// A protected frame has its arrays next to the canary, so that an overflow reaches no scalar.

#include "crowd.h"

NOINLINE static void report(const char *label, void *array, void *scalar) {
    printf("%s: %s\n", label, (word)scalar < (word)array ? "safe" : "exposed");
}

// The array is used most, which tempts x86 to put it nearest the stack pointer.
NOINLINE void scalar_first(void) {
    word count = 0;
    char line[48];
    for (int at = 0; at < 12; ++at) escape(line + at);
    report("scalar first", line, &count);
}

NOINLINE void array_first(void) {
    char line[48];
    int small[1];
    word count = 0;
    escape(line + 1), escape(line + 2), escape(line + 3), escape(line + 4), escape(line + 5);
    report("array first", line, &count);
    report("small array", small, &count);
    report("large above small", line, small);
}

NOINLINE word crowded(word sum) {
    word count = 0;
    char line[200];
    HOLD_WORDS
    report("crowded", line, &count);
    FOLD_WORDS
    return sum;
}

int main(void) {
    scalar_first();
    array_first();
    show("sum", crowded(one));
}

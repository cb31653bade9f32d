// Frames of unknown size or extra alignment. They take a frame pointer, and both at once a base pointer.

#include "crowd.h"

NOINLINE static word scribble(unsigned char *bytes, word count, word alignment) {
    for (word at = 0; at < count; ++at) bytes[at] = at + 1;
    escape(bytes);
    return (word)bytes % alignment + bytes[count - 1];
}

NOINLINE word with_alloca(word sum, word count) {
    HOLD_WORDS
    sum += scribble(__builtin_alloca(count), count, 4);
    FOLD_WORDS
    return sum;
}

NOINLINE word over_aligned(word sum) {
    _Alignas(128) unsigned char line[128];
    HOLD_WORDS
    sum += scribble(line, sizeof line, 128);
    FOLD_WORDS
    return sum;
}

NOINLINE word with_both(word sum, word count) {
    _Alignas(64) unsigned char line[64];
    HOLD_WORDS
    HOLD_REALS
    for (word round = 1; round <= 3 * one; ++round) {
        unsigned char varying[count * round];
        sum = sum * 3 + scribble(varying, sizeof varying, 1);
        sum = sum * 3 + scribble(line, sizeof line, 64);
    }
    FOLD_WORDS
    FOLD_REALS
    return sum;
}

int main(void) {
    show("alloca", with_alloca(one, 100 * one));
    show("aligned", over_aligned(one));
    show("both", with_both(one, 37 * one));
}

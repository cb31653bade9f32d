// Spills of integers, reals and aligned vectors, in leaves and across calls, and swaps in a loop.

#include "crowd.h"

typedef unsigned lanes __attribute__((vector_size(16)));

NOINLINE word in_a_leaf(word sum) {
    HOLD_WORDS
    HOLD_REALS
    FOLD_WORDS
    FOLD_REALS
    return sum;
}

NOINLINE word across_a_call(word sum) {
    HOLD_WORDS
    HOLD_REALS
    show("call", sum);
    FOLD_WORDS
    FOLD_REALS
    return sum;
}

// The vectors' slots may need more alignment than the stack has, and so a frame pointer.
NOINLINE word with_vectors(word sum) {
    static volatile lanes source = {1, 2, 3, 4};
    lanes first = source, second = source + 7;
    HOLD_WORDS
    show("vectors", sum);
    FOLD_WORDS
    source = first * source + second;
    return sum + source[0] + source[3];
}

NOINLINE word rotating(word a, word b, word c, word d, int rounds) {
    while (rounds--) {
        word first = a;
        a = b, b = c, c = d, d = first;
        if (a & 1) show("odd", a - c);
    }
    return a + 3 * b + 5 * c + 7 * d;
}

int main(void) {
    show("leaf", in_a_leaf(one));
    show("across", across_a_call(one));
    show("aligned", with_vectors(one));
    show("rotated", rotating(one, one + 1, one + 4, one + 9, 7 * one));
}

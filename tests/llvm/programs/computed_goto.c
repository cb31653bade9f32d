// A threaded interpreter. The edges of a computed goto cannot be split to take moves.

#include "crowd.h"

enum { ADD, SWAP, ROTATE, PRINT, REPEAT, STOP };

NOINLINE word interpret(const unsigned char *code, word sum) {
    static const void *const handlers[] = {&&add, &&swap, &&rotate, &&print, &&repeat, &&stop};
    const unsigned char *next = code;
    word a = one, b = a + 1, c = a + 2, rounds = 4, held;
    HOLD_WORDS
    goto *handlers[*next++];
add:
    a += b + word10, word11 ^= a;
    goto *handlers[*next++];
swap:
    held = a, a = b, b = held;
    goto *handlers[*next++];
rotate:
    held = a, a = b, b = c, c = word12, word12 = held;
    goto *handlers[*next++];
print:
    show("a", a);
    goto *handlers[*next++];
repeat:
    if (--rounds) next = code;
    goto *handlers[*next++];
stop:
    FOLD_WORDS
    return sum + a + 3 * b + 5 * c;
}

int main(void) {
    unsigned char code[] = {ADD, SWAP, PRINT, ROTATE, ADD, ROTATE, SWAP, PRINT, REPEAT, STOP};
    escape(code);
    show("sum", interpret(code, one));
}

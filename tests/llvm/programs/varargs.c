// Variadic functions, whose prologues save the argument registers beside the caller's arguments.

#include <stdarg.h>

#include "crowd.h"

NOINLINE static word consume(const char *kinds, va_list arguments) {
    word sum = 0;
    for (; *kinds; ++kinds) {
        if (*kinds == 'i') sum = sum * 31 + va_arg(arguments, int);
        if (*kinds == 'l') sum = sum * 31 + (va_arg(arguments, long long) >> 20);
        if (*kinds == 'd') sum = sum * 31 + (int)va_arg(arguments, double);
    }
    return sum;
}

NOINLINE word forwarding(const char *kinds, ...) {
    va_list arguments;
    va_start(arguments, kinds);
    word sum = consume(kinds, arguments);
    va_end(arguments);
    return sum;
}

NOINLINE word crowded(int unused, word sum, const char *kinds, ...) {
    HOLD_WORDS
    va_list arguments, again;
    va_start(arguments, kinds);
    va_copy(again, arguments);
    sum += consume(kinds, arguments) + va_arg(again, int);
    va_end(again);
    va_end(arguments);
    FOLD_WORDS
    return sum;
}

int main(void) {
    show("few", forwarding("id", 1, 2.0));
    show("many", forwarding("ildiiliidddddddddi", 1, 2LL << 40, 3.0, 4, 5, 6LL << 33, 7, 8, 9.0,
                            10.0, 11.0, 12.0, 13.0, 14.0, 15.0, 16.0, 17.0, 18));
    show("crowded", crowded(0, one, "idliiiiii", 1, 2.0, 3LL << 35, 4, 5, 6, 7, 8, 9));
}

// Windows' variadic convention, whose save area must touch the arguments on the stack.

#include "crowd.h"

__attribute__((ms_abi)) NOINLINE word total(int count, ...) {
    HOLD_WORDS
    word sum = 0;
    __builtin_ms_va_list arguments;
    __builtin_ms_va_start(arguments, count);
    while (count--) {
        sum = sum * 31 + __builtin_va_arg(arguments, int);
        escape(&arguments);
    }
    __builtin_ms_va_end(arguments);
    FOLD_WORDS
    return sum;
}

// Its values in the callee-saved registers show whether the two save areas overlap.
int main(void) {
    HOLD_WORDS
    word sum = 0;
    show("few", total(2, 1, 2));
    show("many", total(12, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12));
    FOLD_WORDS
    show("sum", sum);
}

// Structs passed and returned by value: in registers, on the stack, and split between the two.

#include "crowd.h"

struct pair { int key; double weight; };
struct quad { float parts[4]; };
struct table { int cells[23]; };

NOINLINE word split(int first, struct table table, int last) {
    HOLD_WORDS
    word sum = first + last;
    escape(&table);
    for (int at = 0; at < 23; ++at) sum = sum * 7 + table.cells[at];
    FOLD_WORDS
    return sum;
}

NOINLINE struct table reversed(struct table table) {
    struct table result;
    escape(&table);
    for (int at = 0; at < 23; ++at) result.cells[at] = table.cells[22 - at];
    return result;
}

NOINLINE struct pair mixed(struct pair pair, struct quad left, struct quad right, struct quad extra) {
    show("key", pair.key);
    for (int at = 0; at < 4; ++at) pair.weight += left.parts[at] * right.parts[at] - extra.parts[at];
    return (struct pair){pair.key + 1, pair.weight};
}

NOINLINE word tail_call(struct table table, int last) { return split(last, table, 3); }

int main(void) {
    struct table table;
    for (int at = 0; at < 23; ++at) table.cells[at] = words[at] % 1000;
    show("split", split(one, table, 9));
    show("reversed", tail_call(reversed(table), 4));
    struct quad quad = {{1, 2, four, 8}};
    struct pair pair = mixed((struct pair){one, 0.5}, quad, quad, (struct quad){{four, 3, 2, 1}});
    printf("%d %g\n", pair.key, pair.weight);
}

/* It is C, C++ and preprocessed C alike, so it compiles under any name that clang takes for source. */

int main(int count, char **arguments) {
    int steps = 0;
    for (int n = 26 + count; n > 1; n = n % 2 ? 3 * n + 1 : n / 2) ++steps;
    __builtin_printf("%d\n", steps);
    return 0;
}

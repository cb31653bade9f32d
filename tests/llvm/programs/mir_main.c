// Calls the function of a machine IR file.

#include <stdio.h>

long subject(long, long);

int main(void) {
    for (long a = 0; a < 4; ++a)
        for (long b = 0; b < 30; b += 9) printf("%ld\n", subject(a, b));
}

// Euclid's algorithm, extended: returns the gcd, and leaves a's coefficient in *coefficient.
long inverse(long a, long b, long *coefficient) {
    long x = 1, next = 0;
    while (b) {
        long quotient = a / b;
        long rest = a - quotient * b, following = x - quotient * next;
        a = b, b = rest;
        x = next, next = following;
    }
    *coefficient = x;
    return a;
}

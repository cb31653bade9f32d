// A little of everything that makes allocation hard. Each function's result is printed.

#include <stdarg.h>
#include <stdint.h>

// Declared here, so that the file compiles for any target without its C library.
typedef long jmp_buf[128] __attribute__((aligned(16)));
int _setjmp(jmp_buf) __attribute__((returns_twice));
void _longjmp(jmp_buf, int);
int printf(const char *, ...);

#define KEPT __attribute__((noinline))
#define EACH(X) X(a) X(b) X(c) X(d) X(e) X(f) X(g) X(h) X(i) X(j) X(k) X(l) X(m) X(n) X(o) X(p) X(q) \
    X(r) X(s) X(t) X(u) X(v) X(w) X(x) X(y) X(z) X(aa) X(bb) X(cc) X(dd) X(ee) X(ff) X(gg) X(hh)
#define START(name) name = (seed = seed * 3 + 1),
#define STIR(name) last = name = name / 2 + last / 4 + 1;
#define SUM(name) +name

typedef uint32_t Lanes __attribute__((vector_size(16)));

static volatile int sink;

KEPT uint64_t eight(uint64_t a, uint8_t b, int16_t c, int d, uint64_t e, int f, int g, uint64_t h) {
    return sink = a ^ b * c ^ d / (f | 1) ^ e >> (g & 31) ^ h;
}

KEPT uint64_t integers(uint64_t seed, int rounds) {
    uint64_t EACH(START) last = 0;
    while (rounds--) {
        EACH(STIR)
        if (last % 5 == 0) last += eight(a, b, c, d, e, f, g, h);
    }
    return EACH(SUM);
}

KEPT double floats(double seed, int rounds) {
    double EACH(START) last = 0;
    for (; rounds; --rounds) {
        EACH(STIR)
        if (rounds % 3 == 0) last += eight(1, 2, 3, 4, 5, 6, 7, rounds) % 8;
    }
    return EACH(SUM);
}

KEPT unsigned vectors(Lanes seed, int rounds) {
    Lanes EACH(START) last = seed;
    while (rounds--) {
        EACH(STIR)
        last[1] += eight(last[0], 2, 3, 4, 5, 6, 7, 8);
    }
    return (EACH(SUM))[3];
}

KEPT uint32_t interpret(const unsigned char *code, uint32_t seed) {
    static const void *const steps[] = {&&stir, &&call, &&choose, &&stop};
    uint32_t EACH(START) last = 0;
    goto *steps[*code++];
stir:
    EACH(STIR)
    goto *steps[*code++];
call:
    a += eight(b, c, d, e, f, g, h, i);
    goto *steps[*code++];
choose:
    switch (last++ % 7) {
    case 0: j ^= k;
    case 1: l += m >> 8 & 255; break;
    case 2: n = o * p;
    case 3: q -= r; break;
    case 5: s = (unsigned char)t / ((unsigned char)u | 1); break;
    }
    goto *steps[*code++];
stop:
    return EACH(SUM);
}

KEPT double varied(int count, ...) {
    va_list rest;
    va_start(rest, count);
    long double sum = 0, *copies = __builtin_alloca(count * sizeof sum);
    for (int at = 0; at < count; ++at) copies[at] = sum = sum * 2 + va_arg(rest, double);
    va_end(rest);
    return sum * eight(1, 2, 3, 4, 5, 6, 7, 8) + copies[sink % 2 != 0];
}

KEPT void leave(jmp_buf to, int code) { _longjmp(to, code); }

KEPT int leaps(int a, int b) {
    jmp_buf here;
    if (_setjmp(here)) return a * b;
    leave(here, integers(a, b) | 1);
    return 0;
}

KEPT int assembly(int a, int b) {
    int copy;
    __asm__ volatile("" : "=&r"(copy), "+r"(a) : "r"(b) : "memory");
    __asm__ goto("" : : "r"(a) : : never);
    return a + b;
never:
    return copy;
}

int main(void) {
    const unsigned char code[] = {0, 2, 1, 2, 2, 0, 2, 2, 1, 2, 2, 2, 0, 3};
    printf("%llu %f %u %u\n", (unsigned long long)integers(5, 99), floats(0.5, 50),
           vectors((Lanes){1, 2, 3, 4}, 20), interpret(code, 9));
    printf("%f %d %d\n", varied(3, 1.5, 2.5, 4.0), leaps(6, 7), assembly(3, 4));
}

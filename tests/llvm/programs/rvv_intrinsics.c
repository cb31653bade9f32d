// RISC-V vectors: a length that is set by hand, groups, masks, a tuple, and a vector across a call.

#include <riscv_vector.h>

#include "crowd.h"

NOINLINE void clamp(int *values, size_t count, int limit) {
    for (size_t length; count; count -= length, values += length) {
        length = __riscv_vsetvl_e32m2(count);
        vint32m2_t part = __riscv_vle32_v_i32m2(values, length);
        vbool16_t is_over = __riscv_vmsgt_vx_i32m2_b16(part, limit, length);
        __riscv_vse32_v_i32m2(values, __riscv_vmerge_vxm_i32m2(part, limit, is_over, length), length);
    }
}

NOINLINE void multiply_pairs(int *values) {
    vint32m1x2_t pairs = __riscv_vlseg2e32_v_i32m1x2(values, 4);
    show("first", values[0]);
    vint32m1_t left = __riscv_vget_v_i32m1x2_i32m1(pairs, 0);
    vint32m1_t right = __riscv_vget_v_i32m1x2_i32m1(pairs, 1);
    __riscv_vse32_v_i32m1(values, __riscv_vmul_vv_i32m1(left, right, 4), 4);
}

int main(void) {
    int values[21];
    for (int at = 0; at < 21; ++at) values[at] = words[at] % 100;
    clamp(values, 21 * one, 60);
    multiply_pairs(values);
    for (int at = 0; at < 21; ++at) printf("%d\n", values[at]);
}

#include "dsp/kernels.h"

const struct kernels *kernels_fastest(void)
{
    if (kernels_avx2())
        return kernels_avx2();
    return kernels_neon() ? kernels_neon() : &kernels_portable;
}

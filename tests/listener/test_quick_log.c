#include "listener/sound/quick_log.h"
#include "tests/support/check.h"

static void it_is_the_logarithm_over_the_whole_range_of_levels(void)
{
    for (int32_t i = -40000; i <= 40000; ++i) {
        const float x = expf((float)i / 1000);
        CHECK(fabs(quick_log(x) - log((double)x)) < 1e-5);
    }
}

int main(void)
{
    RUN(it_is_the_logarithm_over_the_whole_range_of_levels);
}

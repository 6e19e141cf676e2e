#include "support/soapy.h"

#include <libgen.h>

void soapy_use_test_module(void)
{
    char program[4096];
    REQUIRE(getenv("SDRFID"));
    snprintf(program, sizeof program, "%s", getenv("SDRFID"));
    const char *folder = text_of("%s/tests/soapy-module", dirname(program));
    setenv("SOAPY_SDR_ROOT", folder, 1);
    setenv("SOAPY_SDR_PLUGIN_PATH", folder, 1);
}

json_t *soapy_truth(void)
{
    static json_t *truth;
    json_decref(truth);
    truth = json_load_file("truth.json", 0, NULL);
    REQUIRE(truth);
    return truth;
}

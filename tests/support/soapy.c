#include "support/soapy.h"

#include <libgen.h>
#include <unistd.h>

static const struct {
    const char *arguments;
    double power_dbm;
} radios[SOAPY_RADIO_COUNT] = {
    [SOAPY_B200] = {"uhd,type=b200", 18},
    [SOAPY_BLADERF_2] = {"bladerf", 8},
    [SOAPY_LIME] = {"lime", 9.5},
    [SOAPY_PLAIN] = {"plain", 10},
    [SOAPY_N210] = {"uhd,addr=127.0.0.1", 18},
    [SOAPY_X310] = {"uhd,addr=127.0.0.1,type=x300", 18},
    [SOAPY_BLADERF_X40] = {"bladerf,model=x40", 6},
    [SOAPY_LIME_MINI] = {"lime,model=mini", 9.5},
};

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

void soapy_place(const char *tags)
{
    write_file("scene.cfg",
               text_of("radio = { model = \"pluto\"; isolation_db = 36; }; tags = (%s);", tags));
}

const char *soapy_options(int radio, const char *more)
{
    soapy_use_test_module();
    unlink("truth.json");
    return text_of("--radio soapy:driver=%s,scene=scene.cfg,truth=truth.json%s --radio-power %g "
                   "--format json",
                   radios[radio].arguments, more, radios[radio].power_dbm);
}

double soapy_opening_s(void)
{
    return TRUTH("time_s") - SUMMARY("air_time_s");
}

void soapy_check_manners(void)
{
    assert_text(soapy_truth(), "mistakes", "");
    assert_text(soapy_truth(), "left_on", "false");
    assert_true(TRUTH("untuned_s") == 0);
}

const struct result *soapy_expect(int status, int radio, const char *more, const char *command)
{
    const struct result *result =
        expect(status, "sdrfid %s %s", command, soapy_options(radio, more));
    assert_null(strstr(result->err, "searched"));
    soapy_check_manners();
    return result;
}

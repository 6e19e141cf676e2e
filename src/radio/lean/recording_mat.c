#include "radio/recording_source.h"

enum status recording_open_mat(struct opening *opening, struct error *error)
{
    (void)opening;
    return FAIL(error, STATUS_INPUT, "this build, for the Pluto, reads no MATLAB files");
}

#include "support/chamber.h"

#include "base/text.h"

void place(const char *radio, const char *tags)
{
    write_file("scene.cfg", text_of("radio = { %s }; tags = (%s);", radio, tags));
}

double at(int index, const char *key)
{
    return number_at(line_of("point", index), key);
}

double dipole_loss_db(double angle_deg)
{
    double from_axis = (90 - angle_deg) * M_PI / 180;
    return -20 * log10(fabs(cos(M_PI / 2 * cos(from_axis)) / sin(from_axis)));
}

json_t *check_of(const char *name, double blf_hz)
{
    for (int i = 0; i < (int)count_of("check"); i++) {
        json_t *line = line_of("check", i);
        if (strcmp(text_at(line, "check"), name) == 0 &&
            (blf_hz == 0 || number_at(line, "blf_hz") == blf_hz))
            return line;
    }
    fail_msg("there is no check %s", name);
    return NULL;
}

const char *failed_checks(void)
{
    char names[ERROR_TEXT_SIZE] = "";
    for (int i = 0; i < (int)count_of("check"); i++) {
        json_t *line = line_of("check", i);
        if (strcmp(text_at(line, "verdict"), "fail") == 0 && !strstr(names, text_at(line, "check")))
            text_append(names, sizeof names, "%s%s", names[0] ? " " : "", text_at(line, "check"));
    }
    return text_of("%s", names);
}

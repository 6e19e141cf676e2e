#include "reader/survey.h"

#include "station/ack_link.h"

enum { SESSION = 2, EXPECTED_TAGS = 4 };

/* About what the walk takes for a tag's EPC and TID. */
#define WALKED_TAG_S 0.35

struct survey {
    const struct station *station;
    struct taglist *tags;
    double gain_db;
};

/* Else a far tag, heard with more gain, could pass for a nearer one. */
static void refer_level(void *context, const struct tag *tag)
{
    const struct survey *survey = context;
    survey->tags->tags[tag - survey->tags->tags].last.rssi_dbfs -=
        survey->station->gain_db - survey->gain_db;
}

static void use_choice(struct station *station, enum method_choice choice)
{
    struct link_request request = station->request;
    request.choice = choice;
    if (choice != station->request.choice)
        station_choose_link(station, &request, &(struct error){0});
}

enum status survey_run(struct station *station, const struct filters *filters, bool listens_further,
                       struct taglist *tags, struct error *error)
{
    struct survey survey = {station, tags, station->gain_db};
    struct inventory_setup setup = {.session = SESSION,
                                    .read_tid = true,
                                    .listens_further = listens_further,
                                    .expected_tags = EXPECTED_TAGS,
                                    .filters = filters,
                                    .on_read = refer_level,
                                    .context = &survey};
    enum method_choice choice = station->request.choice;
    if (station->method == METHOD_SPECULATIVE && ack_link_handle_s(station) > WALKED_TAG_S)
        use_choice(station, CHOICE_WALK);
    enum status status = inventory_list(station, &setup, tags, error);
    for (unsigned channels = 0; status == STATUS_OK && tags->count == 0 && listens_further &&
                                station->plan.count > 1 && channels < SURVEY_FURTHER_CHANNELS;
         channels++) {
        sensitivity_change_channel(station);
        status = inventory_list(station, &setup, tags, error);
    }
    use_choice(station, choice);
    for (size_t i = 0; i < tags->count; i++)
        tags->tags[i].last.rssi_dbfs += station->gain_db - survey.gain_db;
    return status;
}

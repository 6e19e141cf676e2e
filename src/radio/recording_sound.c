/* WAV, RF64, FLAC and the other sound files, through libsndfile. */
#include <inttypes.h>
#include <sndfile.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/numeric.h"
#include "radio/recording_source.h"

enum { FRAME_VALUES = 2 * RECORDING_BLOCK, MOST_CHUNK_BYTES = 8192 };

/* SpectraVue's "auxi" chunk, which HDSDR, SDRuno and others write too, has two times of 16 bytes
 * and then the frequency. */
enum { AUXI_FREQUENCY = 32 };

struct sound {
    struct source source;
    SNDFILE *file;
    size_t channels;
    struct channel_pick pick;
    int64_t position, length;
    float frames[FRAME_VALUES];
};

static enum status read_sound(struct source *source, iq samples[RECORDING_BLOCK], size_t *count,
                              struct error *error)
{
    struct sound *sound = (struct sound *)source;
    size_t wanted = min_size(RECORDING_BLOCK, FRAME_VALUES / sound->channels);
    *count = (size_t)max_i64(0, sf_readf_float(sound->file, sound->frames, (sf_count_t)wanted));
    if (*count == 0 && sf_error(sound->file) != SF_ERR_NO_ERROR)
        return FAIL(error, STATUS_INPUT, "after sample %" PRId64 ": %s", sound->position,
                    sf_strerror(sound->file));
    for (size_t i = 0; i < *count; i++) {
        const float *frame = sound->frames + i * sound->channels;
        samples[i] =
            CMPLXF(frame[sound->pick.i], sound->pick.q == sound->pick.i ? 0 : frame[sound->pick.q]);
    }
    sound->position += (int64_t)*count;
    if (*count == 0 && sound->position < sound->length)
        error_set(&source->damage,
                  "cut off after %" PRId64 " of its %" PRId64 " samples, which were decoded",
                  sound->position, sound->length);
    return STATUS_OK;
}

static void close_sound(struct source *source)
{
    struct sound *sound = (struct sound *)source;
    if (sound->file)
        sf_close(sound->file);
    free(sound);
}

/* Its `datalen` is 0 if there is none. With `data`, that gets its start. */
static SF_CHUNK_INFO find_chunk(SNDFILE *file, const char id[4], void *data)
{
    SF_CHUNK_INFO chunk = {.id_size = 4};
    memcpy(chunk.id, id, 4);
    const SF_CHUNK_ITERATOR *iterator = sf_get_chunk_iterator(file, &chunk);
    if (!iterator || sf_get_chunk_size(iterator, &chunk) != SF_ERR_NO_ERROR)
        return (SF_CHUNK_INFO){0};
    chunk.data = data;
    if (data && chunk.datalen > 0) {
        chunk.datalen = (unsigned)min_size(chunk.datalen, MOST_CHUNK_BYTES);
        sf_get_chunk_data(iterator, &chunk);
    }
    return chunk;
}

/* SDR Console puts XML in the same chunk, in UTF-16. */
static double find_frequency_hz(SNDFILE *file)
{
    static const char key[] = "RadioCenterFreq=\"";
    char bytes[MOST_CHUNK_BYTES + 1] = "";
    size_t size = find_chunk(file, "auxi", bytes).datalen;
    uint32_t binary_hz = 0;
    memcpy(&binary_hz, bytes + AUXI_FREQUENCY, sizeof binary_hz);
    size_t length = 0;
    for (size_t i = 0; i < size; i++)
        if (bytes[i])
            bytes[length++] = bytes[i];
    bytes[length] = '\0';
    const char *text = strstr(bytes, key);
    return text ? strtod(text + strlen(key), NULL) : strstr(bytes, "<?xml") ? 0 : binary_hz;
}

/* libsndfile takes a WAV file that is cut off for a shorter one. A program that never finished its
 * header leaves a length of 0, or one of 2 or 4 GiB. */
static int64_t promised_length(SNDFILE *file, const SF_INFO *info)
{
    double bytes = find_chunk(file, "data", NULL).datalen;
    int frame_bytes = sf_current_byterate(file) / info->samplerate;
    if ((info->format & SF_FORMAT_TYPEMASK) == SF_FORMAT_FLAC && info->frames < SF_COUNT_MAX)
        return info->frames;
    return bytes > 0x7FFF0000 || frame_bytes <= 0 ? 0 : (int64_t)(bytes / frame_bytes);
}

/* The samples of such a WAV file run to its end. 0 if it is not one. */
static int64_t unfinished_data_offset(const struct opening *opening, const SF_INFO *info,
                                      struct sample_format *format)
{
    static const struct sample_format formats[] = {[SF_FORMAT_PCM_16] = {2, 'i', false, false},
                                                   [SF_FORMAT_PCM_32] = {4, 'i', false, false},
                                                   [SF_FORMAT_PCM_U8] = {1, 'u', false, false},
                                                   [SF_FORMAT_FLOAT] = {4, 'f', false, false}};
    static const char empty_chunk[8] = "data";
    char head[MOST_CHUNK_BYTES];
    size_t type = (size_t)(info->format & SF_FORMAT_SUBMASK);
    if (info->frames > 0 || type >= COUNT_OF(formats) || !formats[type].bytes)
        return 0;
    *format = formats[type];
    ssize_t size = pread(opening->descriptor, head, sizeof head, 0);
    for (ssize_t end = sizeof empty_chunk; end < size; end += 2)
        if (memcmp(head + end - sizeof empty_chunk, empty_chunk, sizeof empty_chunk) == 0)
            return end;
    return 0;
}

enum status recording_open_sound(struct opening *opening, struct error *error)
{
    struct sound *sound = calloc(1, sizeof *sound);
    if (!sound)
        return FAIL_MEMORY(error);
    opening->source = &sound->source;
    sound->source.read = read_sound;
    sound->source.close = close_sound;
    SF_INFO info = {0};
    sound->file = opening->size < 0 ? sf_open_fd(opening->descriptor, SFM_READ, &info, SF_FALSE)
                                    : sf_open(opening->path, SFM_READ, &info);
    if (!sound->file)
        return FAIL(error, STATUS_INPUT, "not a sound file, or a damaged one (%s)",
                    sf_strerror(NULL));
    if (info.channels > MOST_CHANNELS)
        return FAIL(error, STATUS_INPUT, "it has %d channels; the limit is %d", info.channels,
                    MOST_CHANNELS);
    sound->channels = (size_t)info.channels;
    TRY(channels_pick(&(struct channels){.count = sound->channels}, opening->request->channel,
                      &sound->pick, error));
    if (opening->size >= 0) {
        opening->frequency_hz = find_frequency_hz(sound->file);
        sound->length = promised_length(sound->file, &info);
    }
    opening->meta->rate_hz = info.samplerate;
    opening->meta->format = (struct sample_format){4, 'f', sound->pick.i != sound->pick.q, false};
    struct sample_format format;
    int64_t offset = unfinished_data_offset(opening, &info, &format);
    if (offset == 0)
        return STATUS_OK;
    close_sound(&sound->source);
    opening->source = NULL;
    opening->meta->format = format;
    return recording_open_raw(
        opening, (struct raw_layout){offset, -1, .channels = (size_t)info.channels}, error);
}

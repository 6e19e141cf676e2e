/* An LLRP client, over loopback or straight on a device.
 *
 * It spells what it sends without the grammar: hex digits, and "(TYPE ...)" for a TLV parameter,
 * whose type is decimal. What it receives becomes a line of text, as in
 *
 *   ADD_ROSPEC_RESPONSE#7 LLRPStatus(StatusCode=0 ErrorDescription="")
 *
 * If $LLRP_CAPTURE names a folder, every message received is also saved there, for the outside
 * judges of scripts/llrp-check. */
#ifndef SDRFID_TESTS_LLRP_CLIENT_H
#define SDRFID_TESTS_LLRP_CLIENT_H

#include "llrp/device.h"
#include "support/llrp_specs.h"
#include "support/program.h"

struct client {
    int socket;
    struct llrp_device *device; /* in place of the socket */
    uint32_t id;                /* of the latest request */
    const char *heard;          /* all lines since client_forget() */

    /* Private. */
    char *log;
    size_t log_size, log_capacity;
    FILE *capture;
    struct llrp_tree tree;
    uint8_t bytes[LLRP_MOST_REPLY_BYTES];
};

/* A reader in ETSI's band, with three powers and two modes. */
struct llrp_device *device_for_tests(size_t queue_entries, bool allows_writes);

/* Starts `sdrfid llrp` on a free port of 127.0.0.1, with its output in llrp.out. */
struct served {
    pid_t pid;
    unsigned port;
};
struct served serve_llrp(const char *options);
struct served serve_scene(const char *radio, const char *tags, const char *options);

/* A free port of 127.0.0.1, for a reader that dials. */
int listen_on_loopback(unsigned *port);

/* None of them reads the greeting. */
struct client *client_attach(struct llrp_device *device);
struct client *client_dial(unsigned port);
struct client *client_accept(int listener);

/* Without a word. */
void client_close(struct client *client);

size_t llrp_spell(uint8_t *bytes, size_t capacity, const char *text);

/* A whole message, with its header. */
size_t llrp_spell_message(uint8_t *bytes, size_t capacity, struct llrp_header header,
                          const char *body);

void client_send_bytes(struct client *client, const uint8_t *bytes, size_t size);
void client_send(struct client *client, unsigned type, const char *body);

/* The next message; NULL at the connection's end, or if a device has none. A line lasts until the
 * next is read. */
const char *client_next(struct client *client);

/* The next message that has `part`. */
const char *client_await(struct client *client, const char *part);

/* Reads on until client_next() gives NULL, and returns all that was heard. */
const char *client_drain(struct client *client);

void client_forget(struct client *client);

/* Sends a request and gives the message with its id. The second fails the test on a refusal. */
const char *client_ask(struct client *client, unsigned type, const char *body);
const char *client_order(struct client *client, unsigned type, const char *body);

/* Adds and enables one whose id is 1. */
void client_run_rospec(struct client *client, const char *rospec);
void client_run_accessspec(struct client *client, const char *accessspec);

size_t occurrences(const char *text, const char *part);

/* The number that follows `part`. */
double number_after(const char *text, const char *part);

#endif

/* One connection that speaks the text protocol of iiod, as libiio 0.24 does. A request crosses the
 * wire, takes its time in the radio, and is answered across the wire; only then is the next one
 * looked at. Nothing here blocks or touches a socket. */
#ifndef SDRFID_EMULATOR_IIOD_SESSION_H
#define SDRFID_EMULATOR_IIOD_SESSION_H

#include "emulator/pluto.h"
#include "emulator/wire.h"

struct iiod_session;

/* NULL when out of memory. Destroying it closes its buffers. */
struct iiod_session *iiod_session_create(struct pluto *pluto, struct wire *wire);
void iiod_session_destroy(struct iiod_session *session);

/* The client's bytes go to the first, at most `*size`, and are then announced with the second. */
char *iiod_session_space(struct iiod_session *session, size_t *size);
void iiod_session_received(struct iiod_session *session, size_t count);

/* Sends a request that is whole on its way, as of `now_s`. */
void iiod_session_accept(struct iiod_session *session, double now_s);

/* Whether the client has been told to send its samples, and they have not all come. */
bool iiod_session_awaits_samples(const struct iiod_session *session);

/* When it next has something to do; INFINITY while it waits for the client. */
double iiod_session_due_s(const struct iiod_session *session);

/* Does that, once the radio's clock has got there. Returns the size of a reply that has now reached
 * the client, or 0. */
size_t iiod_session_step(struct iiod_session *session, const char **reply);

/* The client has left, or cannot be understood any more. */
bool iiod_session_has_ended(const struct iiod_session *session);

#endif

/* Turns the signals that would end the program into a request to stop, so that the carrier goes
 * off and the results come out. */
#ifndef SDRFID_CLI_INTERRUPT_H
#define SDRFID_CLI_INTERRUPT_H

#include <stdbool.h>

void interrupt_install(void);

/* Adds the rarer ones, and Ctrl-Z: a radio that is left without samples may go on sending the last
 * one, which is the carrier. */
void interrupt_guard_transmitter(void);

bool interrupt_requested(void);

#endif

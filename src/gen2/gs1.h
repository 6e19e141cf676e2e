/* EPCs as GS1 pure-identity URIs (EPC Tag Data Standard): SGTIN-96 and SSCC-96. */
#ifndef SDRFID_GEN2_GS1_H
#define SDRFID_GEN2_GS1_H

#include "gen2/identity.h"

enum { GS1_URI_SIZE = 64 };

/* False for any other EPC, which is routine. */
bool gs1_uri(const struct identity *identity, char uri[GS1_URI_SIZE]);

#endif

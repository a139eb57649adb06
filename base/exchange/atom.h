// An argument of a message or a command. Thread: any.
#ifndef COLLA_BASE_EXCHANGE_ATOM_H
#define COLLA_BASE_EXCHANGE_ATOM_H

#include <stdint.h>

enum { MAX_ATOMS = 4096 }; // in one message

typedef enum AtomKind { ATOM_INTEGER, ATOM_REAL, ATOM_TEXT } AtomKind;

typedef struct Atom {
    AtomKind kind;
    union {
        int64_t integer;
        double real;
        const char *text; // UTF-8
    };
} Atom;

#endif

// Reads an XML document into a tree, with expat. No external entity or DTD is ever loaded.
// Thread: xml_parse on any but the audio thread; a tree may be read on any.
#ifndef COLLA_LANG_FORMATS_XML_H
#define COLLA_LANG_FORMATS_XML_H

#include "base/arena.h"

#include <stdint.h>

typedef struct XmlNode {
    const char *name;
    const char **attributes; // name, value... then NULL
    const char *text;        // without the blanks around it
    struct XmlNode *first_child;
    struct XmlNode *next;
    uint32_t line;
} XmlNode;

typedef struct XmlProblem {
    const char *text;
    uint32_t line;
    uint32_t column;
} XmlProblem;

// As text_decode, but bytes that are not UTF-8 are read in the encoding that the document declares.
char *xml_decode(Arena *arena, const char *bytes, size_t *length_bytes);

// `text` is UTF-8, whatever it declares. Returns the root, or NULL and sets `problem`.
const XmlNode *xml_parse(Arena *arena, const char *text, size_t length_bytes, XmlProblem *problem);

// These accept a NULL node, and return NULL if there is no such thing.
const XmlNode *xml_child(const XmlNode *node, const char *name);
const XmlNode *xml_next(const XmlNode *node, const char *name);
const char *xml_attribute(const XmlNode *node, const char *name);
const char *xml_child_text(const XmlNode *node, const char *name);

#endif

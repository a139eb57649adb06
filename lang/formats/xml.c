#include "lang/formats/xml.h"

#include "base/text.h"

#include <ctype.h>
#include <expat.h>
#include <iconv.h>
#include <stdbool.h>
#include <string.h>
#include <strings.h>

enum { DECLARATION_BYTES = 100, MAX_XML_DEPTH = 64, MAX_TREE_BYTES = 512 << 20 };

typedef struct Open {
    XmlNode *node;
    XmlNode **tail;
    char *text;
    size_t text_length;
} Open;

typedef struct XmlBuilder {
    XML_Parser parser;
    Arena *arena;
    size_t first_bytes;
    Open open[MAX_XML_DEPTH + 1];
    uint32_t depth;
    const char *problem;
} XmlBuilder;

static bool is_utf8(const char *bytes, size_t length_bytes)
{
    for (size_t at = 0, read = 0; at < length_bytes; at += read) {
        uint32_t character = 0;
        read = text_read_character(bytes + at, length_bytes - at, &character);
        if (read == 1 && character >= 0x80) {
            return false;
        }
    }
    return true;
}

// NULL if there is none.
static const char *declared_encoding(Arena *arena, const char *bytes, size_t length_bytes)
{
    const char *const head = arena_copy_text(
        arena, bytes, length_bytes < DECLARATION_BYTES ? length_bytes : DECLARATION_BYTES);
    const char *name = strncmp(head, "<?xml", 5) == 0 ? strstr(head, "encoding") : NULL;
    if (!name) {
        return NULL;
    }
    name += strlen("encoding");
    name += strspn(name, " =\"'");
    return arena_copy_text(arena, name, strcspn(name, "\"'/"));
}

char *xml_decode(Arena *arena, const char *bytes, size_t *length_bytes)
{
    const char *const encoding =
        is_utf8(bytes, *length_bytes) ? NULL : declared_encoding(arena, bytes, *length_bytes);
    // Files that claim Latin-1 are written in Windows-1252, which is what text_decode assumes.
    iconv_t converter =
        encoding && strcasecmp(encoding, "ISO-8859-1") != 0 ? iconv_open("UTF-8", encoding) : NULL;
    if (converter && (intptr_t)converter != -1) {
        size_t left = *length_bytes;
        size_t room = TEXT_CHARACTER_BYTES * left;
        char *const converted = ARENA_NEW(arena, char, room);
        char *from = (char *)bytes;
        char *to = converted;
        if (iconv(converter, &from, &left, &to, &room) != (size_t)-1) {
            bytes = converted;
            *length_bytes = (size_t)(to - converted);
        }
        iconv_close(converter);
    }
    return text_decode(arena, bytes, *length_bytes, length_bytes);
}

static void refuse(XmlBuilder *builder, const char *problem)
{
    builder->problem = problem;
    XML_StopParser(builder->parser, XML_FALSE);
}

static const char *keep(const XmlBuilder *builder, const char *text)
{
    return arena_copy_text(builder->arena, text, strlen(text));
}

static void on_start(void *context, const char *name, const char **attributes)
{
    XmlBuilder *const builder = context;
    if (builder->depth == MAX_XML_DEPTH) {
        refuse(builder, "its elements are nested deeper than the limit of 64");
    } else if (builder->arena->total_bytes - builder->first_bytes > MAX_TREE_BYTES) {
        refuse(builder, "it needs more memory than the limit of 512 MiB");
    }
    if (builder->problem) {
        return;
    }
    size_t count = 0;
    while (attributes[count]) {
        ++count;
    }
    XmlNode *const node = ARENA_NEW(builder->arena, XmlNode, 1);
    *node = (XmlNode){.name = keep(builder, name),
                      .attributes = ARENA_NEW(builder->arena, const char *, count + 1),
                      .text = "",
                      .line = (uint32_t)XML_GetCurrentLineNumber(builder->parser)};
    for (size_t i = 0; i < count; ++i) {
        node->attributes[i] = keep(builder, attributes[i]);
    }
    Open *const parent = &builder->open[builder->depth];
    *parent->tail = node;
    parent->tail = &node->next;
    builder->open[++builder->depth] = (Open){node, &node->first_child, NULL, 0};
}

static void on_text(void *context, const char *text, int length)
{
    XmlBuilder *const builder = context;
    Open *const open = &builder->open[builder->depth];
    for (int i = 0; i < length; ++i) {
        if (open->text_length || !isspace((unsigned char)text[i])) {
            ARENA_APPEND(builder->arena, open->text, open->text_length, text[i]);
        }
    }
}

static void on_end(void *context, const char *name)
{
    (void)name;
    XmlBuilder *const builder = context;
    if (builder->problem) {
        return;
    }
    Open *const open = &builder->open[builder->depth--];
    while (open->text_length && isspace((unsigned char)open->text[open->text_length - 1])) {
        --open->text_length;
    }
    if (open->text_length) {
        open->node->text = arena_copy_text(builder->arena, open->text, open->text_length);
    }
}

// Entities are the way to make a small file enormous, and no notation program defines any.
static void on_entity(void *context, const char *name, int is_parameter, const char *value,
                      int value_length, const char *base, const char *system_id,
                      const char *public_id, const char *notation)
{
    (void)name, (void)is_parameter, (void)value, (void)value_length;
    (void)base, (void)system_id, (void)public_id, (void)notation;
    refuse(context, "it defines an entity, and those are not loaded");
}

const XmlNode *xml_parse(Arena *arena, const char *text, size_t length_bytes, XmlProblem *problem)
{
    XmlNode *root = NULL;
    XmlBuilder builder = {XML_ParserCreate("UTF-8"), arena, arena->total_bytes,
                          {{.tail = &root}},         0,     NULL};
    if (!builder.parser) {
        *problem = (XmlProblem){"out of memory", 0, 0};
        return NULL;
    }
    XML_SetUserData(builder.parser, &builder);
    XML_SetElementHandler(builder.parser, on_start, on_end);
    XML_SetCharacterDataHandler(builder.parser, on_text);
    XML_SetEntityDeclHandler(builder.parser, on_entity);
    // XML allows nothing ahead of its declaration, but editors leave blank lines there.
    const size_t blanks = strspn(text, " \t\n");
    if (XML_Parse(builder.parser, text + blanks, (int)(length_bytes - blanks), XML_TRUE) !=
        XML_STATUS_OK) {
        *problem = (XmlProblem){builder.problem ? builder.problem
                                                : XML_ErrorString(XML_GetErrorCode(builder.parser)),
                                (uint32_t)XML_GetCurrentLineNumber(builder.parser),
                                (uint32_t)XML_GetCurrentColumnNumber(builder.parser) + 1};
        for (size_t i = 0; i < blanks; ++i) {
            problem->line += text[i] == '\n';
        }
        root = NULL;
    }
    XML_ParserFree(builder.parser);
    return root;
}

static const XmlNode *first_named(const XmlNode *node, const char *name)
{
    while (node && strcmp(node->name, name) != 0) {
        node = node->next;
    }
    return node;
}

const XmlNode *xml_child(const XmlNode *node, const char *name)
{
    return node ? first_named(node->first_child, name) : NULL;
}

const XmlNode *xml_next(const XmlNode *node, const char *name)
{
    return node ? first_named(node->next, name) : NULL;
}

const char *xml_attribute(const XmlNode *node, const char *name)
{
    for (size_t i = 0; node && node->attributes[i]; i += 2) {
        if (strcmp(node->attributes[i], name) == 0) {
            return node->attributes[i + 1];
        }
    }
    return NULL;
}

const char *xml_child_text(const XmlNode *node, const char *name)
{
    const XmlNode *const child = xml_child(node, name);
    return child ? child->text : NULL;
}

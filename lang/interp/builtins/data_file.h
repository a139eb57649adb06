// The data files that a score may read while it runs. The audio thread cannot open a file, so they
// are read at load: those that a string in the score names, and those that @eval_when_load asks
// for. Thread: data_files_preload on the loading thread; data_file_find on either.
#ifndef COLLA_LANG_INTERP_BUILTINS_DATA_FILE_H
#define COLLA_LANG_INTERP_BUILTINS_DATA_FILE_H

#include "lang/formats/midi_file.h"
#include "lang/formats/xml.h"
#include "lang/lang.h"

enum { DATA_PATH_BYTES = 1024 };

typedef enum DataFormat {
    DATA_TEXT = 1,
    DATA_XML = 2,
    DATA_MIDI = 4,
    DATA_FOLDER = 8,
    DATA_SAVED = 16 // of the functions that write a file, which a later run may read
} DataFormat;

typedef struct DataFile {
    const char *path;
    DataFormat format;
    const char *problem; // if it could not be read as that
    const char *text;    // for a folder, the names in it, in order, each ending in '/'
    const XmlNode *xml;
    MidiFile midi;
} DataFile;

void data_files_preload(Interpreter *interp);

// `name` is relative to the score. NULL if the file was not read at load.
const DataFile *data_file_find(Interpreter *interp, const char *name, DataFormat format);

#endif

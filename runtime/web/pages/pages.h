// The files of this folder, built into the program; each ends with a NUL. Thread: any.
#ifndef COLLA_RUNTIME_WEB_PAGES_PAGES_H
#define COLLA_RUNTIME_WEB_PAGES_PAGES_H

extern const unsigned char PAGE_STYLE_CSS[];
extern const unsigned char PAGE_SHARED_JS[];
extern const unsigned char PAGE_MONITOR_HTML[];
extern const unsigned char PAGE_MONITOR_JS[];
extern const unsigned char PAGE_MONITOR_ROLL_JS[];
extern const unsigned char PAGE_MONITOR_GRAPH_JS[];
extern const unsigned char PAGE_REPORT_HTML[];
extern const unsigned char PAGE_REPORT_JS[];

#endif

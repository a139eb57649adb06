// Constants of the model, which a build with COLLA_TUNE reads from the environment.
#ifdef COLLA_TUNE
#include <stdlib.h>
#define P(name, v) ({ static float x_; static int s_; if (!s_) { s_ = 1; const char *e_ = getenv(#name); x_ = e_ ? (float)atof(e_) : (float)(v); } x_; })
#else
#define P(name, v) ((float)(v))
#endif

/proc/self/fd/100 : 4 : ERROR : undefined symbol : wet
import("stdfaust.lib"); // library("remark.lib")
own = library( /* here */ "own.lib");
process = component("echo.dsp") : *(wet), soundfile("x", 1);

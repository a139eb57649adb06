// A name server, to be preloaded, that knows every name as this machine. "slow" takes 300 ms,
// "flaky" fails once, "late" is unknown until the file `booted` exists, "mute" never answers, and
// "nobody" is unknown.
#include <arpa/inet.h>
#include <netdb.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

static struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {0x0100007F}};
static struct addrinfo answer = {.ai_addr = (struct sockaddr *)&address};

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
int getaddrinfo(const char *name, const char *service, const struct addrinfo *hints,
                struct addrinfo **found)
{
    static atomic_int flaky_count;
    (void)service, (void)hints;
    usleep(strcmp(name, "slow") == 0 ? 300000 : 0);
    while (strcmp(name, "mute") == 0) {
        pause();
    }
    if (strcmp(name, "flaky") == 0 && !flaky_count++) {
        return EAI_AGAIN;
    }
    if (strcmp(name, "nobody") == 0 || (strcmp(name, "late") == 0 && access("booted", F_OK) != 0)) {
        return EAI_NONAME;
    }
    *found = &answer;
    return 0;
}

void freeaddrinfo(struct addrinfo *found)
{
    (void)found;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

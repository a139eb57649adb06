// LV2 plug-ins, through lilv. A plug-in's output may depend on its block size, so each always gets
// blocks of one size.
#include "audio/nodes/table.h"

#include <lilv/lilv.h>
#include <lv2/atom/atom.h>
#include <lv2/buf-size/buf-size.h>
#include <lv2/options/options.h>
#include <lv2/parameters/parameters.h>
#include <lv2/urid/urid.h>
#include <strings.h>

enum { MAX_URIS = 1024, URI_BYTES = 64 * 1024, ATOM_BYTES = 16384 };

// Plug-ins may map addresses while they run, so the room for them is reserved.
typedef struct UriMap {
    LV2_URID_Map map;
    LV2_URID_Unmap unmap;
    const char *uris[MAX_URIS];
    char text[URI_BYTES];
    uint32_t uri_count;
    size_t text_bytes;
} UriMap;

typedef enum Role { ROLE_NONE, ROLE_SIGNAL, ROLE_CONTROL, ROLE_EVENTS } Role;

typedef struct Socket {
    Role role;
    bool is_input;
    uint32_t port; // of the node; for a control output, its number among those
    float least, most, initial;
    bool scales_with_rate;
} Socket;

typedef struct Plugin {
    LilvWorld *world;
    UriMap *uris;
    const LilvPlugin *lilv;
    Socket *sockets;
    uint32_t socket_count;
} Plugin;

typedef struct Running {
    LilvInstance *instance;
    float *values;
    LV2_Atom_Sequence **events;
    LV2_URID sequence_type, chunk_type;
    int32_t block_frames;
    float rate_hz;
    LV2_Options_Option options[5];
    LV2_Feature features[5];
} Running;

static LV2_URID map_uri(LV2_URID_Map_Handle handle, const char *uri)
{
    UriMap *const map = handle;
    for (uint32_t i = 0; i < map->uri_count; ++i) {
        if (strcmp(map->uris[i], uri) == 0) {
            return i + 1;
        }
    }
    const size_t bytes = strlen(uri) + 1;
    if (map->uri_count == MAX_URIS || bytes > URI_BYTES - map->text_bytes) {
        return 0;
    }
    map->uris[map->uri_count] = memcpy(map->text + map->text_bytes, uri, bytes);
    map->text_bytes += bytes;
    return ++map->uri_count;
}

static const char *unmap_uri(LV2_URID_Unmap_Handle handle, LV2_URID id)
{
    const UriMap *const map = handle;
    return id > 0 && id <= map->uri_count ? map->uris[id - 1] : NULL;
}

static void free_world(void *world)
{
    lilv_world_free(world);
}

static void free_node(void *node)
{
    lilv_node_free(node);
}

static const LilvNode *keep(Setup *setup, LilvNode *node)
{
    setup_on_free(setup, free_node, node);
    return node;
}

static UriMap *share_uri_map(Setup *setup)
{
    void **const slot = setup_shared(setup, "lv2 uris");
    if (!*slot) {
        UriMap *const uris = *slot = ARENA_NEW(&setup->arena, UriMap, 1);
        uris->map = (LV2_URID_Map){uris, map_uri};
        uris->unmap = (LV2_URID_Unmap){uris, unmap_uri};
    }
    return *slot;
}

// By address, or else by name, which means reading every plug-in's description.
static const LilvPlugin *search_world(LilvWorld *world, Setup *setup, Suggestion *suggestion)
{
    const LilvPlugins *const plugins = lilv_world_get_all_plugins(world);
    for (uint32_t by_name = 0; by_name < 2; ++by_name) {
        for (LilvIter *at = lilv_plugins_begin(plugins); !lilv_plugins_is_end(plugins, at);
             at = lilv_plugins_next(plugins, at)) {
            const LilvPlugin *const plugin = lilv_plugins_get(plugins, at);
            const LilvNode *const name =
                by_name ? keep(setup, lilv_plugin_get_name(plugin)) : lilv_plugin_get_uri(plugin);
            if (name && strcasecmp(lilv_node_as_string(name), suggestion->wanted) == 0) {
                return plugin;
            }
            suggestion_offer(suggestion, name ? lilv_node_as_string(name) : "");
        }
    }
    return NULL;
}

// A plug-in may have been installed since the shared list was read, so a miss has it read again.
static bool find_plugin(Plugin *plugin, Setup *setup, const NodeArgument *wanted)
{
    void **const has_read = setup_shared(setup, "lv2 list");
    Suggestion suggestion = {.wanted = wanted->text};
    for (;;) {
        Asset *const asset = assets_take(setup->assets, "lv2");
        if (!asset->thing) {
            LilvWorld *const world = lilv_world_new();
            arena_on_free(&asset->arena, free_world, world);
            lilv_world_load_all(world);
            asset->thing = world;
            *has_read = world;
        }
        plugin->world = asset->thing;
        plugin->lilv = search_world(plugin->world, setup, &suggestion);
        if (plugin->lilv) {
            return true;
        }
        if (*has_read) {
            return setup_refuse(setup, wanted->place,
                                "no LV2 plug-in \"%s\" is installed, or on LV2_PATH%s",
                                wanted->text, setup_hint(setup, &suggestion));
        }
        assets_retire(asset);
    }
}

static bool is_a(const Plugin *plugin, const LilvPort *port, const char *uri)
{
    LilvNode *const node = lilv_new_uri(plugin->world, uri);
    const bool result = lilv_port_is_a(plugin->lilv, port, node) ||
                        lilv_port_has_property(plugin->lilv, port, node);
    lilv_node_free(node);
    return result;
}

static float number_or(Setup *setup, LilvNode *node, float otherwise)
{
    return keep(setup, node) ? lilv_node_as_float(node) : otherwise;
}

static Role role_of(const Plugin *plugin, const LilvPort *port)
{
    if (is_a(plugin, port, LV2_CORE__AudioPort) || is_a(plugin, port, LV2_CORE__CVPort)) {
        return ROLE_SIGNAL;
    }
    if (is_a(plugin, port, LV2_CORE__ControlPort)) {
        return ROLE_CONTROL;
    }
    return is_a(plugin, port, LV2_ATOM__AtomPort) ? ROLE_EVENTS : ROLE_NONE;
}

static Socket read_socket(const Plugin *plugin, Setup *setup, const LilvPort *port)
{
    LilvNode *range[3] = {NULL};
    lilv_port_get_range(plugin->lilv, port, &range[0], &range[1], &range[2]);
    return (Socket){.role = role_of(plugin, port),
                    .is_input = is_a(plugin, port, LV2_CORE__InputPort),
                    .initial = number_or(setup, range[0], 0),
                    .least = number_or(setup, range[1], -1e30F),
                    .most = number_or(setup, range[2], 1e30F),
                    .scales_with_rate = is_a(plugin, port, LV2_CORE__sampleRate)};
}

static void add_ports(const Plugin *plugin, Design *design, Setup *setup, Role role)
{
    for (uint32_t i = 0; i < plugin->socket_count; ++i) {
        Socket *const socket = &plugin->sockets[i];
        if (socket->role != role) {
            continue;
        }
        const LilvNode *const symbol =
            lilv_port_get_symbol(plugin->lilv, lilv_plugin_get_port_by_index(plugin->lilv, i));
        NodePort port = {lilv_node_as_string(symbol), PORT_SIGNAL};
        uint32_t first_output = 0;
        if (role == ROLE_CONTROL) {
            port.kind = PORT_CONTROL;
            port.initial = socket->initial;
            first_output = design->signal_output_count;
        }
        if (socket->is_input) {
            socket->port = design->input_count;
            design_add_input(design, setup, port);
        } else {
            socket->port = design->output_count - first_output;
            design_add_output(design, setup, port);
        }
    }
}

static bool declare_lv2(Design *design, Setup *setup)
{
    Plugin *const plugin = design->shared = ARENA_NEW(&setup->arena, Plugin, 1);
    plugin->uris = share_uri_map(setup);
    if (!find_plugin(plugin, setup, design->settings[0].given)) {
        return false;
    }
    plugin->socket_count = lilv_plugin_get_num_ports(plugin->lilv);
    plugin->sockets = ARENA_NEW(&setup->arena, Socket, plugin->socket_count);
    for (uint32_t i = 0; i < plugin->socket_count; ++i) {
        const LilvPort *const port = lilv_plugin_get_port_by_index(plugin->lilv, i);
        plugin->sockets[i] = read_socket(plugin, setup, port);
        if (plugin->sockets[i].role == ROLE_NONE &&
            !is_a(plugin, port, LV2_CORE__connectionOptional)) {
            return setup_refuse(setup, design_place(design, 0),
                                "port %u of this plug-in is of a kind that Colla cannot connect",
                                i);
        }
    }
    add_ports(plugin, design, setup, ROLE_SIGNAL);
    add_ports(plugin, design, setup, ROLE_CONTROL);
    return true;
}

static void offer_features(Running *self, UriMap *uris)
{
    static const char *const lengths[] = {LV2_BUF_SIZE__minBlockLength,
                                          LV2_BUF_SIZE__maxBlockLength,
                                          LV2_BUF_SIZE__nominalBlockLength};
    for (uint32_t i = 0; i < 3; ++i) {
        self->options[i] = (LV2_Options_Option){LV2_OPTIONS_INSTANCE,         0,
                                                map_uri(uris, lengths[i]),    sizeof(int32_t),
                                                map_uri(uris, LV2_ATOM__Int), &self->block_frames};
    }
    self->options[3] = (LV2_Options_Option){LV2_OPTIONS_INSTANCE,
                                            0,
                                            map_uri(uris, LV2_PARAMETERS__sampleRate),
                                            sizeof(float),
                                            map_uri(uris, LV2_ATOM__Float),
                                            &self->rate_hz};
    self->features[0] = (LV2_Feature){LV2_URID__map, &uris->map};
    self->features[1] = (LV2_Feature){LV2_URID__unmap, &uris->unmap};
    self->features[2] = (LV2_Feature){LV2_OPTIONS__options, self->options};
    self->features[3] = (LV2_Feature){LV2_BUF_SIZE__boundedBlockLength, NULL};
    self->features[4] = (LV2_Feature){LV2_BUF_SIZE__fixedBlockLength, NULL};
}

static bool check_features(const Plugin *plugin, const Running *self, Setup *setup, Place place)
{
    LilvNodes *const required = lilv_plugin_get_required_features(plugin->lilv);
    bool ok = true;
    for (LilvIter *at = lilv_nodes_begin(required); ok && !lilv_nodes_is_end(required, at);
         at = lilv_nodes_next(required, at)) {
        const char *const uri = lilv_node_as_string(lilv_nodes_get(required, at));
        ok = strcmp(uri, LV2_CORE__inPlaceBroken) == 0 ||
             strcmp(uri, LV2_CORE__hardRTCapable) == 0 || strcmp(uri, LV2_CORE__isLive) == 0;
        for (size_t i = 0; i < sizeof self->features / sizeof *self->features; ++i) {
            ok |= strcmp(uri, self->features[i].URI) == 0;
        }
        ok = ok ||
             setup_refuse(setup, place, "this plug-in needs %s, which Colla does not offer", uri);
    }
    lilv_nodes_free(required);
    return ok;
}

static void free_instance(void *instance)
{
    lilv_instance_deactivate(instance);
    lilv_instance_free(instance);
}

static void process_lv2(Unit *unit, uint32_t frames)
{
    const Plugin *const plugin = unit->design->shared;
    const Running *const self = unit->state;
    for (uint32_t i = 0; i < plugin->socket_count; ++i) {
        const Socket *const socket = &plugin->sockets[i];
        void *data = NULL;
        if (socket->role == ROLE_SIGNAL) {
            data = socket->is_input ? (void *)unit->inputs[socket->port].samples
                                    : unit->outputs[socket->port];
        } else if (socket->role == ROLE_CONTROL) {
            const double scale = socket->scales_with_rate ? self->rate_hz : 1;
            if (socket->is_input) {
                self->values[i] = (float)clamp(unit->inputs[socket->port].value,
                                               socket->least * scale, socket->most * scale);
            }
            data = &self->values[i];
        } else if (socket->role == ROLE_EVENTS) {
            self->events[i]->atom =
                socket->is_input ? (LV2_Atom){sizeof(LV2_Atom_Sequence_Body), self->sequence_type}
                                 : (LV2_Atom){ATOM_BYTES - sizeof(LV2_Atom), self->chunk_type};
            data = self->events[i];
        }
        lilv_instance_connect_port(self->instance, i, data);
    }
    lilv_instance_run(self->instance, frames);
    for (uint32_t i = 0; i < plugin->socket_count; ++i) {
        if (plugin->sockets[i].role == ROLE_CONTROL && !plugin->sockets[i].is_input) {
            report_level(&unit->reports[plugin->sockets[i].port], self->values[i]);
        }
    }
}

// A plug-in tells its latency only by running.
static void read_latency(Unit *unit, Setup *setup)
{
    const Plugin *const plugin = unit->design->shared;
    const Running *const self = unit->state;
    const uint32_t frames = unit->clock->most_frames;
    for (uint32_t i = 0; i < unit->input_count; ++i) {
        unit->inputs[i].samples = ARENA_NEW(&setup->arena, float, frames);
    }
    for (uint32_t i = 0; i < unit->design->signal_output_count; ++i) {
        unit->outputs[i] = ARENA_NEW(&setup->arena, float, frames);
    }
    process_lv2(unit, frames);
    unit->latency_s = clamp(
        self->values[lilv_plugin_get_latency_port_index(plugin->lilv)] / self->rate_hz, 0, 60);
}

static bool create_lv2(Unit *unit, Setup *setup)
{
    const Plugin *const plugin = unit->design->shared;
    const Place place = design_place(unit->design, 0);
    Running *const self = unit->state;
    *self = (Running){.values = ARENA_NEW(&setup->arena, float, plugin->socket_count),
                      .events = ARENA_NEW(&setup->arena, LV2_Atom_Sequence *, plugin->socket_count),
                      .sequence_type = map_uri(plugin->uris, LV2_ATOM__Sequence),
                      .chunk_type = map_uri(plugin->uris, LV2_ATOM__Chunk),
                      .block_frames = (int32_t)unit->clock->most_frames,
                      .rate_hz = (float)unit->clock->rate_hz};
    for (uint32_t i = 0; i < plugin->socket_count; ++i) {
        if (plugin->sockets[i].role == ROLE_EVENTS) {
            self->events[i] = arena_alloc(&setup->arena, ATOM_BYTES, 1);
        }
    }
    offer_features(self, plugin->uris);
    if (!check_features(plugin, self, setup, place)) {
        return false;
    }
    const LV2_Feature *const list = self->features;
    self->instance = lilv_plugin_instantiate(
        plugin->lilv, unit->clock->rate_hz,
        (const LV2_Feature *[]){list, list + 1, list + 2, list + 3, list + 4, NULL});
    if (!self->instance) {
        return setup_refuse(setup, place, "this plug-in would not start at %.9g Hz",
                            unit->clock->rate_hz);
    }
    lilv_instance_activate(self->instance);
    setup_on_free(setup, free_instance, self->instance);
    if (lilv_plugin_has_latency(plugin->lilv)) {
        read_latency(unit, setup);
    }
    return true;
}

const NodeKind lv2_kinds[] = {
    {"lv2", .options = {{"plugin", OPTION_TEXT, .required = true}},
     .traits = NODE_FOREIGN | NODE_BLOCKWISE | NODE_DEGRADABLE | NODE_UNPROVEN,
     .declare = declare_lv2, .state_bytes = sizeof(Running), .create = create_lv2,
     .process = process_lv2},
    {NULL}};

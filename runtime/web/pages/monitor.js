// The monitor page: asks the program for its state many times a second, shows it, and sends commands.
"use strict";
/* global byId, make, keyRange, keyName, clockText, ownLabels, drawRoll, drawGraph */

/**
 * @typedef {{serial: number, time: number, kind: string, index: number, text: string}} LogLine
 *
 * @typedef {object} State
 * @property {number} edition
 * @property {number} time
 * @property {number} index of the last event reached, from 1
 * @property {number} next the event that is awaited, from 1; 0 after the last
 * @property {number} beat
 * @property {number} bpm
 * @property {string} label
 * @property {string} bar
 * @property {number} confidence
 * @property {number} input
 * @property {number} output
 * @property {number} load
 * @property {number} dropouts
 * @property {boolean} running
 * @property {boolean} listening
 * @property {boolean} muted
 * @property {(number | null)[]} controls
 * @property {number} graphSerial
 * @property {(string | number)[]} [graph] if it is not the one that the page has
 * @property {LogLine[]} log the lines that the page lacks
 */

const POLL_MS = 50;
const RETRY_MS = 1000;
const MAX_LOG_LINES = 200;

const page = {
    /** @type {Score} */
    score: { edition: -1, title: "", events: [], controls: [] },
    /** @type {State | null} */
    state: null,
    keys: [55, 80],
    shownBeat: 0,
    logSerial: 0,
    graphSerial: -1,
    /** @type {Set<number>} */
    missed: new Set(),
    /** @type {{slider: HTMLInputElement, field: HTMLInputElement, touchedMs: number}[]} */
    sliders: [],
};

/** @param {(string | number)[]} words */
function command(...words) {
    // A failure shows soon enough as a lost connection.
    fetch("command", { method: "POST", body: JSON.stringify(words) }).catch(() => {});
}

/** @param {string} name */
function addSlider(name) {
    const row = make(byId("controls"), "label");
    make(row, "span", name).title = name;
    const control = { slider: make(row, "input"), field: make(row, "input"), touchedMs: -Infinity };
    Object.assign(control.slider, { type: "range", min: "0", max: "1", step: "any", value: "0" });
    Object.assign(control.field, { type: "number", step: "any" });
    control.field.setAttribute("aria-label", name);
    /** @param {HTMLInputElement} input */
    const send = input => {
        control.touchedMs = performance.now();
        if (Number.isFinite(input.valueAsNumber)) {
            command("setvar", name, input.valueAsNumber);
        }
    };
    control.slider.addEventListener("input", () => send(control.slider));
    control.field.addEventListener("change", () => send(control.field));
    return control;
}

/** @param {Score} score */
function showScore(score) {
    page.score = score;
    page.keys = keyRange(score);
    page.graphSerial = -1;
    document.title = byId("title").textContent = score.title;
    byId("labels").textContent = byId("controls").textContent = "";
    const labels = new Set(score.events.flatMap(event => event.labels));
    labels.forEach(label => { make(byId("labels"), "option", label).value = label; });
    byId("labels").hidden = byId("go").hidden = !labels.size;
    page.sliders = score.controls.map(addSlider);
    if (!page.sliders.length) {
        make(byId("controls"), "span", "No patch has a control.", "dim");
    }
}

/** @param {(number | null)[]} values */
function showControls(values) {
    page.sliders.forEach(({ slider, field, touchedMs }, i) => {
        const value = values[i];
        if (typeof value !== "number") {
            return;
        }
        if (document.activeElement !== field) {
            field.value = String(Number(value.toPrecision(4)));
        }
        if (performance.now() - touchedMs > RETRY_MS) {
            // A score gives no ranges, so a slider grows to hold every value that it has seen.
            slider.max = String(value > Number(slider.max) ? 2 * value : slider.max);
            slider.min = String(value < Number(slider.min) ? 2 * value : slider.min);
            slider.value = String(value);
        }
    });
}

/**
 * @param {string} id
 * @param {number} value
 * @param {string} unit
 */
function showGauge(id, value, unit) {
    byId(id).textContent = Math.round(value) + unit;
    const meter = byId(id).nextElementSibling;
    if (meter instanceof HTMLMeterElement) {
        meter.value = value;
    }
}

/**
 * The position, but never past an event that has not been heard.
 * @param {State} state
 */
function safeBeat(state) {
    const next = page.score.events[state.next - 1];
    return next ? Math.min(state.beat, next.beat) : state.beat;
}

/** @param {State} state */
function showCue(state) {
    const events = page.score.events;
    let next = state.next ? state.next - 1 : events.length;
    while (next < events.length && !events[next].cue && !ownLabels(events[next]).length) {
        ++next;
    }
    const cue = events[next];
    const name = !cue ? "none"
        : ownLabels(cue).join(" ") || cue.bar || `${next + 1}: ${cue.keys.map(keyName).join(" ") || "rest"}`;
    byId("next-cue").textContent = name;
    byId("next-cue").classList.toggle("long", name.length > 10);
    byId("countdown").textContent = cue ? Math.max(cue.beat - safeBeat(state), 0).toFixed(1) : "–";
    byId("position").textContent = `event ${state.index} of ${events.length} · `
        + (state.bar || `beat ${safeBeat(state).toFixed(1)}` + (state.label ? ` · after ${state.label}` : ""));
    byId("clock").textContent = clockText(Math.floor(state.time));
}

/** @param {LogLine[]} lines */
function showLog(lines) {
    const log = byId("log");
    const atEnd = log.scrollTop + log.clientHeight >= log.scrollHeight - 30;
    for (const { serial, time, kind, index, text } of lines) {
        page.logSerial = serial;
        if (kind === "missed") {
            page.missed.add(index);
        } else {
            page.missed.delete(index);
        }
        const className = kind === "event" ? "good" : kind === "missed" ? "bad" : kind === "message" ? "" : "warn";
        const line = make(log, "div");
        make(line, "span", time.toFixed(2) + " ", "dim");
        make(line, "span", index ? `${kind} ${index} ${text}` : text, className);
    }
    while (log.childElementCount > MAX_LOG_LINES) {
        log.children[0].remove();
    }
    if (atEnd) {
        log.scrollTop = log.scrollHeight;
    }
}

/**
 * @param {string} text
 * @param {string} className
 */
function showBadge(text, className) {
    Object.assign(byId("state"), { textContent: text, className });
    document.body.classList.toggle("offline", !page.state);
}

/** @param {State} state */
function showState(state) {
    const decibels = (/** @type {number} */ level) => 20 * Math.log10(Math.max(level, 1e-5));
    page.state = state;
    if (!state.running || !state.listening) {
        showBadge(state.running ? "not listening" : "stopped", "warn");
    } else {
        showBadge(state.index ? "following" : "waiting", "good");
    }
    byId("mute").setAttribute("aria-pressed", String(state.muted));
    byId("deaf").setAttribute("aria-pressed", String(state.running && !state.listening));
    showGauge("tempo", state.bpm, " BPM");
    showGauge("confidence", 100 * state.confidence, "%");
    showGauge("input", decibels(state.input), " dB");
    showGauge("output", decibels(state.output), " dB");
    showGauge("load", 100 * state.load, "%");
    showGauge("dropouts", state.dropouts, "");
    byId("dropouts").className = state.dropouts ? "bad" : "";
    showCue(state);
    showControls(state.controls);
    showLog(state.log);
    if (state.graph) {
        page.graphSerial = state.graphSerial;
        drawGraph(byId("graph"), state.graph);
    }
}

// Whatever answers next may be another run.
function showLostConnection() {
    page.state = null;
    page.logSerial = 0;
    page.score.edition = -1;
    page.missed.clear();
    showBadge("no connection", "bad");
}

async function poll() {
    try {
        /** @type {State} */
        const state = await (await fetch(`state?log=${page.logSerial}&graph=${page.graphSerial}`)).json();
        if (state.edition === page.score.edition) {
            showState(state);
        } else {
            showScore(await (await fetch("score")).json());
        }
        setTimeout(poll, POLL_MS);
    } catch (error) {
        showLostConnection();
        setTimeout(poll, RETRY_MS);
    }
}

function animate() {
    if (page.state) {
        const gap = safeBeat(page.state) - page.shownBeat;
        page.shownBeat += Math.abs(gap) > 8 ? gap : gap / 5;
        const canvas = /** @type {HTMLCanvasElement} */ (byId("roll"));
        drawRoll(canvas, page.score, page.keys, { beat: page.shownBeat, index: page.state.index, missed: page.missed });
    }
    requestAnimationFrame(animate);
}

const pressed = (/** @type {string} */ id) => byId(id).getAttribute("aria-pressed") === "true";
Object.entries({
    start: () => command("start"),
    stop: () => command("stop"),
    previous: () => command("previousevent"),
    next: () => command("nextevent"),
    go: () => command("gotolabel", /** @type {HTMLSelectElement} */ (byId("labels")).value),
    deaf: () => command("suivi", pressed("deaf") ? 1 : 0),
    mute: () => command(pressed("mute") ? "unmute" : "mute"),
}).forEach(([id, action]) => byId(id).addEventListener("click", action));
byId("from").addEventListener("submit", event => {
    event.preventDefault();
    command("startfrom", /** @type {HTMLInputElement} */ (byId("place")).value.trim());
});
byId("graph-panel").addEventListener("click", () => {
    byId("graph-panel").classList.toggle("enlarged");
    page.graphSerial = -1;
});
addEventListener("resize", () => { page.graphSerial = -1; });
poll();
animate();

// The rehearsal report: draws each take from the data in the page.
"use strict";
/* global COLOURS, byId, make, beginDrawing, keyRange, keyName, stroke, clockText, placeName, caption, ownLabels */

/**
 * @typedef {object} Picture
 * @property {number} lowestKey
 * @property {number} rowsPerKey
 * @property {number} rows
 * @property {number} columnSeconds
 * @property {string} levels in base 64: a byte of half decibels for each row, column after column
 *
 * @typedef {object} Passage
 * @property {number} index of the event, from 1
 * @property {"heard" | "doubtful" | "missed"} verdict
 * @property {number} live
 * @property {number | null} onset with hindsight
 * @property {number | null} bpm
 * @property {number | null} confidence
 *
 * @typedef {{to: string, text: string, time: number}} Cue a warning has no receiver
 *
 * @typedef {object} Take
 * @property {string} name
 * @property {number} seconds
 * @property {Passage[]} passages
 * @property {Cue[]} cues
 * @property {number} omittedCues
 * @property {Picture} picture
 *
 * @typedef {{passage: Passage, event: ScoreEvent, start: number, end: number}} Placed
 */

/** @type {{score: Score, takes: Take[]}} */
const report = JSON.parse(String(byId("data").textContent));
const TAKE_COLOURS = ["#6aa8ff", "#ffc14d", "#52d69b", "#ff8ad8", "#ff6b6b", "#b79cff", "#5fe0e8"];
const MARGIN = 84;
// The top and bottom of each part of a take's picture.
const BANDS = { labels: [0, 22], sound: [22, 350], tempo: [362, 440], cues: [450, 538], axis: [538, 560] };
const MAX_CUE_LANES = 6;
const SHOWN_HALF_DECIBELS = 110;

/**
 * Where each passage lies in time. A missed one shares out the time up to the next that was heard.
 * @param {Take} take
 * @returns {Placed[]}
 */
function place(take) {
    const placed = take.passages.filter(passage => report.score.events[passage.index - 1]).map(passage => (
        { passage, event: report.score.events[passage.index - 1], start: passage.onset === null ? NaN : passage.onset, end: 0 }));
    for (let i = 0; i < placed.length; ++i) {
        let known = i;
        while (known < placed.length && Number.isNaN(placed[known].start)) {
            ++known;
        }
        const to = known < placed.length ? placed[known].start : placed[i].passage.live;
        const from = i ? placed[i - 1].start : Math.max(to - 1, 0);
        for (const first = i; i < known; ++i) {
            placed[i].start = from + (to - from) * (i - first + 1) / (known - first + 1);
        }
    }
    placed.forEach((each, i) => {
        const expected = each.start + each.event.length * 60 / (each.passage.bpm || each.event.bpm);
        each.end = i + 1 < placed.length ? Math.min(placed[i + 1].start, 3 * expected - 2 * each.start + 0.1) : expected;
    });
    return placed;
}

/** @param {Picture} picture */
function paint({ levels, rows }) {
    const bytes = atob(levels);
    const canvas = document.createElement("canvas");
    canvas.width = Math.max(bytes.length / rows, 1);
    canvas.height = rows;
    const image = new ImageData(canvas.width, rows);
    let loudest = SHOWN_HALF_DECIBELS;
    for (let i = 0; i < bytes.length; ++i) {
        loudest = Math.max(loudest, bytes.charCodeAt(i));
    }
    for (let i = 0; i < bytes.length; ++i) {
        const share = Math.max(1 - (loudest - bytes.charCodeAt(i)) / SHOWN_HALF_DECIBELS, 0) ** 2;
        const at = 4 * ((rows - 1 - i % rows) * canvas.width + Math.floor(i / rows));
        image.data[at] = 8 + 215 * share ** 1.6;
        image.data[at + 1] = 10 + 215 * share ** 1.3;
        image.data[at + 2] = 18 + 237 * share ** 0.8;
        image.data[at + 3] = 255;
    }
    /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d")).putImageData(image, 0, 0);
    return canvas;
}

/**
 * The smallest round step that is at least `least`.
 * @param {number} least
 */
function roundStep(least) {
    const power = 10 ** Math.floor(Math.log10(least));
    return power * ([1, 2, 5].find(factor => factor * power >= least) || 10);
}

/** @param {Passage[]} passages */
function tempoRange(passages) {
    const tempos = passages.flatMap(({ bpm }) => bpm === null ? [] : [bpm]);
    return tempos.length ? [tempos.reduce((a, b) => Math.min(a, b)), tempos.reduce((a, b) => Math.max(a, b))] : [60, 60];
}

/**
 * Draws a scale of tempo in the band, and returns the height of any tempo on it.
 * @param {CanvasRenderingContext2D} pen
 * @param {number[]} band
 * @param {number} width
 * @param {number[]} range
 */
function drawTempoScale(pen, [top, bottom], width, [least, most]) {
    const pad = 0.08 * (most - least) + 2;
    const yOf = (/** @type {number} */ bpm) => bottom - (bottom - top) * (bpm - least + pad) / (most - least + 2 * pad);
    const step = roundStep((most - least + 2 * pad) * 22 / (bottom - top));
    for (let bpm = Math.ceil((least - pad) / step) * step; bpm < most + pad; bpm += step) {
        stroke(pen, COLOURS.line, [[MARGIN, yOf(bpm)], [width, yOf(bpm)]]);
        pen.fillStyle = COLOURS.dim;
        pen.fillText(`${Number(bpm.toFixed(1))} BPM`, 0, yOf(bpm));
    }
    return yOf;
}

// One take's picture, which scrolls and zooms.
class Timeline {
    /**
     * @param {HTMLElement} section
     * @param {Take} take
     */
    constructor(section, take) {
        this.take = take;
        this.placed = place(take);
        this.picture = paint(take.picture);
        const [low, high] = keyRange(report.score);
        this.keys = [low, Math.min(high + 12, 114)];
        this.cues = [
            ...this.placed.filter(each => each.event.cue).map(({ passage }) => (
                { to: "(actions)", text: `of event ${passage.index}`, time: passage.live })),
            ...take.cues];
        this.lanes = [...new Set(this.cues.map(cue => cue.to))];
        this.scroller = make(section, "div", "", "timeline");
        this.sheet = make(this.scroller, "div");
        this.canvas = make(this.sheet, "canvas");
        this.readout = make(section, "p", "Point at the picture for details.", "readout dim");
        this.perSecond = 1;
        this.scroller.addEventListener("scroll", () => this.draw());
        this.canvas.addEventListener("pointermove", event => this.describe(event.offsetX, event.offsetY));
        addEventListener("resize", () => this.zoom(1));
        this.zoom(Math.min(take.passages.length / Math.max(take.seconds, 1), 10) * 16);
        this.scroller.scrollLeft = 0;
    }

    /** @param {number} factor */
    zoom(factor) {
        const width = this.scroller.clientWidth;
        const middle = this.timeAt(width / 2);
        const seconds = Math.max(this.take.seconds, 1);
        this.perSecond = Math.max(Math.min(this.perSecond * factor, 800, 1e7 / seconds), (width - MARGIN) / seconds);
        this.sheet.style.width = `${Math.floor(MARGIN + seconds * this.perSecond)}px`;
        this.canvas.style.width = `${width}px`;
        this.centre(middle);
    }

    /** @param {number} time */
    centre(time) {
        this.scroller.scrollLeft = MARGIN + time * this.perSecond - this.scroller.clientWidth / 2;
        this.draw();
    }

    /** @param {number} x */
    timeAt(x) {
        return (x - MARGIN + this.scroller.scrollLeft) / this.perSecond;
    }

    /** @param {Cue} cue */
    laneOf(cue) {
        return Math.min(this.lanes.indexOf(cue.to), MAX_CUE_LANES - 1);
    }

    /** @param {number} lane */
    laneY(lane) {
        return BANDS.cues[0] + (lane + 0.5) * (BANDS.cues[1] - BANDS.cues[0]) / Math.min(this.lanes.length, MAX_CUE_LANES);
    }

    /** @param {number} key */
    keyY(key) {
        const [top, bottom] = BANDS.sound;
        return bottom - (bottom - top) * (key - this.keys[0]) / (this.keys[1] - this.keys[0]);
    }

    /** @param {CanvasRenderingContext2D} pen @param {number} width */
    drawScales(pen, width) {
        pen.fillStyle = COLOURS.dim;
        for (let key = Math.ceil(this.keys[0] / 12) * 12; key < this.keys[1]; key += 12) {
            pen.fillText(keyName(key), 0, this.keyY(key));
        }
        this.lanes.slice(0, MAX_CUE_LANES).forEach((receiver, lane) => {
            const others = lane === MAX_CUE_LANES - 1 && this.lanes.length > MAX_CUE_LANES;
            pen.fillText(others ? "others" : receiver.slice(0, 12) || "warnings", 0, this.laneY(lane), MARGIN - 6);
            stroke(pen, COLOURS.line, [[MARGIN, this.laneY(lane)], [width, this.laneY(lane)]]);
        });
        return drawTempoScale(pen, BANDS.tempo, width, tempoRange(this.take.passages));
    }

    /** @param {CanvasRenderingContext2D} pen @param {(time: number) => number} xOf @param {number} width */
    drawSound(pen, xOf, width) {
        const { rows, rowsPerKey, lowestKey, columnSeconds } = this.take.picture;
        const [top, bottom] = BANDS.sound;
        const [low, high] = this.keys;
        pen.drawImage(this.picture, this.timeAt(MARGIN) / columnSeconds, rows - 0.5 - (high - lowestKey) * rowsPerKey,
            (width - MARGIN) / this.perSecond / columnSeconds, (high - low) * rowsPerKey,
            MARGIN, top, width - MARGIN, bottom - top);
        const thickness = Math.max((bottom - top) / (high - low), 4);
        let labelsEnd = -Infinity;
        for (const { passage, event, start, end } of this.placed.filter(each => xOf(each.end) > 0 && xOf(each.start) < width)) {
            const x = xOf(start);
            pen.strokeStyle = pen.fillStyle = COLOURS[passage.verdict];
            pen.lineWidth = 1.3;
            for (const key of event.keys) {
                pen.strokeRect(x, this.keyY(Math.abs(key)) - thickness / 2, Math.max(xOf(end) - x - 1, 2), thickness);
            }
            // The mark at the foot runs from the onset to when the event was reported.
            pen.fillRect(x, bottom - 7, passage.verdict === "missed" ? 2 : Math.max(xOf(passage.live) - x, 2), 7);
            if (passage.verdict !== "heard" || (event.labels.length && x > labelsEnd)) {
                stroke(pen, (passage.verdict === "heard" ? COLOURS.text : COLOURS[passage.verdict]) + "70", [[x, 4], [x, bottom]]);
            }
            if (event.labels.length && x > labelsEnd) {
                pen.fillStyle = COLOURS.text;
                pen.fillText(caption(event), x + 4, BANDS.labels[1] / 2);
                labelsEnd = x + 8 + pen.measureText(caption(event)).width;
            }
        }
    }

    draw() {
        const { pen, width, height } = beginDrawing(this.canvas);
        const firstTime = this.timeAt(MARGIN);
        const xOf = (/** @type {number} */ time) => MARGIN + (time - firstTime) * this.perSecond;
        const tempoY = this.drawScales(pen, width);
        pen.beginPath();
        pen.rect(MARGIN, 0, width, height);
        pen.clip();
        this.drawSound(pen, xOf, width);
        stroke(pen, COLOURS.note, this.placed.flatMap(({ passage, start }) => (
            passage.bpm === null ? [] : [[xOf(start), tempoY(passage.bpm)]])), 2);
        for (const cue of this.cues.filter(each => xOf(each.time) > 0 && xOf(each.time) < width)) {
            pen.fillStyle = cue.to ? COLOURS.doubtful : COLOURS.missed;
            pen.fillRect(xOf(cue.time) - 1, this.laneY(this.laneOf(cue)) - 5, 2, 10);
        }
        const least = 70 / this.perSecond;
        const step = least > 20 ? 60 * roundStep(least / 60) : roundStep(least);
        pen.fillStyle = COLOURS.dim;
        for (let time = Math.floor(firstTime / step) * step; xOf(time) < width; time += step) {
            stroke(pen, COLOURS.dim, [[xOf(time), BANDS.axis[0]], [xOf(time), BANDS.axis[0] + 12]]);
            pen.fillText(clockText(time, step < 1 ? 1 : 0), xOf(time) + 4, BANDS.axis[0] + 10);
        }
    }

    /** @param {number} x @param {number} y */
    describe(x, y) {
        const time = this.timeAt(x);
        const here = this.placed.filter(each => each.start <= time).pop();
        if (y > BANDS.cues[0]) {
            const near = this.cues.filter(cue => (
                Math.abs(cue.time - time) * this.perSecond < 6 && Math.abs(this.laneY(this.laneOf(cue)) - y) < 8));
            this.readout.textContent = near.slice(0, 3).map(cue => `${cue.time.toFixed(3)} s: ${cue.to} ${cue.text}`).join(" · ");
        } else if (here) {
            const { index, verdict, live, bpm, confidence } = here.passage;
            const notes = here.event.keys.map(keyName).join(" ") || "rest";
            this.readout.textContent = `Event ${index} ${ownLabels(here.event).join(" ")} (${notes}), `
                + `${placeName(here.event)}: ${verdict}` + (bpm === null ? "" : ` at ${live.toFixed(3)} s, played at `
                + `${here.start.toFixed(3)} s; ${bpm.toFixed(0)} BPM, confidence ${(100 * Number(confidence)).toFixed(0)}%`);
        }
    }
}

/**
 * @param {HTMLElement} section
 * @param {Timeline} timeline
 */
function listTroubles(section, timeline) {
    const troubles = timeline.placed.filter(each => each.passage.verdict !== "heard");
    const warnings = timeline.take.cues.filter(cue => !cue.to);
    if (!troubles.length && !warnings.length) {
        return;
    }
    const details = make(section, "details");
    details.open = troubles.length + warnings.length <= 12;
    make(details, "summary", `${troubles.length + warnings.length} to look at`);
    const table = make(details, "table");
    const head = make(make(table, "thead"), "tr");
    ["Time", "What", "Where"].forEach(title => make(head, "th", title));
    const body = make(table, "tbody");
    const rows = [
        ...troubles.map(({ passage, event, start }) => ({
            time: start, what: String(passage.verdict),
            where: `event ${passage.index}, ${placeName(event)}: `
                + [...event.keys.map(keyName), ...ownLabels(event)].join(" "),
        })),
        ...warnings.map(cue => ({ time: cue.time, what: "warning", where: cue.text }))];
    for (const { time, what, where } of rows.sort((a, b) => a.time - b.time)) {
        const row = make(body, "tr");
        make(row, "td", clockText(time, 2));
        make(row, "td", what, what === "warning" ? "bad" : what);
        make(row, "td", where);
        row.addEventListener("click", () => {
            timeline.centre(time);
            timeline.scroller.scrollIntoView({ block: "nearest" });
        });
    }
}

/** @param {Take} take */
function showTake(take) {
    const section = make(document.body, "section", "", "panel take");
    const header = make(section, "div", "", "row");
    make(header, "h3", take.name, "fill");
    const figures = make(section, "div", "", "figures");
    /** @param {string | number} value @param {string} caption */
    const figure = (value, caption, className = "") => {
        const holder = make(figures, "span");
        make(holder, "b", String(value), className);
        make(holder, "span", " " + caption, "dim");
    };
    for (const verdict of ["heard", "doubtful", "missed"]) {
        figure(take.passages.filter(passage => passage.verdict === verdict).length, verdict, verdict);
    }
    const unreached = report.score.events.length - new Set(take.passages.map(passage => passage.index)).size;
    if (unreached > 0) {
        figure(unreached, "not reached");
    }
    if (take.passages.some(passage => passage.bpm !== null)) {
        figure([...new Set(tempoRange(take.passages).map(Math.round))].join("–"), "BPM");
    }
    figure(take.cues.filter(cue => cue.to).length, "messages" + (take.omittedCues ? `, and ${take.omittedCues} more not shown` : ""));
    figure(clockText(take.seconds), "long");
    const timeline = new Timeline(section, take);
    Object.entries({ "Zoom in": 2, "Zoom out": 0.5, "Whole take": 0 }).forEach(([title, factor]) => (
        make(header, "button", title).addEventListener("click", () => timeline.zoom(factor))));
    listTroubles(section, timeline);
}

function drawComparison() {
    const { pen, width, height } = beginDrawing(/** @type {HTMLCanvasElement} */ (byId("comparison").lastElementChild));
    const events = report.score.events;
    const lastBeat = events.length ? Math.max(events[events.length - 1].beat, 1) : 1;
    const xOf = (/** @type {number} */ beat) => MARGIN + (width - MARGIN - 8) * beat / lastBeat;
    const yOf = drawTempoScale(pen, [20, height - 20], width, tempoRange(report.takes.flatMap(take => take.passages)));
    const step = roundStep(70 * lastBeat / width);
    for (let beat = 0; xOf(beat) < width - 20; beat += step) {
        pen.fillText(String(Number(beat.toFixed(2))), xOf(beat), height - 8);
    }
    let labelsEnd = -Infinity;
    for (const event of events.filter(each => each.labels.length)) {
        if (xOf(event.beat) > labelsEnd) {
            stroke(pen, COLOURS.line, [[xOf(event.beat), 2], [xOf(event.beat), height - 20]]);
            pen.fillText(caption(event), xOf(event.beat) + 4, 9);
            labelsEnd = xOf(event.beat) + 12 + pen.measureText(caption(event)).width;
        }
    }
    report.takes.forEach((take, i) => stroke(pen, TAKE_COLOURS[i % TAKE_COLOURS.length], take.passages.flatMap(({ index, bpm }) => (
        bpm === null || !events[index - 1] ? [] : [[xOf(events[index - 1].beat), yOf(bpm)]])), 2));
}

document.title = `${report.score.title}: rehearsal report`;
byId("title").textContent = report.score.title;
if (report.takes.length > 1) {
    byId("comparison").hidden = false;
    report.takes.forEach((take, i) => {
        make(byId("comparison").children[1], "span", `━ ${take.name}`).style.color = TAKE_COLOURS[i % TAKE_COLOURS.length];
    });
    addEventListener("resize", drawComparison);
}
report.takes.forEach(showTake);
// The page may have gained a scroll bar since the first pictures were drawn.
dispatchEvent(new Event("resize"));

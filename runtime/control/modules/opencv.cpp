// The video module: the only code that links OpenCV.
extern "C" {
#include "runtime/control/video_module.h"
}

#include <opencv2/core/utils/logger.hpp>
#include <opencv2/imgproc.hpp>
#include <opencv2/video/background_segm.hpp>
#include <opencv2/video/tracking.hpp>
#include <opencv2/videoio.hpp>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>

struct VideoSource {
    cv::VideoCapture capture;
    cv::Mat frame;
    cv::Mat picture; // small and smoothed
};

struct VideoMemory {
    cv::Mat previous;
    cv::Ptr<cv::BackgroundSubtractorMOG2> background;
    cv::Rect box; // of the last blob
    double last_area = 0;
    double usual_area = 0; // over the last few pictures
};

namespace
{

constexpr int PICTURE_PIXELS = 320; // along its longer side
// Something that stands still joins the background after about fifty frames.
constexpr double LEARNING_RATE = 0.002;
constexpr double SMALLEST_AREA = 0.0005;
// A blob is changing shape while its area is this far from what it was.
constexpr double RESHAPING = 0.05;
constexpr double AREA_MEMORY = 0.85;

template <typename Work> auto guarded(Work work) noexcept -> decltype(work())
{
    try {
        return work();
    } catch (...) {
        return decltype(work())();
    }
}

VideoSource *open_source(const char *path, int32_t device)
{
    return guarded([&]() -> VideoSource * {
        setenv("OPENCV_FFMPEG_LOGLEVEL", "-8", 0);
        cv::utils::logging::setLogLevel(cv::utils::logging::LOG_LEVEL_SILENT);
        cv::setNumThreads(0); // leaves the other cores to the sound
        auto source = std::make_unique<VideoSource>();
        if (path ? !source->capture.open(path, cv::CAP_FFMPEG)
                 : !source->capture.open(device, cv::CAP_V4L2)) {
            return nullptr;
        }
        if (!path) {
            source->capture.set(cv::CAP_PROP_BUFFERSIZE, 2); // old frames are dropped, not queued
        }
        return source.release();
    });
}

void close_source(VideoSource *source)
{
    delete source;
}

double frame_rate_hz(VideoSource *source)
{
    return guarded([&] { return source->capture.get(cv::CAP_PROP_FPS); });
}

// The count is an estimate in some formats, so only nine tenths of it are asked for.
bool is_whole(VideoSource *source)
{
    return guarded([&] {
        const double late_frame =
            std::floor(0.9 * source->capture.get(cv::CAP_PROP_FRAME_COUNT)) - 1;
        if (late_frame < 1) {
            return true;
        }
        source->capture.set(cv::CAP_PROP_POS_FRAMES, late_frame);
        return source->capture.grab() && source->capture.get(cv::CAP_PROP_POS_FRAMES) >= late_frame;
    });
}

bool grab(VideoSource *source, double *time_s)
{
    return guarded([&] {
        const bool grabbed = source->capture.grab();
        *time_s = source->capture.get(cv::CAP_PROP_POS_MSEC) / 1000;
        return grabbed;
    });
}

bool develop(VideoSource *source)
{
    return guarded([&] {
        if (!source->capture.retrieve(source->frame) || source->frame.type() != CV_8UC3) {
            return false;
        }
        const cv::Size size = source->frame.size();
        const double scale =
            std::min(1.0, 1.0 * PICTURE_PIXELS / std::max(size.width, size.height));
        cv::resize(source->frame, source->picture, cv::Size(), scale, scale, cv::INTER_AREA);
        cv::GaussianBlur(source->picture, source->picture, cv::Size(5, 5), 0);
        return true;
    });
}

VideoMemory *new_memory()
{
    return new (std::nothrow) VideoMemory;
}

void free_memory(VideoMemory *memory)
{
    delete memory;
}

// Keeps `picture`, and returns the one kept before it if that has the same size.
cv::Mat exchange(VideoMemory *memory, const cv::Mat &picture)
{
    cv::Mat previous = memory->previous;
    memory->previous = picture.clone();
    return previous.size() == picture.size() ? previous : cv::Mat();
}

// Each pixel's largest change in any colour.
cv::Mat change_between(const cv::Mat &before, const cv::Mat &after)
{
    cv::Mat difference;
    std::array<cv::Mat, 3> colours;
    cv::absdiff(before, after, difference);
    cv::split(difference, colours.data());
    return cv::max(colours[0], cv::Mat(cv::max(colours[1], colours[2])));
}

template <typename Value> double median_of(std::vector<Value> values)
{
    const auto middle = values.begin() + static_cast<ptrdiff_t>(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

// MOG2 learns a pixel's variance as slowly as its colour, so it is told the noise to begin with.
void start_background(VideoMemory *memory, const cv::Mat &first, double noise, double threshold)
{
    const double variance = std::max(15.0, 1.5 * noise * noise);
    cv::Mat mask;
    memory->background = cv::createBackgroundSubtractorMOG2(500, threshold * threshold, false);
    memory->background->setVarInit(variance);
    memory->background->setVarMax(5 * variance);
    memory->background->apply(first, mask, 1);
}

double mean_square(const cv::Mat &image)
{
    return cv::norm(image, cv::NORM_L2SQR) / static_cast<double>(image.total());
}

bool is_same_place(const cv::Rect &a, const cv::Rect &b)
{
    return 2 * (a & b).area() > (a | b).area();
}

struct Choice {
    cv::Rect box;    // empty if there is no contour
    bool is_another; // than the last one, which is still there
};

// Where something stood in the first frame, the background now has a hole as large as the thing.
// So a contour that moves beats any that does not, and next comes the one that was chosen last.
Choice choose_contour(const cv::Mat &mask, const cv::Mat &change, const cv::Rect &last,
                      VideoBlob *blob)
{
    std::vector<std::vector<cv::Point>> contours;
    cv::findContours(mask, contours, cv::RETR_EXTERNAL, cv::CHAIN_APPROX_SIMPLE);
    const double restlessness = 2 * mean_square(change);
    double best = 0;
    cv::Rect box;
    bool is_last_there = false;
    for (const auto &contour : contours) {
        const cv::Moments moments = cv::moments(contour);
        const double area = moments.m00 / static_cast<double>(mask.total());
        if (area < SMALLEST_AREA) {
            continue;
        }
        const cv::Rect bounds = cv::boundingRect(contour);
        const bool moves = mean_square(change(bounds)) > restlessness;
        const bool is_last = is_same_place(bounds, last);
        const double rank = area + (moves ? 2 : is_last ? 1 : 0);
        is_last_there |= is_last;
        if (rank > best) {
            best = rank;
            box = bounds;
            *blob = {(moments.m10 / moments.m00 + 0.5) / mask.cols,
                     (moments.m01 / moments.m00 + 0.5) / mask.rows,
                     area,
                     1.0 * mask.rows / mask.cols,
                     false,
                     {0, 0}};
        }
    }
    return {box, is_last_there && !is_same_place(box, last)};
}

// Tracks the pixels of `box` that changed most back into the earlier picture, and takes the median.
bool measure_shift(const cv::Mat &before, const cv::Mat &after, const cv::Mat &change,
                   const cv::Rect &box, double *shift)
{
    constexpr size_t POINTS = 24;
    double most = 0;
    std::vector<cv::Point> changed;
    cv::minMaxLoc(change(box), nullptr, &most);
    cv::findNonZero(change(box) >= 0.6 * most, changed);
    std::vector<cv::Point2f> ends;
    for (size_t i = 0; i < changed.size(); i += 1 + changed.size() / POINTS) {
        ends.emplace_back(changed[i] + box.tl());
    }
    std::vector<cv::Point2f> starts;
    std::vector<uint8_t> is_found;
    cv::calcOpticalFlowPyrLK(after, before, ends, starts, is_found, cv::noArray());
    std::array<std::vector<float>, 2> moves;
    for (size_t i = 0; i < ends.size(); ++i) {
        if (is_found[i]) {
            moves[0].push_back(ends[i].x - starts[i].x);
            moves[1].push_back(ends[i].y - starts[i].y);
        }
    }
    for (size_t axis = 0; axis < 2 && !moves[0].empty(); ++axis) {
        shift[axis] = median_of(moves[axis]) / after.cols;
    }
    return !moves[0].empty();
}

// Notes the area, and tells whether it has leapt, or has been creeping.
bool is_reshaped(VideoMemory *memory, double area)
{
    const double change =
        std::max(std::abs(area - memory->last_area), std::abs(area - memory->usual_area));
    memory->last_area = area;
    memory->usual_area = area + AREA_MEMORY * (memory->usual_area - area);
    return change > RESHAPING * area;
}

bool find_blob(VideoMemory *memory, VideoSource *source, double threshold, VideoBlob *blob)
{
    return guarded([&] {
        const cv::Mat previous = exchange(memory, source->picture);
        if (previous.empty()) {
            memory->background.reset();
            return false;
        }
        const cv::Mat change = change_between(previous, source->picture);
        if (!memory->background) {
            // Most of a picture is background, so the median change is its noise.
            const double noise =
                median_of<uint8_t>({change.begin<uint8_t>(), change.end<uint8_t>()});
            start_background(memory, previous, noise, threshold);
        }
        cv::Mat mask;
        memory->background->apply(source->picture, mask, LEARNING_RATE);
        const cv::Mat brush = cv::getStructuringElement(cv::MORPH_RECT, cv::Size(5, 5));
        cv::erode(mask, mask, brush, cv::Point(-1, -1), 1, cv::BORDER_CONSTANT, 0);
        cv::dilate(mask, mask, brush);
        const Choice choice = choose_contour(mask, change, memory->box, blob);
        memory->box = choice.box;
        if (choice.box.empty()) {
            memory->last_area = memory->usual_area = 0;
            return false;
        }
        blob->has_shift = (is_reshaped(memory, blob->area) || choice.is_another) &&
                          measure_shift(previous, source->picture, change, choice.box, blob->shift);
        return true;
    });
}

cv::Mat region_of(const cv::Mat &image, const double *region)
{
    const cv::Point first(cvFloor(region[0] * image.cols), cvFloor(region[1] * image.rows));
    const cv::Point last(cvCeil(region[2] * image.cols), cvCeil(region[3] * image.rows));
    return image(cv::Rect(first, last));
}

double motion(VideoMemory *memory, VideoSource *source, const double *region, double threshold)
{
    return guarded([&] {
        const cv::Mat picture = region_of(source->picture, region);
        const cv::Mat previous = exchange(memory, picture);
        return previous.empty()
                   ? 0
                   : cv::countNonZero(change_between(previous, picture) > 255 * threshold) /
                         static_cast<double>(picture.total());
    });
}

void flow(VideoMemory *memory, VideoSource *source, const double *region, double *means)
{
    std::fill_n(means, 3, 0.0);
    guarded([&] {
        cv::Mat grey;
        cv::cvtColor(source->picture, grey, cv::COLOR_BGR2GRAY);
        cv::resize(grey, grey, cv::Size(), 0.5, 0.5, cv::INTER_AREA);
        const cv::Mat previous = exchange(memory, grey);
        if (previous.empty()) {
            return;
        }
        cv::Mat field;
        std::array<cv::Mat, 3> parts;
        cv::calcOpticalFlowFarneback(previous, grey, field, 0.5, 3, 13, 3, 5, 1.1, 0);
        cv::split(region_of(field, region), parts.data());
        cv::magnitude(parts[0], parts[1], parts[2]);
        for (size_t i = 0; i < parts.size(); ++i) {
            means[i] = cv::mean(parts[i])[0] / grey.cols;
        }
    });
}

} // namespace

extern "C" __attribute__((visibility("default"))) const VideoModule colla_video_module = {
    open_source, close_source, frame_rate_hz, is_whole, grab, develop,
    new_memory,  free_memory,  find_blob,     motion,   flow};

// SPDX-License-Identifier: GPL-2.0-only
/*
 * Draws a capture in the terminal. Each row begins just before an edge, so idle time is skipped.
 */

#include <langinfo.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <unistd.h>

#include "scope.h"

#define DEFAULT_COLUMNS	80
#define MIN_COLUMNS	20
/* The height limit of the drawing, unless the user has chosen the scale. */
#define MAX_LINES	24
#define LEAD_COLUMNS	2
/* Up to one in this many pulses may be too short to show at the automatic scale. */
#define SHORT_PULSE_DIVISOR	10
#define UNSEEN_NAME	"unseen"

enum glyph { GLYPH_LOW, GLYPH_HIGH, GLYPH_RISE, GLYPH_FALL, GLYPH_EDGES, GLYPH_UNSEEN, GLYPHS };

static const char *const ascii_glyphs[GLYPHS] = { "_", "-", "/", "\\", "#", "?" };
static const char *const utf8_glyphs[GLYPHS] = { "▁", "▔", "╱", "╲", "█", "░" };

struct canvas {
	const struct capture *capture;
	const char *const *glyphs;
	int name_width;
	unsigned int columns;
	uint64_t column_ns;
};

/* A summary of one pin during one column. */
struct cell {
	unsigned int edges;
	bool level;
	bool seen;
	bool unseen;
};

/* Returns the index of the last change at or before @time. */
static size_t change_at(const struct trace *trace, uint64_t time)
{
	size_t low = 0, high = trace->count, middle;

	while (high - low > 1) {
		middle = (low + high) / 2;
		if (trace->changes[middle].time <= time)
			low = middle;
		else
			high = middle;
	}

	return low;
}

static struct cell find_cell(const struct trace *trace, uint64_t from, uint64_t to)
{
	const struct change *change;
	struct cell cell = { };
	size_t i;

	for (i = change_at(trace, from); i < trace->count && trace->changes[i].time < to; i++) {
		change = &trace->changes[i];
		if (i && change->time >= from && change->level != change[-1].level)
			cell.edges++;
		cell.level = change->level;
		cell.seen |= change->seen;
		cell.unseen |= !change->seen;
	}

	return cell;
}

static enum glyph cell_glyph(struct cell cell)
{
	if (cell.edges > 1)
		return GLYPH_EDGES;
	if (cell.edges)
		return cell.level ? GLYPH_RISE : GLYPH_FALL;
	if (!cell.seen)
		return GLYPH_UNSEEN;

	return cell.level ? GLYPH_HIGH : GLYPH_LOW;
}

/* Returns the time of the first edge on any pin at or after @time, or UINT64_MAX. */
static uint64_t next_edge(const struct capture *capture, uint64_t time)
{
	uint64_t first = UINT64_MAX;
	const struct trace *trace;
	size_t i;

	for (trace = capture->traces; trace < capture->traces + capture->count; trace++) {
		for (i = MAX(change_at(trace, time), 1); i < trace->count; i++) {
			if (trace->changes[i].time >= time &&
			    trace->changes[i].level != trace->changes[i - 1].level) {
				first = MIN(first, trace->changes[i].time);
				break;
			}
		}
	}

	return first;
}

static void draw_ruler(const struct canvas *canvas, uint64_t start)
{
	uint64_t trigger = canvas->capture->trigger_ns;
	char text[TIME_TEXT_SIZE];

	printf("%*s ", canvas->name_width, "");
	if (start < trigger)
		printf("-%s\n", format_time(text, trigger - start));
	else
		printf("+%s\n", format_time(text, start - trigger));
}

/*
 * Draws all pins from @start. A gap that covers only part of a column is marked on an extra line.
 */
static void draw_row(const struct canvas *canvas, uint64_t start)
{
	const struct capture *capture = canvas->capture;
	char *marks = memset(resize_array(NULL, canvas->columns, 1), 0, canvas->columns);
	unsigned int i, column, marked = 0;
	struct cell cell;
	uint64_t from;

	draw_ruler(canvas, start);
	for (i = 0; i < capture->count; i++) {
		printf("%*s ", canvas->name_width, capture->traces[i].name);
		for (column = 0, from = start; column < canvas->columns &&
		     from <= capture->length_ns;
		     column++, from += canvas->column_ns) {
			cell = find_cell(&capture->traces[i], from, from + canvas->column_ns);
			fputs(canvas->glyphs[cell_glyph(cell)], stdout);
			if (cell.unseen && cell.seen) {
				marks[column] = true;
				marked = MAX(marked, column + 1);
			}
		}
		putchar('\n');
	}

	if (marked) {
		printf("%*s ", canvas->name_width, UNSEEN_NAME);
		for (column = 0; column < marked; column++)
			fputs(marks[column] ? canvas->glyphs[GLYPH_UNSEEN] : " ", stdout);
		putchar('\n');
	}
	free(marks);
}

static int compare_lengths(const void *a, const void *b)
{
	uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;

	if (x < y)
		return -1;

	return x > y;
}

/* Returns the 10th percentile of the pulse lengths, or UINT64_MAX if there is no pulse. */
static uint64_t short_pulse_ns(const struct trace *trace)
{
	uint64_t *lengths = resize_array(NULL, trace->edges, sizeof(*lengths)), last = 0, length;
	size_t count = 0, i;

	for (i = 1; i < trace->count; i++) {
		if (trace->changes[i].level == trace->changes[i - 1].level)
			continue;
		if (last)
			lengths[count++] = trace->changes[i].time - last;
		last = trace->changes[i].time;
	}

	qsort(lengths, count, sizeof(*lengths), compare_lengths);
	length = count ? lengths[count / SHORT_PULSE_DIVISOR] : UINT64_MAX;
	free(lengths);

	return length;
}

/* Rounds @ns down to the series 1, 2, 5, 10, 20... With @up, returns the next higher value. */
static uint64_t round_scale(uint64_t ns, bool up)
{
	static const unsigned int steps[] = { 1, 2, 5, 10 };
	uint64_t decade = 1;
	size_t i = 0;

	while (decade * 10 <= ns)
		decade *= 10;
	while (decade * steps[i + 1] <= ns)
		i++;

	if (up)
		i++;

	return decade * steps[i];
}

/*
 * Returns the time per column. The capture is fitted into one row, unless that would hide the
 * short pulses.
 */
static uint64_t choose_scale(const struct canvas *canvas)
{
	const struct capture *capture = canvas->capture;
	uint64_t ns = round_scale(capture->length_ns / (canvas->columns - LEAD_COLUMNS), true);
	unsigned int i;

	for (i = 0; i < capture->count; i++)
		if (short_pulse_ns(&capture->traces[i]) < ns + ns / 8)
			ns = round_scale(short_pulse_ns(&capture->traces[i]) * 7 / 8, false);

	return ns;
}

static void canvas_init(struct canvas *canvas, const struct capture *capture)
{
	struct winsize size = { };
	unsigned int i;

	*canvas = (struct canvas){
		.capture = capture,
		.glyphs = ascii_glyphs,
		.name_width = strlen(UNSEEN_NAME),
	};
	setlocale(LC_CTYPE, "");
	if (!strcmp(nl_langinfo(CODESET), "UTF-8"))
		canvas->glyphs = utf8_glyphs;

	for (i = 0; i < capture->count; i++)
		canvas->name_width = MAX(canvas->name_width, (int)strlen(capture->traces[i].name));
	ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
	canvas->columns = MAX((size.ws_col ?: DEFAULT_COLUMNS) - canvas->name_width - 2,
			      MIN_COLUMNS);
}

/* Returns the start of a row that shows the first edge at or after @time, or UINT64_MAX. */
static uint64_t next_row(const struct canvas *canvas, uint64_t time)
{
	uint64_t edge = next_edge(canvas->capture, time), lead = LEAD_COLUMNS * canvas->column_ns;

	return edge == UINT64_MAX ? edge : edge - MIN(edge - time, lead);
}

/*
 * Returns the start of the first of @rows rows. Normally the drawing starts at the trigger. If the
 * trigger is in the second half of the capture, the lead-up matters more, so the drawing ends
 * there.
 */
static uint64_t first_row(const struct canvas *canvas, unsigned int rows)
{
	const struct capture *capture = canvas->capture;
	uint64_t row_ns = canvas->columns * canvas->column_ns, start = next_row(canvas, 0);
	uint64_t ahead = start;
	unsigned int shown = 0;

	if (start == UINT64_MAX)
		return 0;

	if (capture->trigger_ns < capture->length_ns / 2)
		rows = 1;
	while ((ahead = next_row(canvas, ahead + row_ns)) <= capture->trigger_ns)
		if (++shown >= rows)
			start = next_row(canvas, start + row_ns);

	return start;
}

/* If @column_ns is 0, chooses the scale and draws one screen. Otherwise draws every edge. */
void draw_capture(const struct capture *capture, uint64_t column_ns)
{
	unsigned int rows = MAX_LINES / (capture->count + 1);
	char text[TIME_TEXT_SIZE];
	struct canvas canvas;
	uint64_t start;
	bool partial;

	canvas_init(&canvas, capture);
	canvas.column_ns = column_ns ?: choose_scale(&canvas);
	if (column_ns) {
		rows = UINT_MAX;
		start = next_row(&canvas, 0);
		if (start == UINT64_MAX)
			start = 0;
	} else {
		start = first_row(&canvas, rows);
	}
	partial = next_edge(capture, 0) < start;

	do {
		draw_row(&canvas, start);
		start = next_row(&canvas, start + canvas.columns * canvas.column_ns);
	} while (start != UINT64_MAX && --rows);

	printf("\nA column is %s; %s is several edges, and %s was not seen.\n",
	       format_time(text, canvas.column_ns), canvas.glyphs[GLYPH_EDGES],
	       canvas.glyphs[GLYPH_UNSEEN]);
	if (partial || start != UINT64_MAX)
		puts("There are more edges. --scale draws them all, and --output saves them.");
}

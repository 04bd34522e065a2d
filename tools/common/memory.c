// SPDX-License-Identifier: GPL-2.0-only
/*
 * Allocates arrays and formats strings, without errors for the caller to handle.
 */

#include <err.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "common.h"

/* Like reallocarray(), but exits if memory runs out. */
void *resize_array(void *array, size_t count, size_t size)
{
	array = reallocarray(array, count ?: 1, size);
	if (!array)
		errx(EXIT_FAILURE, "there is too little memory; close other programs");

	return array;
}

/* Like asprintf(), but returns the string, and exits if memory runs out. The caller may free it. */
char *format_text(const char *format, ...)
{
	va_list args;
	char *text;
	int len;

	va_start(args, format);
	len = vasprintf(&text, format, args);
	va_end(args);
	if (len < 0)
		errx(EXIT_FAILURE, "there is too little memory; close other programs");

	return text;
}

/* Like snprintf(), but without the compiler's warning, for text that may be truncated. */
void set_text(char *text, size_t size, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(text, size, format, args);
	va_end(args);
}

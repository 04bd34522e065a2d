// SPDX-License-Identifier: GPL-2.0-only
/*
 * Edits a boot configuration file as a list of lines. Unchanged lines are kept byte for byte.
 */

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "overlays.h"

#define UTF8_MARK	"\xef\xbb\xbf"
#define BACKUP_SUFFIX	".fewwire-backup"

static struct config_line *insert_line(struct boot_config *config, size_t before)
{
	struct config_line *line;

	config->lines = resize_array(config->lines, config->line_count + 1, sizeof(*line));
	line = &config->lines[before];
	memmove(line + 1, line, (config->line_count - before) * sizeof(*line));
	config->line_count++;

	return line;
}

/* Splits @config->original into @config->lines. */
void config_split_lines(struct boot_config *config)
{
	const char *text = config->original, *ending;
	size_t len;

	config->byte_order_mark = strncmp(text, UTF8_MARK, strlen(UTF8_MARK)) ? "" : UTF8_MARK;
	for (text += strlen(config->byte_order_mark); *text; text += len + strlen(ending)) {
		len = strcspn(text, "\n");
		ending = text[len] ? "\n" : "";
		if (text[len] && len && text[len - 1] == '\r') {
			ending = "\r\n";
			len--;
		}
		*insert_line(config, config->line_count) = (struct config_line){
			.text = format_text("%.*s", (int)len, text),
			.ending = ending,
		};
	}
}

struct instance *config_add_instance(struct boot_config *config, const struct overlay *overlay,
				     size_t line)
{
	struct instance *instance;

	config->instances = resize_array(config->instances, config->instance_count + 1,
					 sizeof(*instance));
	instance = &config->instances[config->instance_count++];
	*instance = (struct instance){ .overlay = overlay, .first_line = line, .last_line = line };

	return instance;
}

/*
 * If @line is "@key=VALUE", returns a copy of VALUE without any trailing comment. Otherwise NULL.
 */
char *config_setting(const struct config_line *line, const char *key)
{
	const char *text = line->text + strspn(line->text, " \t");
	int len;

	if (line->removed || strncmp(text, key, strlen(key)) || text[strlen(key)] != '=')
		return NULL;

	text += strlen(key) + 1;
	len = strcspn(text, "#");
	while (len && isspace((unsigned char)text[len - 1]))
		len--;

	return format_text("%.*s", len, text);
}

/*
 * Inserts a line with the same line ending as the file's first line, and updates the line indexes
 * of the instances.
 */
void config_insert(struct boot_config *config, size_t before, const char *text)
{
	const char *ending = config->line_count && *config->lines->ending ? config->lines->ending :
									    "\n";
	struct instance *instance;

	if (before && !*config->lines[before - 1].ending)
		config->lines[before - 1].ending = ending;
	*insert_line(config, before) = (struct config_line){
		.text = format_text("%s", text),
		.ending = ending,
		.added = true,
	};

	for (instance = config->instances; instance < config->instances + config->instance_count;
	     instance++) {
		if (instance->first_line >= before)
			instance->first_line++;
		if (instance->last_line >= before)
			instance->last_line++;
	}
}

void config_comment_out(struct boot_config *config, size_t index)
{
	config->lines[index].removed = true;
	config_insert(config, index + 1, format_text("#%s", config->lines[index].text));
}

static char *join_lines(const struct boot_config *config, size_t *len)
{
	const struct config_line *line;
	char *text;
	FILE *file;

	file = open_memstream(&text, len);
	if (!file)
		fail_errno(config->path, errno);

	fputs(config->byte_order_mark, file);
	for (line = config->lines; line < config->lines + config->line_count; line++)
		if (!line->removed)
			fprintf(file, "%s%s", line->text, line->ending);
	if (fclose(file))
		fail_errno(config->path, errno);

	return text;
}

bool config_changed(const struct boot_config *config)
{
	size_t len;

	return strcmp(join_lines(config, &len), config->original);
}

static void json_lines(const struct boot_config *config, const char *key, bool added)
{
	const struct config_line *line;

	json_array(key);
	for (line = config->lines; line < config->lines + config->line_count; line++)
		if (added ? line->added : line->removed)
			json_string(NULL, line->text);
	json_end();
}

void config_print_change(const struct boot_config *config, bool json)
{
	const struct boot_config unchanged = { };
	const struct config_line *line;
	bool changed = config_changed(config);

	if (json) {
		json_string("config", config->path);
		json_lines(changed ? config : &unchanged, "removed", false);
		json_lines(changed ? config : &unchanged, "added", true);
		return;
	}

	printf("%s%s\n", config->path, changed ? ":" : " needs no change.");
	for (line = config->lines; changed && line < config->lines + config->line_count; line++)
		if (line->added || line->removed)
			printf("  %c %s\n", line->added ? '+' : '-', line->text);
}

/* Saves a backup and then the file. Returns the backup's path, or NULL if nothing has changed. */
char *config_save(const struct boot_config *config)
{
	char *backup = format_text("%s" BACKUP_SUFFIX, config->path), *text;
	size_t len;

	if (!config_changed(config))
		return NULL;

	text = join_lines(config, &len);
	replace_file(backup, config->original, config->original_len);
	replace_file(config->path, text, len);

	return backup;
}

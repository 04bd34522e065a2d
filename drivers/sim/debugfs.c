// SPDX-License-Identifier: GPL-2.0-only
/*
 * The debugfs files that simctl uses. <linux/fewwire-sim.h> describes their formats.
 */

#include <linux/debugfs.h>
#include <linux/device.h>
#include <linux/fewwire-sim.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "board.h"

#define SIM_REPLY_MAX	8192

struct sim_file {
	struct sim_board *board;
	/* Protects the reply from other threads that use the same descriptor. */
	struct mutex lock;
	struct seq_buf reply;
	loff_t read_pos;
	char text[SIM_REPLY_MAX];
};

static int sim_file_open(struct inode *inode, struct file *filp)
{
	struct sim_file *file = kzalloc(sizeof(*file), GFP_KERNEL);

	if (!file)
		return -ENOMEM;

	file->board = inode->i_private;
	mutex_init(&file->lock);
	seq_buf_init(&file->reply, file->text, sizeof(file->text));
	filp->private_data = file;

	return stream_open(inode, filp);
}

static int sim_file_release(struct inode *inode, struct file *filp)
{
	kfree(filp->private_data);

	return 0;
}

static ssize_t sim_file_read(struct file *filp, char __user *buf, size_t size, loff_t *pos)
{
	struct sim_file *file = filp->private_data;

	guard(mutex)(&file->lock);

	return simple_read_from_buffer(buf, size, &file->read_pos, file->text,
				       seq_buf_used(&file->reply));
}

static struct seq_buf *sim_file_new_reply(struct sim_file *file)
{
	seq_buf_clear(&file->reply);
	file->read_pos = 0;

	return &file->reply;
}

static ssize_t sim_control_write(struct file *filp, const char __user *buf, size_t size,
				 loff_t *pos)
{
	struct sim_file *file = filp->private_data;
	struct seq_buf *reply;
	char *line;
	int ret;

	guard(mutex)(&file->lock);

	reply = sim_file_new_reply(file);
	if (size > SIM_COMMAND_MAX)
		return -E2BIG;

	line = memdup_user_nul(buf, size);
	if (IS_ERR(line))
		return PTR_ERR(line);

	ret = sim_command(file->board, line, reply);
	kfree(line);
	if (ret)
		return ret;

	return size;
}

static ssize_t sim_replay_write(struct file *filp, const char __user *buf, size_t size,
				loff_t *pos)
{
	struct sim_file *file = filp->private_data;
	struct seq_buf *reply;
	void *request;
	int ret;

	guard(mutex)(&file->lock);

	reply = sim_file_new_reply(file);
	if (size > struct_size_t(struct sim_replay, samples, SIM_SAMPLES_MAX) +
		   (SIM_REPLAY_NETS_MAX - 1) * SIM_NAME_MAX)
		return -E2BIG;

	request = vmemdup_user(buf, size);
	if (IS_ERR(request))
		return PTR_ERR(request);

	ret = sim_replay(file->board, request, size, reply);
	kvfree(request);
	if (ret)
		return ret;

	return size;
}

static ssize_t sim_trace_read(struct file *filp, char __user *buf, size_t size, loff_t *pos)
{
	struct sim_board *board = filp->private_data;
	struct sim_trace *trace = &board->trace;

	guard(mutex)(&board->control_lock);

	if (trace->running)
		return -EBUSY;

	return simple_read_from_buffer(buf, size, pos, trace->samples,
				       trace->count * sizeof(*trace->samples));
}

static const struct file_operations sim_control_fops = {
	.owner = THIS_MODULE,
	.open = sim_file_open,
	.release = sim_file_release,
	.read = sim_file_read,
	.write = sim_control_write,
};

static const struct file_operations sim_replay_fops = {
	.owner = THIS_MODULE,
	.open = sim_file_open,
	.release = sim_file_release,
	.read = sim_file_read,
	.write = sim_replay_write,
};

static const struct file_operations sim_trace_fops = {
	.owner = THIS_MODULE,
	.open = simple_open,
	.read = sim_trace_read,
};

static void sim_debugfs_remove(void *dir)
{
	debugfs_remove(dir);
}

int sim_debugfs_init(struct sim_board *board)
{
	struct dentry *dir = debugfs_create_dir(SIM_DEBUGFS, NULL);

	debugfs_create_file("control", 0600, dir, board, &sim_control_fops);
	debugfs_create_file("replay", 0600, dir, board, &sim_replay_fops);
	debugfs_create_file("trace", 0400, dir, board, &sim_trace_fops);

	return devm_add_action_or_reset(board->dev, sim_debugfs_remove, dir);
}

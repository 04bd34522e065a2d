/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The registers of the NEC uPD72042A and uPD72042B, and the state that the driver's files share.
 *
 * The chip's transmission buffer (TBF) and reception buffer (RBF) each hold a whole frame, and
 * the driver accesses them only between frames. Host latency can therefore delay a frame or make
 * the chip refuse one, but cannot cut one short, unless the user lets RBF hold several frames.
 *
 * The chip reports the start and the end of a frame with a return code, which the next code can
 * overwrite before the driver reads it. The driver therefore relies on the flags (FLG) and on the
 * buffers' byte counts, and uses the return codes only for additional information.
 *
 * Register names, and chapter and table numbers, are those of NEC's data sheet for the chip.
 *
 * The functions declared here, and their helpers, need chip->lock unless they say otherwise.
 * They return -EIO if the chip has failed.
 */
#ifndef _IEBUS_UPD72042_H
#define _IEBUS_UPD72042_H

#include <linux/bits.h>
#include <linux/completion.h>
#include <linux/delay.h>
#include <linux/iebus.h>
#include <linux/mutex.h>
#include <linux/spi/spi.h>
#include <linux/wait.h>

/* The write registers (chapter 4). */
#define UPD_CTR			0x0		/* control */
#define UPD_CTR_REEN		BIT(4)		/* enable reception */
#define UPD_CTR_SRST		BIT(3)		/* software reset */
#define UPD_CTR_STREQ		BIT(0)		/* request standby */
#define UPD_CMR			0x1		/* command */
#define UPD_CMR_IRS		BIT(2)		/* no interrupt when a frame begins */
#define UPD_CMR_MFC		BIT(1)		/* RBF holds several frames */
#define UPD_CMR_DERC		BIT(0)		/* issue a code for a missed broadcast */
#define UPD_UAR1		0x2		/* our address, and these "condition code" bits */
#define UPD_UAR1_MODE		GENMASK(3, 2)
#define UPD_UAR1_CAN_SEND	BIT(0)		/* enable slave transmission */
#define UPD_SAR1		0x4		/* the slave address of our frame */
#define UPD_MCR			0x6		/* our frame's control code, and these bits */
#define UPD_MCR_UNICAST		BIT(7)
#define UPD_MCR_RETRIES		GENMASK(6, 4)	/* after lost arbitration */
#define UPD_TBF			0xe		/* transmission buffer: the length, then the data */
#define UPD_TBF_SIZE		33

/* The read registers. */
#define UPD_STR			0x0		/* buffer status */
#define UPD_STR_TFL		BIT(7)		/* TBF is full */
#define UPD_STR_TEP		BIT(6)		/* TBF is empty */
#define UPD_STR_REP		BIT(4)		/* RBF is empty */
#define UPD_STR_DEFINED		GENMASK(7, 4)
#define UPD_FLG			0x1		/* flags */
#define UPD_FLG_MARQ		BIT(6)		/* a master request is pending */
#define UPD_FLG_STRQ		BIT(5)		/* a slave transmission request is pending */
#define UPD_FLG_SLRE		BIT(4)		/* reception is enabled; cleared after each frame */
#define UPD_FLG_CEX		BIT(3)		/* a command is executing */
#define UPD_FLG_RAW		BIT(2)		/* runaway: the chip's microprogram has crashed */
#define UPD_FLG_STM		BIT(1)		/* standby */
#define UPD_FLG_IRQ		BIT(0)		/* interrupt request; cleared by reading FLG */
#define UPD_FLG_DEFINED		GENMASK(6, 0)
#define UPD_RDR1		0x2		/* the bytes that our read has put into RBF */
#define UPD_RDR2		0x3		/* the bytes that a write to us has put into RBF */
#define UPD_LOR1		0x4		/* the master that has locked us: low byte */
#define UPD_LOR2		0x5		/* the lock state, and that master's top bits */
#define UPD_LOR2_LOCKED		BIT(4)
#define UPD_LOR2_ADDRESS	GENMASK(3, 0)
#define UPD_DAR1		0x6		/* the master of the last missed broadcast */
#define UPD_RCR			0x8		/* return codes */
#define UPD_RCR_MARC		GENMASK(7, 4)	/* as master */
#define UPD_RCR_SLRC		GENMASK(3, 0)	/* as slave */
#define UPD_RBF			0xe		/* reception buffer */
#define UPD_RBF_HEADER		3		/* a frame's address, control code and length */
#define UPD_RBF_SIZE		40

/* The most bytes in one register access. */
#define UPD_MAX_BURST		UPD_RBF_SIZE

/* The values of CMR. The data sheet calls sending an offer "slave data transmission". */
enum upd72042_command {
	UPD_UNLOCK		= 0x01,
	UPD_MASTER_BEGIN	= 0x08,
	UPD_MASTER_RESUME	= 0x09,
	UPD_MASTER_ABORT	= 0x0a,
	UPD_OFFER_BEGIN		= 0x0b,
	UPD_OFFER_RESUME	= 0x0c,
	UPD_OFFER_ABORT		= 0x0d,
	UPD_STOP_RECEIVING	= 0x0f,
	UPD_CLEAR_TBF		= 0x10,
	UPD_CLEAR_RBF		= 0x20,
	UPD_LATCH_LOCK		= 0x40,
	UPD_SET_OPTIONS		= 0x80,	/* plus UPD_CMR_* */
};

/* A return code is a type of transfer plus the stage that it has reached (tables 4-2 to 4-9). */
#define UPD_CODE_TYPE(code)	((code) & 0xc)
#define UPD_CODE_STAGE(code)	((code) & 0x3)
#define UPD_NO_CODE		0xf

enum upd72042_code_type {
	UPD_SENDING		= 0x0,
	UPD_RECEIVING		= 0x4,
	UPD_RECEIVING_BROADCAST	= 0x8,
	UPD_MISSED_BROADCAST	= 0xc,	/* a complete code, with no stages */
};

enum upd72042_code_stage {
	UPD_BEGUN,		/* the frame has begun; such a code is called a start code */
	UPD_AT_BUFFER_END,	/* TBF is empty, or RBF is full */
	UPD_DONE,		/* the whole message has been transferred */
	UPD_ABORTED,		/* the frame has ended before the message did */
};

/* The start bit and the idle time before it together take fewer bit periods than this. */
#define UPD_START_BITS		8
/* The bits from the end of the start bit to the end of the master address, or of a data byte. */
#define UPD_BITS_TO_MASTER	13
#define UPD_BITS_TO_DATA(bytes)	(44 + 10 * (bytes))

/* How long to wait for the bus to become free, or for the chip to finish with a frame. */
#define UPD_BUS_TIMEOUT		HZ
/* How often to poll while we wait for an event, since a chip that has failed never interrupts. */
#define UPD_CHECK_MS		50

enum upd72042_state {
	UPD_OFF,	/* in standby, because it has no address */
	UPD_RUNNING,
	UPD_BROKEN,	/* it has failed, and needs a reset */
};

/**
 * struct upd72042_tbf - the message that is being sent through TBF, as master or as slave
 * @data: the message's bytes
 * @total: the message's length
 * @loaded: the number of bytes written to TBF, including any padding after the message
 * @taken: the number of bytes that the chip has taken from TBF. All but the last of them are
 *	known to have been acknowledged.
 */
struct upd72042_tbf {
	const u8 *data;
	unsigned int total;
	unsigned int loaded;
	unsigned int taken;
};

/**
 * struct upd72042_request - a frame that the chip sends as master
 * @frame: the frame's header and timestamp, and the data of a read
 * @rbf_bytes: after a read has ended, the number of its bytes that are still in RBF
 * @start_ns: when the frame was requested
 * @duration_ns: the time from the request until the driver saw that the frame had ended
 * @pending: the frame has not ended yet
 * @won: the frame's start code was seen, so it has won arbitration
 * @complete: the frame completed its message
 * @rbf_busy: another master's frame was in RBF during the request
 */
struct upd72042_request {
	struct iebus_frame frame;
	unsigned int rbf_bytes;
	u64 start_ns;
	u64 duration_ns;
	bool pending;
	bool won;
	bool complete;
	bool rbf_busy;
};

/**
 * struct upd72042_offer - data for a master to read
 * @len: the number of bytes, or 0 if there is no offer
 * @armed: the offer is in TBF, and the chip has been told to send it when asked
 * @read_ns: when a master last read a part of the offer, or 0 if none has
 * @data: the bytes
 */
struct upd72042_offer {
	unsigned int len;
	bool armed;
	u64 read_ns;
	u8 data[IEBUS_MAX_LEN];
};

/**
 * struct upd72042_reception - the state of other masters' writes to us
 * @frame: the latest frame
 * @rbf_bytes: the number of that frame's bytes that are still in RBF
 * @begun_ns: when the current frame began, or 0 if its start code was not seen
 * @broadcast: the current frame is a broadcast. Valid only if one of its return codes was seen.
 * @lost: a frame may have been lost since the last one that was passed to the core
 * @missed: the chip has missed a broadcast since its reset, so DAR1 and DAR2 are valid
 * @unfinished: the latest frame that did not complete its message
 * @discard: the remaining frames of that message must be dropped
 */
struct upd72042_reception {
	struct iebus_frame frame;
	unsigned int rbf_bytes;
	u64 begun_ns;
	bool broadcast;
	bool lost;
	bool missed;
	struct iebus_frame unfinished;
	bool discard;
};

/**
 * struct upd72042 - the driver's state for one chip
 * @spi: the SPI device
 * @ctlr: the controller in the IEBus core
 * @cd: the C/D pin, which is high for a control byte and low for data
 * @reset: the RESET pin, or NULL
 * @reverse: the SPI controller cannot shift LSB first, so the driver reverses each byte
 * @thread: the service thread, which handles the chip's interrupts or polls it
 * @wait: where the service thread sleeps
 * @kicked: the service thread must run again
 * @ended: completed when @request stops being pending
 * @lock: protects the chip's registers and the members below
 * @buf: a DMA-safe buffer for SPI transfers
 * @config: the configuration from the core
 * @options: the UPD_CMR_* bits that were set after the last reset
 * @bit_ns: the bit period
 * @state: whether the chip is off, running or broken
 * @suspended: the chip is in standby, whatever @state says, and must not be accessed
 * @irq_seen: FLG has shown an interrupt request since RCR was last read
 * @spurious: how often the service thread has woken since the chip's last interrupt request
 * @flags: FLG, as of the last upd72042_update_status()
 * @marc: the master return code, no older than @flags
 * @slrc: the slave return code, no older than @flags
 * @transferring: a transfer is in progress, and the chip has not failed since it began
 * @writing: that transfer is a write and is using TBF, so the offer must not be loaded
 * @tbf: the contents of TBF
 * @request: our latest frame as master
 * @offer: the data for other masters to read
 * @rx: the state of reception
 */
struct upd72042 {
	struct spi_device *spi;
	struct iebus_controller *ctlr;
	struct gpio_desc *cd;
	struct gpio_desc *reset;
	bool reverse;

	struct task_struct *thread;
	wait_queue_head_t wait;
	atomic_t kicked;
	struct completion ended;

	struct mutex lock; /* protects the chip and the members below */
	u8 *buf;
	struct iebus_config config;
	u8 options;
	u32 bit_ns;
	enum upd72042_state state;
	bool suspended;
	bool irq_seen;
	unsigned int spurious;
	u8 flags;
	u8 marc;
	u8 slrc;
	bool transferring;
	bool writing;
	struct upd72042_tbf tbf;
	struct upd72042_request request;
	struct upd72042_offer offer;
	struct upd72042_reception rx;
};

/* Return the shortest time that @bits bits can take, allowing for a clock that is 3% fast. */
static inline u64 upd72042_min_ns(const struct upd72042 *chip, unsigned int bits)
{
	return (u64)bits * (chip->bit_ns - chip->bit_ns / 32);
}

/* Return the most data fields in a frame, in the chip's mode. */
static inline unsigned int upd72042_fields(const struct upd72042 *chip)
{
	return iebus_max_fields(chip->config.mode);
}

/* Sleep for as long as one frame can take, allowing for a clock that is 3% slow. */
static inline void upd72042_sleep_one_frame(const struct upd72042 *chip)
{
	unsigned int bits = UPD_START_BITS + UPD_BITS_TO_DATA(upd72042_fields(chip));

	fsleep(bits * (chip->bit_ns + chip->bit_ns / 32) / NSEC_PER_USEC);
}

/* Wake the service thread. This needs no lock, and works in any context. */
static inline void upd72042_kick(struct upd72042 *chip)
{
	atomic_set(&chip->kicked, 1);
	wake_up(&chip->wait);
}

/* Return whether an SLRC value belongs to a unicast or a broadcast that the chip receives. */
static inline bool upd72042_is_rx_code(u8 code)
{
	return UPD_CODE_TYPE(code) == UPD_RECEIVING ||
	       UPD_CODE_TYPE(code) == UPD_RECEIVING_BROADCAST;
}

/* Return whether the chip was in the middle of receiving a frame when SLRC was last read. */
static inline bool upd72042_receiving(const struct upd72042 *chip)
{
	return upd72042_is_rx_code(chip->slrc) && UPD_CODE_STAGE(chip->slrc) < UPD_DONE;
}

/* Count a lost frame, and have the next frame flagged with IEBUS_MSG_AFTER_LOSS. */
static inline void upd72042_count_loss(struct upd72042 *chip, enum iebus_stat stat)
{
	iebus_count(chip->ctlr, stat);
	chip->rx.lost = true;
}

/* The files are listed from the lowest layer up. Each calls only the files listed before it. */

/* upd72042-fault.c */
__printf(2, 3) int upd72042_fault(struct upd72042 *chip, const char *fmt, ...);

/* upd72042-io.c */
int upd72042_io_init(struct upd72042 *chip, bool lsb_first);
int upd72042_read_burst(struct upd72042 *chip, u8 reg, u8 *data, size_t len);
int upd72042_write_burst(struct upd72042 *chip, u8 reg, const u8 *data, size_t len);
int upd72042_read(struct upd72042 *chip, u8 reg);
int upd72042_write(struct upd72042 *chip, u8 reg, u8 value);
int upd72042_read_address(struct upd72042 *chip, u8 reg);
int upd72042_write_address(struct upd72042 *chip, u8 reg, u16 address, u8 low_bits);
int upd72042_read_flags_raw(struct upd72042 *chip);
int upd72042_read_flags(struct upd72042 *chip);
int upd72042_command(struct upd72042 *chip, u8 command);

/* upd72042-power.c */
void upd72042_standby(struct upd72042 *chip);
int upd72042_wake(struct upd72042 *chip);
int upd72042_reset(struct upd72042 *chip);

/* upd72042-buffer.c */
int upd72042_tbf_begin(struct upd72042 *chip, const u8 *data, size_t len);
int upd72042_tbf_advance(struct upd72042 *chip);
int upd72042_rbf_count(struct upd72042 *chip, u8 reg, unsigned int *rbf_bytes);
int upd72042_rbf_drain(struct upd72042 *chip);

/* upd72042-status.c */
int upd72042_update_status(struct upd72042 *chip);

/* upd72042-receive.c */
int upd72042_receive_service(struct upd72042 *chip);
int upd72042_receive_enable(struct upd72042 *chip, bool on);

/* upd72042-offer.c */
bool upd72042_offer_in_use(const struct upd72042 *chip);
int upd72042_offer_withdraw(struct upd72042 *chip);
void upd72042_offer_rewind(struct upd72042 *chip);
int upd72042_offer_service(struct upd72042 *chip);
int upd72042_offer_replace(struct upd72042 *chip, const u8 *data, size_t len);

/* upd72042-service.c */
int upd72042_service(struct upd72042 *chip);
int upd72042_start(struct upd72042 *chip);
int upd72042_service_or_restart(struct upd72042 *chip);
int upd72042_thread(void *data);

/* upd72042-master.c */
int upd72042_transfer(void *priv, struct iebus_msg *msg);

#endif /* _IEBUS_UPD72042_H */

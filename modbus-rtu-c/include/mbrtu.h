/* Modbus for C: slave and master over RTU, and a slave over TCP. The manual is docs/c.md.
 *
 * - Each function returns a negative MBRTU_ code if it fails. Otherwise it returns MBRTU_OK, or the
 *   number that its comment names.
 * - A pointer is either null, which is an error, or good for all that it is said to point to.
 * - `now` is a counter of microseconds that wraps at 2^32. Read it anew for each call. It may
 *   step back by up to a second; an older one counts as 71 minutes ahead, and ends every wait.
 * - A `bool` is 0 or 1, also in an array.
 * - Zero a struct before you fill it in. Later versions add fields, for which zero changes nothing.
 * - Call the functions of one object from one thread or interrupt at a time. Leave the fields
 *   whose names end in an underscore alone.
 */

#ifndef MBRTU_H
#define MBRTU_H

/* cbindgen writes this file from the crate modbus-rtu-c. Do not edit it. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The `character_us` of a line. With its start, parity and stop bits, a character has 10 `bits` for
 * 8N1, and 11 for 8E1 and 8N2. */
#define MBRTU_CHARACTER_US(baud, bits) ((uint32_t)(((bits) * UINT32_C(1000000) - 1) / (baud) + 1))

/**
 * Success.
 */
#define MBRTU_OK 0

/**
 * A pointer is null.
 */
#define MBRTU_ERROR_NULL -1

/**
 * A length, a count or an index is out of range.
 */
#define MBRTU_ERROR_LENGTH -2

/**
 * Another argument or field has a value that is not allowed.
 */
#define MBRTU_ERROR_VALUE -3

/**
 * The object is not initialised, is running a callback, or is in no state for this call.
 */
#define MBRTU_ERROR_STATE -4

/**
 * The library was built without what this needs.
 */
#define MBRTU_ERROR_UNSUPPORTED -5

/**
 * The client does not speak Modbus TCP, or has stalled in a request. Close the connection.
 */
#define MBRTU_ERROR_STREAM -6

/**
 * The `poll_in` functions return this when no timer runs.
 */
#define MBRTU_NEVER 2147483647

/**
 * The table of bits that can be written.
 */
#define MBRTU_COILS 1

/**
 * The table of read-only bits.
 */
#define MBRTU_DISCRETE 2

/**
 * The table of registers that can be written.
 */
#define MBRTU_HOLDING 3

/**
 * The table of read-only registers.
 */
#define MBRTU_INPUT 4

/**
 * Exception 01.
 */
#define MBRTU_ILLEGAL_FUNCTION 1

/**
 * Exception 02.
 */
#define MBRTU_ILLEGAL_ADDRESS 2

/**
 * Exception 03.
 */
#define MBRTU_ILLEGAL_VALUE 3

/**
 * Exception 04.
 */
#define MBRTU_DEVICE_FAILURE 4

/**
 * Exception 06.
 */
#define MBRTU_DEVICE_BUSY 6

#if (defined(__linux__) || defined(_WIN32) || defined(__LP64__))
/**
 * Private. On a host, a master minds late replies for each unit on its own.
 */
#define MBRTU_MASTER_WORDS_ 221
#endif

#if !(defined(__linux__) || defined(_WIN32) || defined(__LP64__))
/**
 * Private.
 */
#define MBRTU_MASTER_WORDS_ 101
#endif

/**
 * The transaction is still running.
 */
#define MBRTU_PENDING -10

/**
 * No frame has left, so nothing has changed.
 */
#define MBRTU_NOT_SENT -11

/**
 * The slave answered with an exception, and nothing has changed.
 */
#define MBRTU_REFUSED -12

/**
 * A request that changes nothing got no good reply.
 */
#define MBRTU_FAILED -13

/**
 * A request that changes something got no good reply. It may have been carried out, so look at the
 * device before you send it again.
 */
#define MBRTU_OUTCOME_UNKNOWN -14

/**
 * A read that clears events did not deliver them. The slave may have cleared them.
 */
#define MBRTU_EVENTS_MAY_BE_LOST -15

/**
 * The slave sent an exception.
 */
#define MBRTU_CAUSE_EXCEPTION 1

/**
 * Nothing came back in time.
 */
#define MBRTU_CAUSE_TIMEOUT 2

/**
 * What came was noise, was cut short, or had a bad CRC or a parity error.
 */
#define MBRTU_CAUSE_DAMAGED 3

/**
 * A good frame came that is no answer to the request.
 */
#define MBRTU_CAUSE_WRONG_REPLY 4

/**
 * The line echoes and `echo` is false, or it is true and the echo is wrong.
 */
#define MBRTU_CAUSE_ECHO 5

/**
 * The line never fell silent for long enough to send.
 */
#define MBRTU_CAUSE_LINE_BUSY 6

/**
 * The caller gave up, with `mbrtu_master_abort`.
 */
#define MBRTU_CAUSE_ABORTED 7

/**
 * The longest PDU: a function code and 252 bytes.
 */
#define MBRTU_MAX_PDU 253

/**
 * The request changes nothing. It is repeated, and fails as MBRTU_FAILED.
 */
#define MBRTU_READS 1

/**
 * Reading clears what was read. It is sent once, and fails as MBRTU_EVENTS_MAY_BE_LOST.
 */
#define MBRTU_CLEARS_EVENTS 2

/**
 * Carrying it out twice does no harm. It is repeated, and fails as MBRTU_OUTCOME_UNKNOWN.
 */
#define MBRTU_IDEMPOTENT 3

/**
 * The slave acts each time. It is sent once, and fails as MBRTU_OUTCOME_UNKNOWN.
 */
#define MBRTU_ACTS 4

/**
 * What a master asks. It lasts until the callback returns, and must not be changed or copied. Its
 * values stay in the frame, where `mbrtu_get` and `mbrtu_set` reach them.
 */
typedef struct mbrtu_request {
  /**
   * The first address, counted from 0 as on the wire.
   */
  uint16_t address;
  /**
   * How many registers or bits, none of them beyond address 65535. For `other`, how many bytes
   * came behind the function code.
   */
  uint16_t count;
  /**
   * MBRTU_COILS, MBRTU_DISCRETE, MBRTU_HOLDING or MBRTU_INPUT. For `other` it is 0.
   */
  uint8_t table;
  /**
   * The function code.
   */
  uint8_t function;
  /**
   * Whether it went to all units, so that there will be no reply.
   */
  bool broadcast;
  /**
   * Function 23 tries its read before it writes. Such a read must check the addresses and
   * change nothing. The values that it sets go nowhere.
   */
  bool trial;
  uint8_t callback_;
  void *data_;
} mbrtu_request;

/**
 * A slave on a serial line, with its frame buffer.
 */
typedef struct mbrtu_slave {
  uint64_t words_[45];
  void *pointers_[4];
} mbrtu_slave;

/**
 * A serial line, for `mbrtu_slave_init` and `mbrtu_master_init`. They do not keep it.
 */
typedef struct mbrtu_line {
  /**
   * The time of a character, from 1 to 240000: MBRTU_CHARACTER_US(19200, 11).
   */
  uint32_t character_us;
  /**
   * Whether all that is sent comes back, as when the receiver of a two-wire line stays on.
   */
  bool echo;
  /**
   * Zero if each byte has the time at which it arrived. If bytes come in bursts, by DMA or from
   * an operating system, the longest that one is held up. That needs a BUFFERED build.
   */
  uint32_t latency_us;
} mbrtu_line;

/**
 * Serves a request whose length and quantity have been checked. It returns MBRTU_OK, or the code
 * of an exception, and then it must have changed nothing. A negative result is exception 04.
 */
typedef int (*mbrtu_callback)(void *context, const struct mbrtu_request *request);

/**
 * A device on the bus. It must outlive the slaves that serve it, and they look at it anew for each
 * request. A callback that is null answers exception 01.
 */
typedef struct mbrtu_unit {
  /**
   * From 1 to 247. A callback may change it, and its reply still comes from the old one.
   */
  uint8_t address;
  /**
   * Serves functions 1 to 4: your own, `mbrtu_arrays_read` or `mbrtu_map_read`.
   */
  mbrtu_callback read;
  /**
   * Serves functions 5, 6, 15 and 16: your own, `mbrtu_arrays_write` or `mbrtu_map_write`.
   */
  mbrtu_callback write;
  /**
   * The first argument of each callback.
   */
  void *context;
  /**
   * Serves every function that is not among the build's FUNCTIONS.
   */
  mbrtu_callback other;
  /**
   * With 43 among the FUNCTIONS, gives the text of an identification object, or null if there is
   * none. The text must outlast the request. Objects 0 to 2 are vendor, product and revision.
   */
  const char *(*identify)(void *context, uint8_t object);
  /**
   * The least time from a request to its reply, for a master that is slow to start listening.
   */
  uint32_t reply_delay_us;
} mbrtu_unit;

/**
 * What a slave has seen. Each count wraps.
 */
typedef struct mbrtu_counters {
  /**
   * Good frames, for any unit.
   */
  uint16_t bus_messages;
  /**
   * Frames with a bad CRC, a parity error or a gap, or cut short.
   */
  uint16_t crc_errors;
  /**
   * Frames that were too long.
   */
  uint16_t overruns;
  /**
   * Requests for this unit, broadcasts included.
   */
  uint16_t requests;
  /**
   * Those that were refused.
   */
  uint16_t exceptions;
  /**
   * Those that got no reply, which includes every broadcast.
   */
  uint16_t unanswered;
} mbrtu_counters;

/**
 * A slave on one Modbus TCP connection, with its frame buffer. Any number of these and of
 * `mbrtu_slave` may serve one unit.
 */
typedef struct mbrtu_tcp {
  uint64_t words_[69];
  void *pointers_[6];
} mbrtu_tcp;

/**
 * A master on a serial line, with its two frame buffers. It runs one transaction at a time.
 */
typedef struct mbrtu_master {
  uint64_t words_[MBRTU_MASTER_WORDS_];
  void *pointers_[14];
} mbrtu_master;

/**
 * The details of a result.
 */
typedef struct mbrtu_outcome {
  /**
   * One of the MBRTU_CAUSE codes if the transaction failed, and otherwise 0.
   */
  uint8_t cause;
  /**
   * The code of the slave's exception, if it sent one.
   */
  uint8_t exception;
  /**
   * The length of the reply's PDU, with its function code. A broadcast has none.
   */
  uint8_t reply_len;
} mbrtu_outcome;

/**
 * Whom a request goes to, and how. The master does not keep it.
 */
typedef struct mbrtu_peer {
  /**
   * The slave's address. With 0, a write goes to all, and ends as MBRTU_OK after 100 ms.
   */
  uint8_t unit;
  /**
   * How often to send again when no good reply comes, if the effect allows.
   */
  uint8_t retries;
  /**
   * What the request does. With 0, the four reads are MBRTU_READS and all else is MBRTU_ACTS.
   * The four writes refuse MBRTU_READS and MBRTU_CLEARS_EVENTS.
   */
  uint8_t effect;
  /**
   * How long the first byte of the reply may take. Zero means a second. After a timeout the line
   * is left alone for as long again, so that a late reply is not taken for the next one.
   */
  uint32_t timeout_us;
  /**
   * How much longer than usual the line stays silent before the request.
   */
  uint32_t gap_us;
  /**
   * The latest that the slave's manual lets a reply begin, or 0. After a request that went
   * unanswered, that slave gets no new one until this is over.
   */
  uint32_t reply_limit_us;
} mbrtu_peer;

/**
 * Consecutive addresses. This and the next four structs are for `mbrtu map export --to c` to fill.
 */
typedef struct mbrtu_span {
  /**
   * MBRTU_COILS, MBRTU_DISCRETE, MBRTU_HOLDING or MBRTU_INPUT.
   */
  uint8_t table;
  /**
   * The first address.
   */
  uint16_t address;
  /**
   * How many there are.
   */
  uint16_t count;
} mbrtu_span;

/**
 * Where a value of a map lies.
 */
typedef struct mbrtu_point {
  /**
   * Its addresses.
   */
  struct mbrtu_span span;
  /**
   * Unsigned (0), signed, float, BCD, base 10000, text or wide text (6).
   */
  uint8_t kind;
  /**
   * abcd (0), cdab, badc or dcba (3).
   */
  uint8_t order;
  /**
   * The lowest bit of a bit field.
   */
  uint8_t low_bit;
  /**
   * The bits of a bit field, or 0 if the value has them all.
   */
  uint8_t bits;
} mbrtu_point;

/**
 * What a master may write to a point.
 */
typedef struct mbrtu_limits {
  /**
   * The lowest counts, cast to this type. For a float, its bits without the sign, times the sign.
   */
  int64_t min;
  /**
   * The highest.
   */
  int64_t max;
  /**
   * The step from `min`, or 0.
   */
  uint64_t step;
  /**
   * The bits that must be 0.
   */
  uint64_t unnamed;
  /**
   * The bits that mean "not available", if `has_na`.
   */
  uint64_t na;
  /**
   * The only counts that are allowed, if there are any.
   */
  const int64_t *codes;
  /**
   * How many of them.
   */
  uint32_t code_count;
  /**
   * See `na`.
   */
  bool has_na;
} mbrtu_limits;

/**
 * What a master may do with a point, and with those like it that follow it.
 */
typedef struct mbrtu_row {
  /**
   * The first point.
   */
  const struct mbrtu_point *point;
  /**
   * Its limits, or null.
   */
  const struct mbrtu_limits *limits;
  /**
   * How many points.
   */
  uint16_t repeats;
  /**
   * r (0), rw, w or r-clears (3).
   */
  uint8_t access;
} mbrtu_row;

/**
 * A device's map, as constants.
 */
typedef struct mbrtu_layout {
  /**
   * The addresses that exist. The registers hold them back to back, a word for each.
   */
  const struct mbrtu_span *blocks;
  /**
   * How many blocks.
   */
  size_t block_count;
  /**
   * The spans that are read whole or not at all.
   */
  const struct mbrtu_span *wholes;
  /**
   * How many of those.
   */
  size_t whole_count;
  /**
   * The rows. An address that has none is read-only.
   */
  const struct mbrtu_row *rows;
  /**
   * How many rows.
   */
  size_t row_count;
  /**
   * The index of each register that does not start as 0, and its value.
   */
  const uint32_t (*factory)[2];
  /**
   * How many pairs.
   */
  size_t factory_count;
  /**
   * The most registers in one read.
   */
  uint16_t max_read;
} mbrtu_layout;

/**
 * Room for what `mbrtu_map_init` makes of a row.
 */
typedef struct mbrtu_rule {
  uint32_t words_[4];
} mbrtu_rule;

/**
 * A layout and its registers. The header from `mbrtu map export --to c` has one in its struct.
 */
typedef struct mbrtu_map {
  const struct mbrtu_layout *layout_;
  const struct mbrtu_rule *rules_;
  uint16_t *registers_;
} mbrtu_map;

/**
 * An array of coils or discrete inputs.
 */
typedef struct mbrtu_bits {
  /**
   * One for each address.
   */
  bool *values;
  /**
   * How many there are.
   */
  size_t count;
  /**
   * The address of the first.
   */
  uint16_t start;
} mbrtu_bits;

/**
 * An array of registers, in the processor's own byte order.
 */
typedef struct mbrtu_registers {
  /**
   * One for each address.
   */
  uint16_t *values;
  /**
   * How many there are.
   */
  size_t count;
  /**
   * The address of the first.
   */
  uint16_t start;
} mbrtu_registers;

/**
 * The four tables as plain memory. Any address outside them is exception 02.
 */
typedef struct mbrtu_arrays {
  /**
   * For functions 1, 5 and 15.
   */
  struct mbrtu_bits coils;
  /**
   * For function 2.
   */
  struct mbrtu_bits discrete;
  /**
   * For functions 3, 6 and 16.
   */
  struct mbrtu_registers holding;
  /**
   * For function 4.
   */
  struct mbrtu_registers input;
} mbrtu_arrays;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * In `write`, returns the value for the address `request->address + index`: a register, or 0 or 1
 * for a coil. In `other`, returns a byte of the request's data.
 */
int mbrtu_get(const struct mbrtu_request *request, size_t index);

/**
 * In `read`, gives the value of the address `request->address + index`. A bit is on unless `value`
 * is 0. What is not set is sent as 0.
 */
int mbrtu_set(const struct mbrtu_request *request, size_t index, uint16_t value);

/**
 * In `other`, gives the up to 252 bytes to send behind the function code. They replace the
 * request's data, which is sent back if this is not called. In a broadcast it does nothing.
 */
int mbrtu_reply(const struct mbrtu_request *request, const uint8_t *data, size_t len);

/**
 * Makes `slave` serve `unit` on `line`. Call it again to change the line's speed, once the slave
 * is not replying, and never from a callback.
 */
int mbrtu_slave_init(struct mbrtu_slave *slave,
                     const struct mbrtu_line *line,
                     const struct mbrtu_unit *unit);

/**
 * Takes bytes from the line, the last of which arrived at `now`. It may run a callback.
 */
int mbrtu_slave_receive(struct mbrtu_slave *slave, uint32_t now, const uint8_t *bytes, size_t len);

/**
 * Takes the place of `mbrtu_slave_receive` for a byte with a parity or framing error. Its frame
 * is dropped.
 */
int mbrtu_slave_line_error(struct mbrtu_slave *slave, uint32_t now);

/**
 * Runs the timers and the callbacks. It returns 0, or the length of a reply that `*frame` then
 * points to. Send that now; it stays in place until `mbrtu_slave_sent`.
 */
int mbrtu_slave_poll(struct mbrtu_slave *slave, uint32_t now, const uint8_t **frame);

/**
 * Tells the slave that the last bit of its reply has left. Until then it takes no request.
 */
int mbrtu_slave_sent(struct mbrtu_slave *slave, uint32_t now);

/**
 * Returns in how many microseconds to poll if no byte comes before, or MBRTU_NEVER.
 */
int mbrtu_slave_poll_in(struct mbrtu_slave *slave, uint32_t now);

/**
 * Returns 1 while a reply waits for its turn or is on the line, and otherwise 0. A change of
 * speed, a restart or a write to flash should wait for 0.
 */
int mbrtu_slave_is_replying(struct mbrtu_slave *slave);

/**
 * Fills `counters` with what the slave has seen since `mbrtu_slave_init`.
 */
int mbrtu_slave_counters(struct mbrtu_slave *slave, struct mbrtu_counters *counters);

/**
 * Makes `tcp` serve `unit` on a new connection. The unit also answers as 0 and 255, and a request
 * for any other gets exception 0B. Never call it from a callback.
 */
int mbrtu_tcp_init(struct mbrtu_tcp *tcp, const struct mbrtu_unit *unit);

/**
 * Takes bytes up to the end of one request, and returns how many it took. Poll, and then offer
 * the rest again.
 */
int mbrtu_tcp_receive(struct mbrtu_tcp *tcp, uint32_t now, const uint8_t *bytes, size_t len);

/**
 * Runs the timers and the callbacks. It returns 0, MBRTU_ERROR_STREAM, or the length of a reply
 * that `*frame` then points to. That stays in place until `mbrtu_tcp_sent`.
 */
int mbrtu_tcp_poll(struct mbrtu_tcp *tcp, uint32_t now, const uint8_t **frame);

/**
 * Tells the slave that the connection has taken all of its reply.
 */
int mbrtu_tcp_sent(struct mbrtu_tcp *tcp);

/**
 * Returns in how many microseconds to poll if no byte comes before, or MBRTU_NEVER.
 */
int mbrtu_tcp_poll_in(struct mbrtu_tcp *tcp, uint32_t now);

/**
 * The `read` of a unit whose context is a `mbrtu_arrays`. Your own `read` may call it too.
 */
int mbrtu_arrays_read(void *arrays, const struct mbrtu_request *request);

/**
 * The `write` of a unit whose context is a `mbrtu_arrays`. Your own `write` may call it too.
 */
int mbrtu_arrays_write(void *arrays, const struct mbrtu_request *request);

/**
 * Makes `master` a master on `line`. It forgets the wait for late replies, so do not call it to
 * recover from a failure. `mbrtu_master_abort` is for that.
 */
int mbrtu_master_init(struct mbrtu_master *master, const struct mbrtu_line *line);

/**
 * Takes bytes from the line, the last of which arrived at `now`. Give it all, also those that
 * come between transactions.
 */
int mbrtu_master_receive(struct mbrtu_master *master,
                         uint32_t now,
                         const uint8_t *bytes,
                         size_t len);

/**
 * Takes the place of `mbrtu_master_receive` for a byte with a parity or framing error.
 */
int mbrtu_master_line_error(struct mbrtu_master *master, uint32_t now);

/**
 * Runs the timers. It returns 0, or the length of a request that `*frame` then points to. Send
 * that now; it stays in place until `mbrtu_master_sent`.
 */
int mbrtu_master_poll(struct mbrtu_master *master, uint32_t now, const uint8_t **frame);

/**
 * Tells the master that the last bit of its request has left, which starts the timeout.
 */
int mbrtu_master_sent(struct mbrtu_master *master, uint32_t now);

/**
 * Returns in how many microseconds to poll if no byte comes before, or MBRTU_NEVER. It is 0 while
 * a result waits to be taken.
 */
int mbrtu_master_poll_in(struct mbrtu_master *master, uint32_t now);

/**
 * Returns MBRTU_PENDING, or once the result: MBRTU_OK, MBRTU_NOT_SENT, MBRTU_REFUSED, MBRTU_FAILED,
 * MBRTU_OUTCOME_UNKNOWN or MBRTU_EVENTS_MAY_BE_LOST. With MBRTU_OK, and only then, it stores what
 * was read. `outcome` gets the details of a result, and may be null.
 */
int mbrtu_master_result(struct mbrtu_master *master, struct mbrtu_outcome *outcome);

/**
 * Ends the transaction now, as when the port has failed, and returns its result as
 * `mbrtu_master_result` does. The next request still keeps clear of a late reply.
 */
int mbrtu_master_abort(struct mbrtu_master *master, uint32_t now, struct mbrtu_outcome *outcome);

/**
 * Starts a read of 1 to 125 holding registers: function 3. As for every read, `values` must last
 * until `mbrtu_master_result` has given the result.
 *
 * No function that starts a transaction sends anything, and after an error nothing will be sent.
 * Until the result of the one before has been taken, each returns MBRTU_ERROR_STATE.
 */
int mbrtu_master_read_holding(struct mbrtu_master *master,
                              uint32_t now,
                              const struct mbrtu_peer *peer,
                              uint16_t address,
                              uint16_t *values,
                              size_t count);

/**
 * Starts a read of 1 to 125 input registers: function 4.
 */
int mbrtu_master_read_input(struct mbrtu_master *master,
                            uint32_t now,
                            const struct mbrtu_peer *peer,
                            uint16_t address,
                            uint16_t *values,
                            size_t count);

/**
 * Starts a read of 1 to 2000 coils: function 1.
 */
int mbrtu_master_read_coils(struct mbrtu_master *master,
                            uint32_t now,
                            const struct mbrtu_peer *peer,
                            uint16_t address,
                            bool *values,
                            size_t count);

/**
 * Starts a read of 1 to 2000 discrete inputs: function 2.
 */
int mbrtu_master_read_discrete(struct mbrtu_master *master,
                               uint32_t now,
                               const struct mbrtu_peer *peer,
                               uint16_t address,
                               bool *values,
                               size_t count);

/**
 * Starts a write of one coil: function 5.
 */
int mbrtu_master_write_coil(struct mbrtu_master *master,
                            uint32_t now,
                            const struct mbrtu_peer *peer,
                            uint16_t address,
                            bool value);

/**
 * Starts a write of one register: function 6.
 */
int mbrtu_master_write_register(struct mbrtu_master *master,
                                uint32_t now,
                                const struct mbrtu_peer *peer,
                                uint16_t address,
                                uint16_t value);

/**
 * Starts a write of 1 to 1968 coils, which it copies at once: function 15.
 */
int mbrtu_master_write_coils(struct mbrtu_master *master,
                             uint32_t now,
                             const struct mbrtu_peer *peer,
                             uint16_t address,
                             const bool *values,
                             size_t count);

/**
 * Starts a write of 1 to 123 registers, which it copies at once: function 16.
 */
int mbrtu_master_write_registers(struct mbrtu_master *master,
                                 uint32_t now,
                                 const struct mbrtu_peer *peer,
                                 uint16_t address,
                                 const uint16_t *values,
                                 size_t count);

/**
 * Starts any other request. `pdu` is its function code and data, which it copies at once. `reply`
 * gets the reply's, so `capacity` is at least MBRTU_MAX_PDU, and it must last until
 * `mbrtu_master_result` has given the result.
 */
int mbrtu_master_request(struct mbrtu_master *master,
                         uint32_t now,
                         const struct mbrtu_peer *peer,
                         const uint8_t *pdu,
                         size_t len,
                         uint8_t *reply,
                         size_t capacity);

/**
 * Makes `map` serve `layout`, and gives the registers their factory values. It keeps all three
 * pointers. The `_init` function of an exported header calls this for you.
 */
int mbrtu_map_init(struct mbrtu_map *map,
                   const struct mbrtu_layout *layout,
                   struct mbrtu_rule *rules,
                   size_t rule_count,
                   uint16_t *registers,
                   size_t register_count);

/**
 * The `read` of a unit whose context is a `mbrtu_map`. Your own `read` may call it too.
 */
int mbrtu_map_read(void *map, const struct mbrtu_request *request);

/**
 * The `write` of a unit whose context is a `mbrtu_map`. Your own `write` may call it too. It
 * stores all of the request, or else nothing.
 */
int mbrtu_map_write(void *map, const struct mbrtu_request *request);

/**
 * Gives `*counts` the number that a point holds, before any scale. For a u64 or an f64 these are
 * its 64 bits. It does not take an f32 or a text.
 */
int mbrtu_map_get(const struct mbrtu_map *map, const struct mbrtu_point *point, int64_t *counts);

/**
 * Stores `counts` in a point, in its type, order and bits. Access and limits bind only masters.
 * A number that does not fit is MBRTU_ERROR_VALUE.
 */
int mbrtu_map_set(struct mbrtu_map *map, const struct mbrtu_point *point, int64_t counts);

/**
 * As `mbrtu_map_get`, for an f32.
 */
int mbrtu_map_get_float(const struct mbrtu_map *map, const struct mbrtu_point *point, float *value);

/**
 * As `mbrtu_map_set`, for an f32.
 */
int mbrtu_map_set_float(struct mbrtu_map *map, const struct mbrtu_point *point, float value);

/**
 * Stores the bytes of `text` in a text, and fills it up with zeros.
 */
int mbrtu_map_set_text(struct mbrtu_map *map, const struct mbrtu_point *point, const char *text);

/**
 * Points `*registers` at the registers of a point, to read or write them as they are, and returns how
 * many there are. A coil or discrete input has a register to itself.
 */
int mbrtu_map_registers(struct mbrtu_map *map,
                        const struct mbrtu_point *point,
                        uint16_t **registers);

/**
 * Returns 1 if `request` reads or writes an address of `point`, and otherwise 0.
 */
int mbrtu_touches(const struct mbrtu_request *request, const struct mbrtu_point *point);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* MBRTU_H */

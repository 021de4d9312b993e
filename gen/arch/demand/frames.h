/* Errors are negative. A function that returns one has written nothing. */
#define NAME_MISSING_INPUT (-2) /* a pointer that is needed is null */
#define NAME_BAD_FRAME     (-4) /* malformed, shorter than its header says, or past a limit above */
#define NAME_NO_ROOM       (-6) /* the output does not fit its buffer, or has none */
#define NAME_BAD_TERM      (-8) /* there are no terms or too many, or a length is 0 or too great */
#define NAME_BAD_CHECK     (-9) /* the frame is damaged, or a held piece is not the sender's */
#define NAME_BAD_ENTRY    (-10) /* the index or a slot lies outside the memory, or a piece would overwrite the index */

/* Outputs must not overlap inputs. Any buffer may have any alignment. */

/* ---- Sending ---- */

/* What a header says of one piece. */
typedef struct {
    uint32_t number;
    uint32_t length;
    uint32_t check;
} NAME_term;

/* A piece's check. Work it out once, and keep it with the piece. */
uint32_t NAME_check(uint32_t number, const uint8_t *piece, size_t length);

/* The header that an encoder core takes, into a buffer of `capacity` bytes. Returns its size, or an error. */
long NAME_make_header(const NAME_term terms[], unsigned count, uint8_t *header, size_t capacity);

/* The whole frame. pieces[n] has the bytes of terms[n]. Returns the frame's size, or an error. */
long NAME_make_frame(const NAME_term terms[], const uint8_t *const pieces[], unsigned count, uint8_t *frame,
                     size_t capacity);

/* ---- Receiving, with the index and the slots in one block of memory, as the cores have them ---- */

/* These use plain loads and stores. Do not call one that writes while a core or a thread reads the memory. */

#define NAME_LACKING 0 /* entries of the index; any other is the address of a held piece, over 64 */
#define NAME_WANTED  1

typedef struct {
    uint8_t *bytes; /* address 0 */
    size_t size;
    uint32_t index;  /* the index's address, over 64 */
    uint32_t pieces; /* how many entries it has, each of 32 bits and little-endian */
} NAME_memory;

/*
 * Does what a decoder core does. If the frame has one wanted term and the others are held, it writes that
 * piece and its `number`, and returns its length. It returns 0 for a frame that is of no use, or an error.
 */
long NAME_take_frame(const NAME_memory *memory, const uint8_t *frame, size_t size, uint32_t *number,
                     uint8_t *piece, size_t capacity);

/* Copies a piece to the address 64 * `entry`, and then marks it as held there. Returns 0 or an error. */
int NAME_store_piece(const NAME_memory *memory, uint32_t number, uint32_t entry, const uint8_t *piece,
                     size_t length);

/* A piece's entry. It is NAME_LACKING for a number that is not in the index. */
uint32_t NAME_get_entry(const NAME_memory *memory, uint32_t number);

/* Returns 0 or an error. */
int NAME_set_entry(const NAME_memory *memory, uint32_t number, uint32_t entry);

/* ---- Receiving, with a store of any other kind ---- */

/* Checks a frame, and fills `terms`, which has room for NAME_TERMS. Returns how many it has, or an error. */
int NAME_read_terms(const uint8_t *frame, size_t size, NAME_term terms[]);

/*
 * Recovers the one term of a frame that you do not hold. pieces[n] is null for that term, and for each other
 * it is your copy, of lengths[n] bytes. Returns the piece's length, or an error.
 */
long NAME_recover(const uint8_t *frame, size_t size, const uint8_t *const pieces[], const size_t lengths[],
                  uint8_t *piece, size_t capacity);

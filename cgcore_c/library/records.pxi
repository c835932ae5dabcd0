# An Archive in a few bytes, as tagged records.
#
# The first word is the length of the whole in bytes. Each record is three bytes of a hash of its
# name, the length of its contents at seven bits a byte, and those contents. A number is a double
# from its highest byte down, without the zero bytes that end it. An array is its rows, end to end.
# A reader skips the records that it does not ask for.

cdef enum:
    TAG_SIZE = 3

ctypedef struct Records:
    unsigned char* first
    Py_ssize_t size  # In bytes: the space to write in, or the length to read.
    Py_ssize_t next  # Where to write, or to begin looking.
    bint omits_zeros  # For numbers whose reader starts from 0.


cdef unsigned mix_text(unsigned digest, const char* text) noexcept nogil:
    while text[0]:  # FNV-1a
        digest = (digest ^ <unsigned char>text[0]) * 16777619U
        text += 1
    return digest


cdef unsigned tag_of(const char* part, const char* name) noexcept nogil:
    cdef unsigned digest = 2166136261U
    if part != NULL:
        digest = mix_text(mix_text(digest, part), ".")
    return mix_text(digest, name) >> 8


cdef Py_ssize_t size_of_record(Py_ssize_t length) noexcept nogil:
    cdef Py_ssize_t size = TAG_SIZE + 1 + length
    while length >> 7:
        size, length = size + 1, length >> 7
    return size


cdef unsigned char* add_record(Archive* archive, const char* name,
                               Py_ssize_t length) noexcept nogil:
    """Return where its contents go, or NULL if they do not fit."""
    cdef Records* records = <Records*>archive.context
    cdef unsigned char* out = records.first + records.next
    cdef unsigned tag = tag_of(archive.part, name)
    archive.failed |= size_of_record(length) > records.size - records.next
    if archive.failed:
        return NULL
    records.next += size_of_record(length)
    memcpy(records.first, &records.next, sizeof(Py_ssize_t))
    out[0], out[1], out[2] = tag >> 16, tag >> 8 & 255, tag & 255
    out += TAG_SIZE
    while length >> 7:
        out[0], length = length & 127 | 128, length >> 7
        out += 1
    out[0] = length
    return out + 1


cdef const unsigned char* find_record(Archive* archive, const char* name,
                                      Py_ssize_t* length) noexcept nogil:
    """Return its contents, or NULL. Records are usually asked for in their order."""
    cdef Records* records = <Records*>archive.context
    cdef const unsigned char* data = records.first
    cdef unsigned tag, wanted = tag_of(archive.part, name)
    cdef Py_ssize_t at = records.next, unread = records.size - sizeof(Py_ssize_t), begin
    cdef int shift
    while unread > 0:
        begin = at = <Py_ssize_t>sizeof(Py_ssize_t) if at == records.size else at
        if records.size - at <= TAG_SIZE:
            break
        tag = data[at] << 16 | data[at + 1] << 8 | data[at + 2]
        at, length[0], shift = at + TAG_SIZE, 0, 0
        while data[at] & 128 and at + 1 < records.size and shift < 49:
            length[0] |= <Py_ssize_t>(data[at] & 127) << shift
            at, shift = at + 1, shift + 7
        length[0] |= <Py_ssize_t>data[at] << shift
        at += 1 + length[0]
        if at > records.size:
            break
        if tag == wanted:
            records.next = at
            return data + at - length[0]
        unread -= at - begin
    archive.failed |= unread > 0
    return NULL


cdef void write_number(Archive* archive, const char* name, double* value) noexcept nogil:
    cdef Word bits
    cdef int i, length = 0
    memcpy(&bits, value, sizeof(Word))
    if not bits and (<Records*>archive.context).omits_zeros:
        return
    while length < 8 and bits << 8 * length:
        length += 1
    cdef unsigned char* out = add_record(archive, name, length)
    for i in range(length if out != NULL else 0):
        out[i] = bits >> 56 - 8 * i & 255


cdef void read_number(Archive* archive, const char* name, double* value) noexcept nogil:
    cdef Word bits = 0
    cdef Py_ssize_t i, length = 0
    cdef const unsigned char* contents = find_record(archive, name, &length)
    if contents != NULL:
        for i in range(min(length, 8)):
            bits |= <Word>contents[i] << 56 - 8 * i
        memcpy(value, &bits, sizeof(Word))


cdef void write_array(Archive* archive, const char* name, void* first, int element_size,
                      Py_ssize_t rows, Py_ssize_t length, Py_ssize_t stride) noexcept nogil:
    cdef Py_ssize_t row, count = 1 if rows < 0 else rows, size = length * element_size
    cdef unsigned char* out = add_record(archive, name, count * size)
    for row in range(count if out != NULL and size else 0):
        memcpy(out + row * size, <char*>first + row * stride * element_size, size)


cdef void read_array(Archive* archive, const char* name, void* first, int element_size,
                     Py_ssize_t rows, Py_ssize_t length, Py_ssize_t stride) noexcept nogil:
    cdef Py_ssize_t row, count = 1 if rows < 0 else rows, size = length * element_size, stored = 0
    cdef const unsigned char* contents = find_record(archive, name, &stored)
    archive.failed |= contents == NULL or stored != count * size
    for row in range(count if size and not archive.failed else 0):
        memcpy(<char*>first + row * stride * element_size, contents + row * size, size)


cdef Archive writer_of(Records* records, void* first, Py_ssize_t words) noexcept nogil:
    records[0] = Records(<unsigned char*>first, words * sizeof(Word), sizeof(Py_ssize_t), False)
    return Archive(False, False, NULL, records, write_number, write_array)


cdef Archive reader_of(Records* records, const void* first, Py_ssize_t words) noexcept nogil:
    cdef Py_ssize_t size
    memcpy(&size, first, sizeof(Py_ssize_t))
    cdef bint fits = <Py_ssize_t>sizeof(Py_ssize_t) <= size <= words * <Py_ssize_t>sizeof(Word)
    records[0] = Records(<unsigned char*>first, size if fits else 0, sizeof(Py_ssize_t), False)
    return Archive(True, not fits, NULL, records, read_number, read_array)

"""The core's tables of options, searches, methods and reasons, as Python sees them."""

from libc.math cimport isnan

from cgcore_c cimport core
from cgcore_c.constraints.state cimport MAX_ROWS
from cgcore_c.settings.tables cimport (
    CHOICE, FLAG, INTEGER, MAX_BFGS_VARIABLES, MESSAGE_SIZE, NAMED_VALUE, Method, Option, Options,
    numbers_of
)


cdef str text(const char* characters):
    return characters.decode()


cdef tuple choices_of(const Option* option):
    return tuple([text(option.choices[i]) for i in range(<int>option.range.maximum + 1)])


cdef dict as_dict(const Options* options):
    """Return the options that are set, in their Python types."""
    cdef const Option* option
    cdef double number
    values = {}
    for name, index in OPTION_INDICES.items():
        option, number = core.option_at(index), numbers_of(options)[<int>index]
        if isnan(number):
            continue
        if option.range.kind == CHOICE:
            values[name] = text(option.choices[<int>number])
        elif option.range.kind == FLAG:
            values[name] = number != 0.0
        elif option.range.kind == INTEGER and number == <int>NAMED_VALUE:
            values[name] = WORDS[name]
        else:
            values[name] = <long long>number if option.range.kind == INTEGER else <object>number
    return values


cdef int read_options(const Method* method, dict values, Options* options) except -1:
    """Take those of the values that are the engine's, which must have been checked."""
    core.clear_options(options)
    for name, value in values.items():
        if name in WORDS and value == WORDS[name]:
            numbers_of(options)[<int>OPTION_INDICES[name]] = <int>NAMED_VALUE
        elif name in OPTION_INDICES:
            if isinstance(value, str):
                value = choices_of(core.option_at(OPTION_INDICES[name])).index(value)
            if core.why_out_of_range(method, OPTION_INDICES[name], value) != NULL:
                raise ValueError(f"{name} is out of range.")
            numbers_of(options)[<int>OPTION_INDICES[name]] = value
    return 0


cdef const Method* method_named(str name) except NULL:
    return core.method_at(METHOD_INDICES[ALIASES.get(name, name)])


def why_out_of_range(str method, str name, double value):
    """Return what the option must be for this method, or None if it is that."""
    cdef const Method* row = NULL
    if method is not None:
        row = method_named(method)
    cdef const char* wanted = core.why_out_of_range(row, OPTION_INDICES[name], value)
    return None if wanted == NULL else text(wanted)


def is_used(str method, str name, dict given):
    """Tell whether the option has an effect, given the others."""
    cdef Options options, values
    cdef char[MESSAGE_SIZE] message
    read_options(method_named(method), given, &options)
    core.complete_options(method_named(method), 1.0, False, &options, &values)
    return not core.is_unused(method_named(method), OPTION_INDICES[name], &values, message)


cdef class Plan:
    """Checked options in the engine's form. Many solves may share one."""

    def __cinit__(self, str method not None, dict given not None, double total_n,
                  bint on_grid=False, bint one_search=False):
        cdef Options options, values
        cdef char[MESSAGE_SIZE] message
        read_options(method_named(method), given, &options)
        if not core.resolve(method_named(method), total_n, on_grid, &options, &values,
                            &self.settings, message):
            raise ValueError(text(message))
        self.settings.one_search, self.values = one_search, as_dict(&values)


cdef dict OPTION_INDICES = {}, METHOD_INDICES = {}
OPTIONS, SEARCHES, METHODS, ALIASES, OUTCOMES = [], [], [], {}, {}
WORDS = {}  # What an integer option takes in place of a number, if anything.
BFGS_LIMIT = MAX_BFGS_VARIABLES


cdef int read_tables() except -1:
    cdef const Option* option
    cdef int i
    while core.option_at(len(OPTION_INDICES)) != NULL:
        i = len(OPTION_INDICES)
        OPTION_INDICES[text(core.option_at(i).name)] = i
    defaults = as_dict(core.default_options())
    for name, i in OPTION_INDICES.items():
        option = core.option_at(i)
        kind = (float, int, bool, str)[<int>option.range.kind]
        allowed = choices_of(option) if kind is str else text(option.range.wanted)
        if kind is int and option.choices[0] != NULL:
            WORDS[name] = text(option.choices[0])
        OPTIONS.append((name, kind, allowed, defaults.get(name), text(option.help)))
    while core.search_at(len(SEARCHES)) != NULL:
        search = core.search_at(len(SEARCHES))
        SEARCHES.append((text(search.name), text(search.summary), as_dict(&search.defaults)))
    while core.method_at(len(METHODS)) != NULL:
        method = core.method_at(len(METHODS))
        METHOD_INDICES[text(method.name)] = len(METHODS)
        METHODS.append((text(method.name), text(method.summary), as_dict(&method.defaults)))
    while core.alias_at(len(ALIASES)) != NULL:
        alias = core.alias_at(len(ALIASES))
        ALIASES[text(alias.name)] = text(alias.method)
    while core.outcome_of(len(OUTCOMES)) != NULL:
        outcome = core.outcome_of(len(OUTCOMES))
        OUTCOMES[text(outcome.name)] = <int>outcome.status, text(outcome.message)
    return 0


read_tables()
REASONS = tuple(OUTCOMES)
MAX_CONSTRAINT_ROWS = MAX_ROWS


def get_tuning():
    """Return the tuned numbers of auto, by name."""
    return core.tuning_in_use()[0]


def set_tuning(dict numbers not None):
    """Replace them all, for the whole process. This is for the ablation, while no solve runs."""
    core.tuning_in_use()[0] = numbers

"""A Griffe extension that keeps parameters together which a docstring describes together.

Griffe would repeat the description for each, with the type and the default of the first.
"""

import itertools

import griffe


class GroupedParameters(griffe.Extension):
    def on_object(self, *, obj: griffe.Object, **_: object) -> None:
        is_public = not obj.name.startswith("_") or obj.name == "__call__"
        for section in obj.docstring.parsed if obj.docstring and is_public else ():
            if section.kind is griffe.DocstringSectionKind.parameters:
                groups = itertools.groupby(section.value, lambda parameter: parameter.description)
                section.value = [_merged(*group) for _, group in groups]


def _merged(
    first: griffe.DocstringParameter, *others: griffe.DocstringParameter
) -> griffe.DocstringParameter:
    if not others:
        return first
    names = ", ".join(parameter.name for parameter in (first, *others))
    return griffe.DocstringParameter(names, description=first.description)
